"""Pages that go through every bill. On large books a task works them out, and keeps the result."""

import io
import json
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Literal, cast

import polars as pl
import sqlalchemy as sa
from pydantic import TypeAdapter
from sqlmodel import Session

from balancing.errors import Refused
from balancing.gasday import Month
from balancing.rules.invoicing.invoices import SERIES
from balancing.services.core.access import SETTLEMENT, SYSTEM, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.downloads import XLSX, File
from balancing.services.core.paging import ALL_ROWS, FIRST_PAGE, Paging, count
from balancing.services.receivables.aging import Aging, aging_report
from balancing.services.receivables.general_ledger import LedgerTotal, ledger_totals
from balancing.services.receivables.late_preview import LatePreview, preview_late_charges
from balancing.services.reports import catalog
from balancing.services.reports.catalog import REPORTS, ReportName, ShownReport
from balancing.services.reports.report import Period
from balancing.services.tasks import files
from balancing.services.tasks.archives import bundle_of
from balancing.services.tasks.queue import TASKS, UNFINISHED, Step, TaskRecord, enqueue, newest
from balancing.services.tasks.results import Counted
from balancing.store import counters, ledger
from balancing.store.frames import to_parquet
from balancing.store.run_writing import RUN_COUNTER
from balancing.store.tables.facts import VERSIONS

View = Literal[ReportName, "daily-aging", "ledger-totals", "late-charges"]
SMALL_BOOKS = 3_000  # meters, documents and entries in all; with fewer, no page needs a task
_SHAPES: dict[str, Any] = {
    "daily-aging": Aging,
    "ledger-totals": list[LedgerTotal],
    "late-charges": LatePreview,
}
_LISTS = {"daily-aging": "accounts", "late-charges": "charges"}  # the fields that are paged
_HEAD, _ROWS, _WORKBOOK = "head.json", "rows.parquet", "workbook.xlsx"


@dataclass(frozen=True)
class Asked:
    """A report is for the months of these days. Aging and late charges go by the last."""

    view: View
    first_day: date
    last_day: date
    btu_per_cf: int | None = None

    def __post_init__(self) -> None:
        if self.last_day < self.first_day:
            told = f"The last day, {self.last_day}, is before the first, {self.first_day}."
            raise Refused("bad_days", told)

    @property
    def period(self) -> Period:
        return Period(Month.of(self.first_day), Month.of(self.last_day), self.btu_per_cf)

    def __str__(self) -> str:
        if self.view in REPORTS:
            heat = f", at {self.btu_per_cf} Btu" if self.btu_per_cf else ""
            return f"{REPORTS[self.view][0]}, {self.period}{heat}"
        return {
            "daily-aging": f"Aging on {self.last_day}",
            "ledger-totals": f"Ledger totals, {self.first_day} to {self.last_day}",
            "late-charges": f"Late charges due on {self.last_day}",
        }[self.view]


@dataclass(frozen=True)
class Prepared:
    asked: Asked
    result: Any  # none until a task has given it
    by_task: bool = False
    task: TaskRecord | None = None  # the latest for this page
    outdated: bool = False  # something was issued or entered after it began


def show(ctx: Context, caller: Caller, asked: Asked, paging: Paging = FIRST_PAGE) -> Prepared:
    require(caller, SETTLEMENT)
    with ctx.db.read() as session:
        by_task, task, marks = not _is_small(session), _latest(session, asked), _marks(session)
        kept = _kept(session, task, _HEAD, _ROWS) if by_task else {}
    if not by_task:
        return Prepared(asked, _worked_out(ctx, asked, paging))
    if _HEAD not in kept:
        return Prepared(asked, None, True, task)
    then, result = json.loads(kept[_HEAD])
    if listed := _LISTS.get(asked.view):
        rows = pl.read_parquet(kept[_ROWS]).slice(paging.offset, paging.limit)
        result[listed] |= asdict(paging) | {"items": rows.to_dicts()}
    shape = TypeAdapter(_SHAPES.get(asked.view, ShownReport))
    return Prepared(asked, shape.validate_python(result), True, task, then != marks)


