"""What came of a curtailment: the relief that was achieved, and who kept to their limit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any, Literal

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing import units
from balancing.gasday import HOUR, days
from balancing.rules.orders.plan import by_meter as loads_by_meter
from balancing.rules.orders.timing import Order
from balancing.services.core.access import STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.notices.posting import NOTICES
from balancing.services.orders.audience import cached_curtailed_meters
from balancing.services.orders.compliance import curtailment_rows
from balancing.services.orders.measuring import PIECE, Measured, by_meter, days_so_far
from balancing.services.orders.records import TOPIC, Lineage, order_days
from balancing.services.orders.running_plans import StoredPlan
from balancing.tariff.book import TariffBook

Outcome = Literal["over", "kept_where_measured", "unverified", "kept"]
OUTCOMES: dict[Outcome, str] = {
    "over": "Went over its limit",
    "kept_where_measured": "Kept to it where measured",
    "unverified": "Not measured",
    "kept": "Kept to its limit",
}


@dataclass(frozen=True)
class ReliefDay:
    """Relief is a meter's planned load less its use. It is known only for measured hours."""

    gas_day: date
    target_dth: Dth  # for a whole day, as it stood when the plan's part of this day began
    due_dth: Dth | None  # what the limits asked for in the measured hours
    achieved_dth: Dth | None
    meters: int
    measured: int


@dataclass(frozen=True)
class MeterOutcome:
    meter: str
    customer: str
    outcome: Outcome
    limit_therms: Therms  # its tightest
    per: str
    effective_at: datetime
    until: datetime | None
    reached_at: datetime | None
    acknowledged_at: datetime | None
    hours: int  # whole hours under the order so far
    measured_hours: int
    used_therms: Therms | None
    allowed_therms: Therms | None
    over_therms: Therms | None
    relief_therms: Therms | None  # under a plan


@dataclass(frozen=True)
class EventReport:
    order: str
    as_of: datetime
    counts: dict[Outcome, int]
    over_therms: Therms
    relief: list[ReliefDay]  # empty for an order that is no plan
    meters: Page[MeterOutcome]  # those most over their limit first


def event_report(
    ctx: Context, caller: Caller, order: str, paging: Paging = FIRST_PAGE
) -> EventReport:
    """It can be had while the order runs, and changes as reads come in."""
    require(caller, *STAFF)
    book, now = ctx.book, ctx.now()
    with ctx.db.read() as session:
        every = curtailment_rows(session, book, caller, order)
        # One that was ended before its notice had run never held anyone.
        held = {row.order: row for row in every if row.runs_past(row.binds_from(book))}
        meters, covers = cached_curtailed_meters(ctx, session, [*held.values()])
        measured = Measured(session, book, every, meters, covers, now)
        stored, counted = StoredPlan(session, order), measured.days()
        answers = _answers(session, Lineage(session).whole(order))
        counted = _with_relief(counted, measured, stored)
        relief = _relief_days(book, [*held.values()], stored, counted, now)
    sums = counted.group_by("meter").agg(
        pl.sum("hours"), relief=pl.when(pl.count("achieved") > 0).then(pl.sum("achieved"))
    )
    rows = by_meter(covers, counted).join(sums, on="meter", how="left", maintain_order="left")
    under = covers.group_by("meter").agg(pl.col("order").unique().sort())
    rows = rows.join(under, on="meter", how="left", maintain_order="left")

    @cache  # most meters are under the same rows
    def terms(*names: str) -> tuple[int, tuple[int, str, datetime, datetime | None]]:
        own = [held[name] for name in names]
        tightest, ends = min(own, key=lambda row: row.limit_a_day), [row.ends_at for row in own]
        since = min(row.binds_from(book) for row in own)
        until = None if None in ends else max(filter(None, ends))
        limit = (tightest.limit_therms or 0, tightest.per or "")
        return _whole_hours(book, own, now), (*limit, since, until)

    def line(outcome: Outcome, row: tuple[Any, ...]) -> MeterOutcome:
        meter, customer, used, allowed, over, _, seen, achieved, names = row
        hours, limit = terms(*names)
        return MeterOutcome(
            *(meter, customer, outcome, *limit, *answers.get(customer, (None, None))),
            *(hours, seen or 0, used, allowed, over, achieved),
        )

    places: dict[Outcome, list[int]] = {each: [] for each in OUTCOMES}
    for place, (over, seen, names) in enumerate(
        rows.select("over_therms", "hours", "order").rows()
    ):
        places[_outcome(over, seen or 0, terms(*names)[0])].append(place)
    shown = page_of([(each, place) for each in OUTCOMES for place in places[each]], paging)
    chosen = rows[[place for _, place in shown.items]].rows() if shown.items else []
    lines = (line(outcome, row) for (outcome, _), row in zip(shown.items, chosen, strict=True))
    counts, over_therms = (
        {each: len(its) for each, its in places.items()},
        rows["over_therms"].sum(),
    )
    return EventReport(order, now, counts, int(over_therms), relief, shown.with_items(lines))


