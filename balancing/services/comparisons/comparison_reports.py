"""What-ifs and parallel runs through the server, on uploaded files."""

import io
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

import polars as pl

from balancing.documents import comparison_files as shown
from balancing.documents.output_folder import as_csv
from balancing.gasday import Month
from balancing.services.access import SETTLEMENT, Caller, require
from balancing.services.comparisons import comparing
from balancing.services.context import Context
from balancing.services.documents.viewing import ZIP, File
from balancing.services.figures import Cents, Dth, MonthName
from balancing.services.paging import FIRST_PAGE, Page, Paging
from balancing.services.tasks.results import Remark

Uploads = Iterable[tuple[str, bytes]]
Row = TypeVar("Row")
Report = TypeVar("Report")


@dataclass(frozen=True)
class Change:
    """Proposed less present. A side that is held is empty."""

    document: str
    present: Cents | None
    proposed: Cents | None
    difference: Cents | None


@dataclass(frozen=True)
class PartyChange(Change):
    party: str
    account: str | None
    months_held: int


@dataclass(frozen=True)
class CodeChange(Change):
    code: str


@dataclass(frozen=True)
class ChargeChange(CodeChange):
    month: MonthName
    party: str
    account: str


@dataclass(frozen=True)
class CarryChange:
    group: str
    present: Dth
    proposed: Dth
    difference: Dth


@dataclass(frozen=True)
class HeldSide:
    month: MonthName
    document: str
    party: str
    side: str
    reason: str


@dataclass(frozen=True)
class WhatIfReport:
    changed: list[str]
    summary: list[str]
    parties: Page[PartyChange]  # the largest change first
    codes: Page[CodeChange]
    charges: list[ChargeChange]  # those that change or are held, for this page's parties
    carry: Page[CarryChange]
    holds: Page[HeldSide]
    warnings: Page[Remark]


@dataclass(frozen=True)
class Compared:
    """Recomputed less billed. A side that is absent or held is empty."""

    month: MonthName
    party: str
    billed: Cents | None
    recomputed: Cents | None
    difference: Cents | None
    status: str
    code: str | None = None
    reason: str | None = None  # why it is held


@dataclass(frozen=True)
class ParallelRunReport:
    months: list[MonthName]
    summary: list[str]
    counts: dict[str, int]  # statements and bills by status
    parties: Page[Compared]  # the worst first
    charges: Page[Compared]
    warnings: Page[Remark]


@dataclass(frozen=True)
class Outcome(Generic[Report]):
    """A page of a comparison, and all of it as files."""

    report: Report
    name: str
    files: Mapping[str, pl.DataFrame]

    def archive(self) -> File:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, frame in self.files.items():
                archive.writestr(name, as_csv(frame))
        return File(f"{self.name}.zip", ZIP, content.getvalue())


def what_if(
    ctx: Context,
    caller: Caller,
    proposed: Uploads,
    first: Month,
    last: Month | None = None,
    *,
    terms_of: date | None = None,
    estimate: bool = False,
    paging: Paging = FIRST_PAGE,
) -> Outcome[WhatIfReport]:
    """`proposed` are TOML files, as names and bytes, to lay over the present ones."""
    require(caller, SETTLEMENT)
    proposal = comparing.read_proposal(ctx.book, proposed, terms_of)
    with comparing.history(ctx.db, ctx.book, estimate) as past:
        run = comparing.try_proposal(past, proposal, first, last or first)
    found = run.result
    on_page = found.parties.slice(paging.offset, paging.limit)
    charges = found.charges.filter(pl.col("difference").ne_missing(0)).join(
        on_page, ["document", "party"], how="semi", maintain_order="left"
    )
    report = WhatIfReport(
        run.changed,
        shown.what_if_summary(found),
        _page(found.parties, PartyChange, paging),
        _page(found.codes, CodeChange),
        _rows(charges, ChargeChange),
        _page(found.carry, CarryChange),
        _page(found.holds, HeldSide),
        _page(run.warnings, Remark),
    )
    files = shown.what_if_files(found) | {"warnings.csv": run.warnings}
    return Outcome(report, f"what-if-{first}", files)


def parallel_run(
    ctx: Context,
    caller: Caller,
    billed: Uploads,
    first: Month | None = None,
    last: Month | None = None,
    *,
    tolerance: int = 0,
    listed_only: bool = False,
    estimate: bool = False,
    paging: Paging = FIRST_PAGE,
) -> Outcome[ParallelRunReport]:
    require(caller, SETTLEMENT)
    with comparing.history(ctx.db, ctx.book, estimate) as past:
        run = comparing.run_in_parallel(
            past, billed, first, last, tolerance=tolerance, listed_only=listed_only
        )
    found = run.result
    report = ParallelRunReport(
        run.months,
        shown.parallel_run_summary(found),
        dict(found.parties["status"].value_counts().sort("status").rows()),
        _page(found.parties, Compared, paging),
        _page(found.charges, Compared, paging),
        _page(run.warnings, Remark),
    )
    files = shown.parallel_run_files(found) | {"warnings.csv": run.warnings}
    return Outcome(report, f"parallel-run-{run.months[0]}", files)


def _rows(frame: pl.DataFrame, kind: type[Row]) -> list[Row]:
    return [
        kind(**row | ({"month": Month.of(row["month"])} if "month" in row else {}))
        for row in frame.iter_rows(named=True)
    ]


def _page(frame: pl.DataFrame, kind: type[Row], paging: Paging = FIRST_PAGE) -> Page[Row]:
    items = _rows(frame.slice(paging.offset, paging.limit), kind)
    return Page(items, frame.height, paging.limit, paging.offset)
