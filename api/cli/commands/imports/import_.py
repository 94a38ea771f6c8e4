from pathlib import Path
from typing import Annotated

import typer

from api.cli.books import ByOption, ReasonOption, operator, stamp
from api.cli.options import TariffsOption
from api.cli.progress import progress
from api.cli.tariffs import books_context, read_folder, recording, trying
from api.cli.terminal import say, show_table, show_warnings

app = typer.Typer()
_WARNINGS_SHOWN = 20


@app.command("import")
def import_files(
    paths: Annotated[list[Path], typer.Argument(help="Input files, or folders of them.")],
    tariffs: TariffsOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check and count, but store nothing.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Import files again that were imported before.")
    ] = False,
    by: ByOption = None,
    reason: ReasonOption = None,
) -> None:
    """Load input files into the database: all of them, or none."""
    from balancing.services.imports import loading
    from balancing.services.positions import upkeep
    from balancing.store.database import open_database

    folder = read_folder(tariffs)
    with progress("Importing") as step, open_database() as db:
        ctx = books_context(db)
        book = trying(ctx, folder, quietly=not dry_run).book
        report = loading.import_files(
            db, book, paths, stamp(by, reason), force=force, dry_run=dry_run, step=step
        )
        if not dry_run:  # only now, so that an import that is refused leaves nothing behind
            ctx = recording(ctx, folder, operator(by))
        if report.number:
            upkeep.after_import(ctx, step)
    for name, batch in report.skipped.items():
        say(f"Skipped {name}: already imported on {batch.recorded_at:%Y-%m-%d} (import {batch.id})")
    counts = [(name, c.new, c.changed, c.known) for name, c in report.counts.items()]
    if counts:
        rows = ((name, *(f"{number:,}" for number in numbers)) for name, *numbers in counts)
        show_table(("Table", ">New", ">Changed", ">Already known"), rows)
    show_warnings(report.warnings, _WARNINGS_SHOWN)
    if dry_run:
        say("This was a dry run: nothing was stored.")
    elif any(new or changed for _, new, changed, _ in counts):
        say(f"Stored as import {report.number} in {db}")
    else:
        say("Nothing changed." + " --force imports a file again." * bool(report.skipped))