def workbook(ctx: Context, caller: Caller, name: ReportName, period: Period) -> File:
    """The one that goes with what the report's page shows."""
    require(caller, SETTLEMENT)
    with ctx.db.read() as session:
        task = _latest(session, of_report(name, period))
        kept = {} if _is_small(session) else _kept(session, task, _WORKBOOK)
    if kept:
        return File(catalog.workbook_name(name, period), XLSX, kept[_WORKBOOK])
    return catalog.workbook(name, period, catalog.make_report(ctx, caller, name, period))


def of_report(name: ReportName, period: Period) -> Asked:
    catalog.check_period(period)
    return Asked(name, period.first.first_day, period.last.last_day, period.btu_per_cf)


def start(ctx: Context, caller: Caller, asked: Asked) -> TaskRecord:
    """Asking again while it is still to come starts nothing more."""
    require(caller, SETTLEMENT)
    with ctx.db.write() as session:
        return _latest(session, asked, UNFINISHED) or enqueue(
            session, caller, ctx.now(), "report", str(asked), **asdict(asked)
        )


def run_report(ctx: Context, task: TaskRecord, step: Step) -> Counted:
    asked, kept = TypeAdapter(Asked).validate_python(task.arguments), {}
    with ctx.db.read() as session:
        marks = _marks(session)
    step("Going through the books")
    if name := _report_name(asked):
        report = catalog.make_report(ctx, SYSTEM, name, asked.period)
        result: Any = catalog.shown(name, asked.period, report)
        step("Writing the workbook")
        kept[_WORKBOOK] = io.BytesIO(catalog.workbook(name, asked.period, report).content)
        rows = sum(sheet.rows.height for sheet in report.sheets)
    else:
        result = _worked_out(ctx, asked, ALL_ROWS)
        rows = len(result) if isinstance(result, list) else 0
    head = [asdict(each) for each in result] if isinstance(result, list) else asdict(result)
    if isinstance(head, dict) and (listed := _LISTS.get(asked.view)):
        items = pl.DataFrame(head[listed].pop("items"))
        kept[_ROWS], rows = io.BytesIO(to_parquet(items)), items.height
    kept[_HEAD] = io.BytesIO(json.dumps([marks, head], default=str).encode())
    files.discard(ctx, bundle_of(task))  # an earlier attempt's
    files.keep(ctx, bundle_of(task), kept.items())
    return Counted(rows)


def _worked_out(ctx: Context, asked: Asked, paging: Paging) -> Any:
    if name := _report_name(asked):
        return catalog.show_report(ctx, SYSTEM, name, asked.period)
    if asked.view == "daily-aging":
        return aging_report(ctx, SYSTEM, asked.last_day, paging)
    if asked.view == "late-charges":
        return preview_late_charges(ctx, SYSTEM, paging)
    return ledger_totals(ctx, SYSTEM, asked.first_day, asked.last_day)


def _report_name(asked: Asked) -> ReportName | None:
    return cast(ReportName, asked.view) if asked.view in REPORTS else None


def _is_small(session: Session) -> bool:
    meters = count(session, sa.select(VERSIONS["meters"].c.meter).limit(SMALL_BOOKS))
    issued = sum(counters.last_taken(session, series) for series in SERIES)
    return meters + issued + ledger.last_entry(session) < SMALL_BOOKS


def _marks(session: Session) -> list[int]:
    return [counters.last_taken(session, RUN_COUNTER), ledger.last_entry(session)]


def _latest(session: Session, asked: Asked, *which: sa.ColumnElement[bool]) -> TaskRecord | None:
    return newest(session, TASKS.c.kind == "report", TASKS.c.subject == str(asked), *which)


def _kept(session: Session, task: TaskRecord | None, *names: str) -> dict[str, bytes]:
    if task is None or task.state != "done":
        return {}
    return dict(file for name in names for file in files.fetch(session, bundle_of(task), name))
