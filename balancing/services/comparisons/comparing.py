"""What-ifs and parallel runs, on a folder or on the books. Neither changes anything."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from balancing.errors import BadInput, Fault, Refused
from balancing.findings import NO_FINDINGS, warnings_from, warnings_in
from balancing.gasday import Month
from balancing.intake import read_folder
from balancing.intake.check.lookalikes import likely
from balancing.intake.core.findings import SHOWN
from balancing.intake.core.source import Given
from balancing.intake.parse.billed import read_billed
from balancing.rules.comparisons import parallel_run, what_if
from balancing.rules.settlement.result import Settlement
from balancing.rules.settlement.scope import NO_ISSUED_CARRY
from balancing.rules.settlement.settle import settle
from balancing.tariff.book import TariffBook
from balancing.tariff.proposal import Proposal, propose

if TYPE_CHECKING:
    from balancing.store.database import Database

MOST_MONTHS = 36
Step = Callable[[str], None]


@dataclass(frozen=True)
class History:
    """Past months that can be settled again, under any tariffs."""

    book: TariffBook  # the present tariffs
    settle: what_if.Settle
    issued_carry: pl.DataFrame
    warnings: pl.DataFrame
    revision: int = 0  # of the books' facts


@dataclass(frozen=True)
class WhatIfRun:
    result: what_if.WhatIf
    changed: list[str]
    warnings: pl.DataFrame  # party, reason, code


@dataclass(frozen=True)
class ParallelResult:
    result: parallel_run.ParallelRun
    months: list[Month]
    warnings: pl.DataFrame  # party, reason, code


@contextmanager
def history(
    source: "Path | Database", book: TariffBook, estimate: bool, step: Step = lambda _: None
) -> Iterator[History]:
    """From a folder, or from one snapshot of the books, so that both sides see the same facts."""
    if isinstance(source, Path):
        step(f"Reading and checking {source}")
        intake = read_folder(source, book)

        def from_files(terms: TariffBook, month: Month, carry: pl.DataFrame) -> Settlement:
            step(f"Settling {month}")
            return settle(intake.facts, terms, month, estimate=estimate, issued_carry=carry)

        yield History(book, from_files, NO_ISSUED_CARRY, intake.findings)
        return
    # Imported late: a run on files needs none of the database's libraries.
    from balancing.services.settlement.drafts import load_inputs
    from balancing.store.batches import revision
    from balancing.store.runs import issued_carry

    with source.read() as session:

        def from_books(terms: TariffBook, month: Month, carry: pl.DataFrame) -> Settlement:
            step(f"Settling {month}")
            return load_inputs(session, terms, month, carry=carry, estimate=estimate).settle()

        yield History(book, from_books, issued_carry(session), NO_FINDINGS, revision(session))


def read_proposal(
    book: TariffBook, files: Iterable[tuple[str, bytes]], terms_of: date | None = None
) -> Proposal:
    """The present tariffs with these TOML files, as names and bytes, laid over them."""
    if not (texts := tariff_texts(files)):
        raise Refused("no_files", "A what-if needs at least one proposed tariff file (*.toml).")
    return propose(book, texts, terms_of)


def tariff_texts(files: Iterable[tuple[str, bytes]]) -> dict[str, str]:
    texts: dict[str, str] = {}
    faults = []
    for name, content in files:
        if name in texts:
            faults.append(Fault(name, "is given twice"))
        try:
            texts[name] = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            faults.append(Fault(name, "is not UTF-8 text; save it as UTF-8"))
    if faults:
        raise BadInput(faults)
    return texts


def try_proposal(past: History, proposal: Proposal, first: Month, last: Month) -> WhatIfRun:
    months_between(first, last)
    found = what_if.what_if(past.settle, past.book, proposal.book, first, last, past.issued_carry)
    told = [("new_id", id_, "is a new id, so no group or meter is on it") for id_ in proposal.added]
    for id_ in proposal.changed:
        starts = proposal.book.schedules[id_].versions[-1].effective
        if starts > last.last_day:
            reason = f"its version of {starts} starts after these months; try that day's terms"
            told.append(("starts_later", id_, reason))
    if not proposal.changed:
        told.append(("no_change", "proposal", "changes no present tariff, rate or plan"))
    if found.parties.is_empty():
        told.append(("no_amounts", f"{first} to {last}", "has no statement or bill"))
    return WhatIfRun(found, proposal.changed, _with(told, past.warnings))


def run_in_parallel(
    past: History,
    billed_files: Iterable[Given],
    first: Month | None = None,
    last: Month | None = None,
    *,
    tolerance: int = 0,
    listed_only: bool = False,
) -> ParallelResult:
    """For the months given, or else those that the files name. Each is as `settle` gives it."""
    asked = months_asked(first, last)
    billed, warnings = read_billed(billed_files, first if last in (None, first) else None)
    named = sorted(map(Month.of, billed["month"].unique()))
    months = asked or named
    if len(months) > MOST_MONTHS:
        raise Refused("bad_months", f"The file names over {MOST_MONTHS} months; choose a range.")
    wanted = billed.filter(pl.col("month").is_in([month.first_day for month in months]))
    if wanted.is_empty():
        told = f"No billed amount is for those months; the file has {named[0]} to {named[-1]}."
        raise Refused("bad_months", told)
    settled = (past.settle(past.book, month, past.issued_carry) for month in months)
    found = parallel_run.parallel_run(wanted, settled, tolerance)
    ours = found.parties.filter(pl.col("billed").is_null())["party"].unique()
    notes = [
        ("only_billed", party, f"was billed, but has no statement or bill{hint}")
        for party in found.parties.filter(status="only_billed")["party"].head(SHOWN)
        if party not in ours and (hint := likely(party, ours))
    ]
    notes += [
        ("month_not_asked", str(month), "is in the file, but was not asked for")
        for month in named
        if month not in months
    ]
    if listed_only:
        found = replace(found, parties=found.parties.drop_nulls("billed"))
    return ParallelResult(found, months, _with(notes, warnings, past.warnings))


def months_between(first: Month, last: Month) -> list[Month]:
    """Raises Refused for a range that is backwards or too long."""
    if not first <= last < first + MOST_MONTHS:
        told = f"The last month is from {first} to {first + (MOST_MONTHS - 1)}, not {last}."
        raise Refused("bad_months", told)
    return list(first.through(last))


def months_asked(first: Month | None, last: Month | None) -> list[Month]:
    """Those of a parallel run, which need not name any."""
    if last and not first:
        raise Refused("bad_months", "A last month needs a first one.")
    return months_between(first, last or first) if first else []


def _with(notes: list[tuple[str, str, str]], *warnings: pl.DataFrame) -> pl.DataFrame:
    return warnings_in(pl.concat([warnings_from(notes), *warnings]))
