"""Imports and exports as the server's background tasks."""

import uuid
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import IO, Literal

from balancing.errors import BadInput, Fault, Refused
from balancing.intake import Source, gather, parse_files
from balancing.intake.map.saved_mappings import FILE_NAME as MAPPINGS
from balancing.intake.map.saved_mappings import Mapping, parse_mappings
from balancing.services.core.access import ADMIN, SETTLEMENT, STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.mappings import with_saved
from balancing.services.imports import history, loading, previews
from balancing.services.imports.fact_rows import MEASUREMENTS, require_table
from balancing.services.imports.mappings import require_mapping, save_mappings
from balancing.services.nominations.sheets import confirm_file, is_confirmations
from balancing.services.tasks import files
from balancing.services.tasks.archives import keep_results
from balancing.services.tasks.queue import TaskRecord, enqueue, get_task
from balancing.services.tasks.results import MOST_LISTED, Counted, Finding, Imported, TableCounts
from balancing.store.batches import Stamp

Then = Literal["look", "import", "save"]


def start_import(
    ctx: Context,
    caller: Caller,
    uploads: Sequence[tuple[str, IO[bytes]]],
    *,
    table: str | None = None,
    force: bool = False,
    dry_run: bool = False,
    reason: str | None = None,
    once: str | None = None,
    preview: bool = False,
) -> TaskRecord:
    """All the files or none, in the background. `table` is for names that do not say.

    With `preview`, files in an unfamiliar layout wait to be looked at: see `read_again`.
    """
    require(caller, *STAFF)
    if table:
        require_table(caller, table)
    named = [(file_name(name), content) for name, content in uploads]
    data = [name for name, _ in named if name != MAPPINGS]
    if not data:
        raise Refused("no_files", "Choose at least one file.")
    if any(map(is_confirmations, data)) and (len(data) > 1 or dry_run):
        raise Refused("confirmations_apart", "Send confirmations alone, and not as a dry run.")
    upload = uuid.uuid4().hex
    files.keep(ctx, upload, named)
    options = {"table": table, "force": force, "dry_run": dry_run, "reason": reason}
    options |= {"role": caller.role, "preview": "if unfamiliar" if preview else None}
    subject = ", ".join(data)[:500]
    with ctx.db.write() as session:
        return enqueue(
            session, caller, ctx.now(), "import", subject, once=once, upload=upload, **options
        )


def read_again(
    ctx: Context, caller: Caller, task_id: int, mappings: Sequence[Mapping], then: Then
) -> TaskRecord:
    """A previewed upload, under corrected mappings. They are saved only if it then imports."""
    task = get_task(ctx, caller, task_id)
    for mapping in mappings:
        require_mapping(caller, mapping)
    with ctx.db.write() as session:
        is_previewed = isinstance(task.result, Imported) and task.result.previews
        if not is_previewed or not files.exists(session, task.arguments["upload"]):
            raise Refused("upload_gone", "This upload has been dealt with. Upload the files again.")
        toml = "".join(mapping.as_toml() for mapping in mappings)
        options = task.arguments | {"role": caller.role, "preview": then, "mappings": toml}
        return enqueue(session, caller, ctx.now(), "import", task.subject, **options)


def run_import(ctx: Context, task: TaskRecord, step: Callable[[str], None]) -> Imported:
    asked = task.arguments
    caller = Caller(task.asked_by, asked["role"])
    with ctx.db.read() as session:
        sources = [Source(*file, asked["table"]) for file in files.fetch(session, asked["upload"])]
    if sheet := next((s for s in sources if is_confirmations(s.name) and not s.table), None):
        rows = confirm_file(ctx, caller, sheet)
        known = sum(row.known for row in rows)
        return Imported(None, [TableCounts("confirmations", len(rows) - known, 0, known)], [], [])
    drafts, then = parse_mappings(asked.get("mappings", "").encode()), asked.get("preview")
    sources = [replace(source, mappings=source.mappings + drafts) for source in gather(sources)]
    if then in ("if unfamiliar", "look") and (shown := _previewed(ctx, sources, bool(drafts))):
        return shown
    try:
        imported = _import(ctx, caller, task, sources, step)
    except BadInput as refusal:
        if drafts and (shown := _previewed(ctx, sources, True, refusal)):
            return shown
        raise
    if then == "save":
        save_mappings(ctx, caller, drafts)
    return imported


def _previewed(
    ctx: Context, sources: list[Source], even_if_mapped: bool, refusal: BadInput | None = None
) -> Imported | None:
    parsed = parse_files(with_saved(ctx.db, sources))
    sheets = previews.unfamiliar(parsed, even_if_mapped)
    return previews.preview(ctx, parsed, sheets, refusal) if sheets else None


def _import(
    ctx: Context,
    caller: Caller,
    task: TaskRecord,
    sources: list[Source],
    step: Callable[[str], None],
) -> Imported:
    asked = task.arguments

    def permit(tables: Collection[str]) -> None:
        others = sorted({*tables} - {*MEASUREMENTS})
        if others and not caller.may(SETTLEMENT):
            cause = f"has rows of {', '.join(others)}, which only settlement can import"
            raise BadInput([Fault(task.subject, cause)])
        if "go_live" in tables and not caller.may(ADMIN):
            raise BadInput(
                [Fault(task.subject, "sets the go-live day, which only an admin can do")]
            )

    stamp = Stamp(caller.name, ctx.now(), asked["reason"])
    report = loading.import_files(
        ctx.db,
        ctx.book,
        sources,
        stamp,
        force=asked["force"],
        dry_run=asked["dry_run"] or asked.get("preview") == "look",
        step=step,
        permit=permit,
    )
    return Imported(
        report.number,
        [TableCounts(table, **vars(counts)) for table, counts in report.counts.items()],
        list(report.skipped),
        [Finding(*row) for row in report.warnings.head(MOST_LISTED).rows()],
    )


def start_export(ctx: Context, caller: Caller, run: int | None = None) -> TaskRecord:
    """The facts as input files: today's, or as they stood for a run."""
    require(caller, SETTLEMENT)
    with ctx.db.write() as session:
        return enqueue(
            session, caller, ctx.now(), "export", f"run-{run}" if run else "facts", run=run
        )


def run_export(ctx: Context, task: TaskRecord, step: Callable[[str], None]) -> Counted:
    step("Writing the files")
    exported = history.export_files(ctx.db, task.arguments["run"])
    keep_results(ctx, task, exported)
    return Counted(len(exported))


def file_name(given: str) -> str:
    """Some browsers send a whole path."""
    name = given.replace("\\", "/").rpartition("/")[2]
    return "".join(filter(str.isprintable, name))[-200:] or "upload"
