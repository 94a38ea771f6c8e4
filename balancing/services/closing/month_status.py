"""Where a month's close stands: its dates, its latest draft, and what was issued."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, TypeVar

import polars as pl

from balancing.errors import NotFound
from balancing.facts import TABLES
from balancing.gasday import Month
from balancing.services.closing import review
from balancing.services.closing.month_end import business_day, latest_draft
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents, Dth, MonthName, Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, frame_page, page_of, shaped
from balancing.services.orders.review import ChargeToReview
from balancing.services.positions.daily_positions import tariffs_in_use
from balancing.services.settlement import issued
from balancing.services.settlement.changed_terms import changed_terms
from balancing.services.settlement.issuing import months_to_revisit
from balancing.services.tasks.archives import result_frame, with_text
from balancing.services.tasks.queue import TASKS, UNFINISHED, TaskRecord, newest
from balancing.services.tasks.results import Drafted, Finding
from balancing.store import batches

Item = TypeVar("Item")
Part = Literal["statements", "bills", "holds", "warnings", "flagged"]


@dataclass(frozen=True)
class MonthDates:
    tariff: str
    measurement_closes: date | None
    drafts_by: date | None
    trading_closes: date | None


@dataclass(frozen=True)
class RunRecord:
    number: int
    month: MonthName
    estimate: bool
    issued_at: datetime
    issued_by: str
    reason: str | None
    edition: int  # of the rules


@dataclass(frozen=True)
class MonthStatus:
    month: MonthName
    dates: list[MonthDates]
    draft: TaskRecord | None  # the latest that was finished
    changed_since_draft: list[str]  # tables, then `tariffs`, `rules` and `runs`
    under_way: TaskRecord | None
    runs: list[RunRecord]
    revisit: str | None  # why issuing again may give something
    stale: str | None  # why the draft is out of date


@dataclass(frozen=True)
class DraftStatement:
    group: str
    supplier: str
    tariff: str
    usage_dth: Dth
    cashed_out_dth: Dth
    carried_out_dth: Dth
    estimated: bool
    amount: Cents


@dataclass(frozen=True)
class DraftBill:
    meter: str
    customer: str
    rate_id: str
    first_day: date
    last_day: date
    therms: Therms
    estimated: bool
    amount: Cents


@dataclass(frozen=True)
class Hold:
    party: str
    document: str  # statement or bill
    reason: str
    # The first cause, if there are several. See `balancing.findings`.
    code: str | None = None
    table: str | None = None
    meter: str | None = None
    point: str | None = None
    first_day: date | None = None
    last_day: date | None = None


@dataclass(frozen=True)
class Arrival:
    table: str
    gas_day: date
    arrived: int  # groups, meters or rows
    expected: int | None  # none where nobody can say


def month_status(ctx: Context, caller: Caller, month: Month) -> MonthStatus:
    require(caller, SETTLEMENT)
    names, every = ("measurement_closes", "drafts_by", "trading_closes"), _runs(ctx)
    tables: list[str] = []
    terms: dict[str, str] = {}
    with ctx.db.read() as session:
        dates = [
            MonthDates(tariff.id, *(business_day(tariff, month, name) for name in names))
            for tariff in tariffs_in_use(ctx, session)
        ]
        draft = latest_draft(session, month)
        if draft and isinstance(made := draft.result, Drafted):
            changed = batches.tables_changed(session, made.revision)
            tables = sorted(name for name in changed if TABLES[name].settled)
            terms = changed_terms(session, ctx.book, month, made.tariffs, made.edition)
            since = (run for run in every if run.number > made.last_run)
            if others := sorted({str(run.month) for run in since if run.month != month}):
                terms["runs"] = f"{', '.join(others)} has been issued since"
        under_way = newest(session, UNFINISHED, TASKS.c.subject == str(month))
    runs = [run for run in every if run.month == month]
    revisit = months_to_revisit(ctx.db, ctx.book, [month]).get(month) if runs else None
    rows = [f"rows of {', '.join(tables)} have come in since"] if tables else []
    stale = "; ".join([*rows, *terms.values()]) or None
    return MonthStatus(month, dates, draft, [*tables, *terms], under_way, runs, revisit, stale)


def list_runs(ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE) -> Page[RunRecord]:
    """Newest first."""
    require(caller, SETTLEMENT)
    return page_of(_runs(ctx)[::-1], paging)


def draft_statements(
    ctx: Context, caller: Caller, month: Month, paging: Paging = FIRST_PAGE, search: str = ""
) -> Page[DraftStatement]:
    return _part(ctx, caller, month, "statements", DraftStatement, paging, search)


def draft_bills(
    ctx: Context, caller: Caller, month: Month, paging: Paging = FIRST_PAGE, search: str = ""
) -> Page[DraftBill]:
    return _part(ctx, caller, month, "bills", DraftBill, paging, search)


def draft_holds(
    ctx: Context, caller: Caller, month: Month, paging: Paging = FIRST_PAGE, search: str = ""
) -> Page[Hold]:
    return _part(ctx, caller, month, "holds", Hold, paging, search)


def draft_warnings(
    ctx: Context, caller: Caller, month: Month, paging: Paging = FIRST_PAGE, search: str = ""
) -> Page[Finding]:
    return _part(ctx, caller, month, "warnings", Finding, paging, search)


def draft_flagged(
    ctx: Context, caller: Caller, month: Month, paging: Paging = FIRST_PAGE
) -> Page[ChargeToReview]:
    return _part(ctx, caller, month, "flagged", ChargeToReview, paging, "")


def draft_arrivals(ctx: Context, caller: Caller, month: Month) -> list[Arrival]:
    rows = result_frame(ctx, finished_draft(ctx, caller, month), "arrivals")
    return [Arrival(**row) for row in rows.to_dicts()]


def draft_review(ctx: Context, caller: Caller, month: Month) -> list[review.ReviewItem]:
    listed = result_frame(ctx, finished_draft(ctx, caller, month), "review")
    return review.with_acknowledgements(ctx, month, listed)


def acknowledge(
    ctx: Context, caller: Caller, month: Month, keys: Collection[str]
) -> list[review.ReviewItem]:
    review.acknowledge(ctx, caller, month, draft_review(ctx, caller, month), keys)
    return draft_review(ctx, caller, month)


def finished_draft(ctx: Context, caller: Caller, month: Month) -> TaskRecord:
    """The month's latest. Raises NotFound."""
    require(caller, SETTLEMENT)
    with ctx.db.read() as session:
        draft = latest_draft(session, month)
    if draft is None:
        raise NotFound(f"{month} has no draft yet.")
    return draft


def _part(
    ctx: Context,
    caller: Caller,
    month: Month,
    part: Part,
    shape: type[Item],
    paging: Paging,
    search: str,
) -> Page[Item]:
    rows = result_frame(ctx, finished_draft(ctx, caller, month), part)
    return frame_page(shape, with_text(rows, search, pl.col(pl.String)), paging)


def _runs(ctx: Context) -> list[RunRecord]:
    return [shaped(RunRecord, vars(run)) for run in issued.list_runs(ctx.db)]
