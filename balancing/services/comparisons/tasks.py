"""What-ifs and parallel runs through the server, each as a task on uploaded files."""

import io
import uuid
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import IO

import polars as pl

from balancing.documents import comparison_files as shown
from balancing.errors import Refused
from balancing.gasday import Month
from balancing.rules.settlement.result import Settlement
from balancing.services.comparisons import comparing
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.imports.uploads import file_name
from balancing.services.tasks import files
from balancing.services.tasks.archives import keep_results
from balancing.services.tasks.queue import Step, TaskRecord, enqueue
from balancing.services.tasks.results import Comparison
from balancing.tariff.book import TariffBook
from balancing.tariff.proposal import Proposal

Uploads = Sequence[tuple[str, IO[bytes]]]
_LONGEST_NAMES = 200


def start_what_if(
    ctx: Context,
    caller: Caller,
    proposed: Uploads,
    first: Month,
    last: Month | None = None,
    *,
    terms_of: date | None = None,
    estimate: bool = False,
) -> TaskRecord:
    """`proposed` are TOML files to lay over the present ones. A fault in one is raised at once."""
    require(caller, SETTLEMENT)
    last = last or first
    comparing.months_between(first, last)
    named = [(file_name(name), file.read()) for name, file in proposed]
    comparing.read_proposal(ctx.book, named, terms_of)
    # Unlike an upload it outlasts its task, since the result's amounts are explained from it.
    bundle = uuid.uuid4().hex
    files.keep(ctx, bundle, [(name, io.BytesIO(content)) for name, content in named])
    subject = _subject([name for name, _ in named], first, last)
    options = {"month": first, "to": last, "terms_of": terms_of, "estimate": estimate}
    with ctx.db.write() as session:
        return enqueue(
            session, caller, ctx.now(), "what_if", subject, once=None, proposal=bundle, **options
        )


def start_parallel_run(
    ctx: Context,
    caller: Caller,
    billed: Uploads,
    first: Month | None = None,
    last: Month | None = None,
    *,
    tolerance: int = 0,
    listed_only: bool = False,
    estimate: bool = False,
) -> TaskRecord:
    """For the months given, or else those that the files name. `tolerance` is in cents."""
    require(caller, SETTLEMENT)
    if not billed:
        raise Refused("no_files", "Choose the file of billed amounts.")
    comparing.months_asked(first, last)
    named, upload = [(file_name(name), file) for name, file in billed], uuid.uuid4().hex
    files.keep(ctx, upload, named)
    subject = _subject([name for name, _ in named], first, last or first)
    options: dict[str, object] = {"month": first, "to": last, "estimate": estimate}
    options |= {"tolerance_cents": tolerance, "listed_only": listed_only, "upload": upload}
    with ctx.db.write() as session:
        return enqueue(session, caller, ctx.now(), "parallel_run", subject, once=None, **options)


def proposed_files(ctx: Context, task: TaskRecord) -> list[tuple[str, bytes]]:
    with ctx.db.read() as session:
        return list(files.fetch(session, task.arguments["proposal"]))


def proposal_of(ctx: Context, task: TaskRecord, present: TariffBook) -> Proposal:
    day = task.arguments["terms_of"]
    return comparing.read_proposal(
        present, proposed_files(ctx, task), date.fromisoformat(day) if day else None
    )


def run_what_if(ctx: Context, task: TaskRecord, step: Step) -> Comparison:
    first, last = (Month.parse(task.arguments[name]) for name in ("month", "to"))
    months, proposal = comparing.months_between(first, last), proposal_of(ctx, task, ctx.book)
    carries: dict[str, pl.DataFrame] = {}
    with comparing.history(ctx.db, ctx.book, task.arguments["estimate"]) as past:

        def settle(book: TariffBook, month: Month, carry: pl.DataFrame) -> Settlement:
            side = "proposed" if book is proposal.book else "present"
            step(f"Settling {month}, {side} (month {months.index(month) + 1} of {len(months)})")
            carries[f"{side}_carry"] = carry  # each month's holds all the earlier ones
            return past.settle(book, month, carry)

        run = comparing.try_proposal(replace(past, settle=settle), proposal, first, last)
    step("Writing the files")
    found = run.result
    frames = {
        "parties": found.parties,
        "codes": found.codes,
        "charges": found.charges.filter(pl.col("difference").ne_missing(0)),
        "carry": found.carry,
        "holds": found.holds,
    }
    _keep(ctx, task, shown.what_if_files(found), frames | carries, run.warnings)
    summary = shown.what_if_summary(found)
    return Comparison([*map(str, months)], summary, run.changed, past.revision)


def run_parallel_run(ctx: Context, task: TaskRecord, step: Step) -> Comparison:
    asked = task.arguments
    step("Reading what was billed")
    with ctx.db.read() as session:
        billed = list(files.fetch(session, asked["upload"]))
    first, last = (Month.parse(asked[name]) if asked[name] else None for name in ("month", "to"))
    with comparing.history(ctx.db, ctx.book, asked["estimate"], step) as past:
        run = comparing.run_in_parallel(
            *(past, billed, first, last),
            tolerance=asked["tolerance_cents"],
            listed_only=asked["listed_only"],
        )
    step("Writing the files")
    found = run.result
    frames = {"parties": found.parties, "charges": found.charges}
    frames["present_carry"] = past.issued_carry
    _keep(ctx, task, shown.parallel_run_files(found), frames, run.warnings)
    return Comparison([*map(str, run.months)], shown.parallel_run_summary(found), [], past.revision)


def _keep(
    ctx: Context,
    task: TaskRecord,
    archived: dict[str, pl.DataFrame],
    frames: dict[str, pl.DataFrame],
    warnings: pl.DataFrame,
) -> None:
    """The present tariffs are kept too, so that an amount is explained after they have changed."""
    tariffs = pl.DataFrame(list(ctx.book.texts.items()), ["name", "text"], orient="row")
    kept = frames | {"warnings": warnings, "tariffs": tariffs}
    keep_results(ctx, task, archived | {"warnings.csv": warnings}, kept)


def _subject(names: list[str], first: Month | None, last: Month | None) -> str:
    months = f" for {first}" if first == last else f" for {first} to {last}"
    return ", ".join(names)[:_LONGEST_NAMES] + (months if first else "")
