"""A meter's usage. A customer sees only its own days, and a supplier those enrolled with it."""

from dataclasses import dataclass
from datetime import date, datetime

import polars as pl
from sqlmodel import Session

from balancing.errors import Refused
from balancing.facts import Facts
from balancing.rules.core.meter_index import MeterIndex
from balancing.rules.usage.daily import Usage
from balancing.rules.usage.intervals import placed
from balancing.services.core.access import (
    Caller,
    group_days,
    meter_days,
    visible_groups,
    visible_meter,
)
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, frame_page
from balancing.services.settlement.group_status import cached_status
from balancing.store.facts import load_table, matching
from balancing.store.usage import with_usage


@dataclass(frozen=True)
class UsageDay:
    gas_day: date
    therms: Therms
    spread: bool  # its share of a longer read (rule 2)
    estimated: bool


@dataclass(frozen=True)
class Interval:
    gas_day: date
    start: datetime
    minutes: int
    therms: Therms


def daily_usage(
    ctx: Context,
    caller: Caller,
    meter: str,
    first_day: date,
    last_day: date,
    paging: Paging = FIRST_PAGE,
) -> Page[UsageDay]:
    """In order. A day with no usage on file is left out."""
    with ctx.db.read() as session:
        visible = _visible_days(ctx, session, caller, meter, first_day, last_day)
        meters = load_table(session, "meters", where={"meter": [meter]})
        facts = Facts.of({"meters": meters, "weather": load_table(session, "weather")})
        facts = with_usage(session, facts, meters=[meter], first_day=first_day, last_day=last_day)
    rows = Usage.of(facts, ctx.book).by_day(first_day, last_day).filter(visible).sort("gas_day")
    return frame_page(UsageDay, rows, paging)


def intervals(
    ctx: Context,
    caller: Caller,
    meter: str,
    first_day: date,
    last_day: date,
    paging: Paging = FIRST_PAGE,
) -> Page[Interval]:
    own = {"meter": [meter]}
    with ctx.db.read() as session:
        visible = _visible_days(ctx, session, caller, meter, first_day, last_day)
        facts = Facts.of(
            {
                "meters": load_table(session, "meters", where=own),
                "intervals": load_table(
                    session, "intervals", where=own, first_day=first_day, last_day=last_day
                ),
            }
        )
    rows = placed(facts, ctx.book, MeterIndex(facts)).filter(visible).sort("start")
    return frame_page(Interval, rows, paging)


def _visible_days(
    ctx: Context, session: Session, caller: Caller, meter: str, first_day: date, last_day: date
) -> pl.Expr:
    """Whether a `gas_day` is in the range, and the caller may see it."""
    visible_meter(session, caller, meter)
    if last_day < first_day:
        raise Refused("bad_range", f"The last day, {last_day}, is before {first_day}.")
    day = pl.col("gas_day")
    asked_for = day.is_between(first_day, last_day)
    if caller.is_staff or caller.customer:
        return asked_for & meter_days(session, caller).in_frame(pl.lit(meter), day)
    groups = {row["group"] for row in visible_groups(session, caller)}
    groups &= {row["group"] for row in matching(session, "enrollments", meter=meter)}
    spans = cached_status(ctx, session, groups).rule.enrollments.filter(meter=meter)
    own = group_days(session, caller)
    within = [
        day.is_between(first, last) & own.in_frame(pl.lit(group), day)
        for group, first, last in spans.select("group", "first_day", "last_day").rows()
    ]
    return asked_for & pl.any_horizontal(pl.lit(False), *within)