def _outcome(over: int | None, measured_hours: int, hours: int) -> Outcome:
    if over is None:
        return "unverified"
    if over:
        return "over"
    return "kept" if measured_hours >= hours else "kept_where_measured"


def _whole_hours(book: TariffBook, rows: Sequence[Order], now: datetime) -> int:
    """The clock hours that lie inside some row, up to now."""
    total, covered = timedelta(), None
    for row in sorted(rows, key=lambda row: row.binds_from(book)):
        first = _hour_of(row.binds_from(book) + HOUR - timedelta.resolution)
        first, last = max(first, covered or first), _hour_of(min(now, row.ends_at or now))
        if last > first:
            total, covered = total + (last - first), last
    return total // HOUR


def _hour_of(moment: datetime) -> datetime:
    return moment.replace(minute=0, second=0, microsecond=0)


def _answers(session: Session, order: str) -> dict[str, tuple[datetime | None, datetime | None]]:
    """When each customer was first reached, and first acknowledged."""
    firsts = (sa.func.min(NOTICES.c[name]) for name in ("reached_at", "acknowledged_at"))
    query = (
        sa.select(NOTICES.c.party, *firsts)
        .filter_by(reference=order, topic=TOPIC, holder="customer")
        .where(NOTICES.c.respond_by.is_not(None))
        .group_by(NOTICES.c.party)
    )
    return {row[0]: (row[1], row[2]) for row in session.connection().execute(query)}


def _with_relief(counted: pl.DataFrame, measured: Measured, stored: StoredPlan) -> pl.DataFrame:
    """Adds `due` and `achieved`. A day's load and limit are shared out by its measured hours."""
    if not stored.steps:
        return counted.with_columns(due=pl.lit(None, pl.Int64), achieved=pl.lit(None, pl.Int64))
    loads = {meter: own.therms for meter, own in loads_by_meter(stored.loads).items()}
    limits = measured.allowed_if_hourly(pl.col("limit_therms")).rename({"allowed": "limit_hours"})
    load = pl.col("meter").replace_strict(loads, return_dtype=pl.Int64)
    usual = units.share(load, pl.col("hours"), pl.col("day_hours"))
    return counted.join(limits, on=PIECE).with_columns(
        due=usual - units.share(pl.col("limit_hours"), 1, pl.col("day_hours")),
        achieved=usual - pl.col("used"),
    )


def _relief_days(
    book: TariffBook,
    rows: Sequence[Order],
    stored: StoredPlan,
    counted: pl.DataFrame,
    now: datetime,
) -> list[ReliefDay]:
    if not (stored.steps and rows):
        return []
    spans = [(row.meter, *order_days(book, row)) for row in rows]
    clock, found = book.tariffs[rows[0].tariff].clock, []
    for day in days(*days_so_far(book, rows, now)):
        begun = [step for step in stored.steps if step.effective_at <= clock.start(day)]
        cut = {meter for meter, first, last in spans if first <= day <= last}
        own = counted.filter(since=day, gas_day=day)  # a read of several days tells of none
        relief = ReliefDay(day, (begun or stored.steps[:1])[-1].target, None, None, len(cut), 0)
        if own.height:
            due, achieved = own.select(pl.sum("due", "achieved")).row(0)
            relief = replace(relief, due_dth=due, achieved_dth=achieved, measured=own.height)
        found.append(relief)
    return found
