"""A meter's usage. A supplier sees only the days on which the meter was enrolled with it."""

from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from balancing.errors import Refused
from balancing.gasday import Month
from balancing.rules.defaults import standing
from balancing.rules.scope import NO_ISSUED_CARRY
from balancing.rules.usage import Usage
from balancing.services.access import Caller, visible_groups, visible_meter
from balancing.services.books.drafts import load_inputs
from balancing.services.context import Context
from balancing.services.figures import Therms
from balancing.services.paging import FIRST_PAGE, Page, Paging, frame_page
from balancing.store.facts import load_facts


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
    usage, visible = _usage(ctx, caller, meter, first_day, last_day)
    rows = usage.by_day(first_day, last_day).filter(visible).sort("gas_day")
    return frame_page(UsageDay, rows, paging)


def intervals(
    ctx: Context,
    caller: Caller,
    meter: str,
    first_day: date,
    last_day: date,
    paging: Paging = FIRST_PAGE,
) -> Page[Interval]:
    usage, visible = _usage(ctx, caller, meter, first_day, last_day)
    rows = usage.intervals.filter(visible).sort("start")
    return frame_page(Interval, rows, paging)


def _usage(
    ctx: Context, caller: Caller, meter: str, first_day: date, last_day: date
) -> tuple[Usage, pl.Expr]:
    """The meter's usage, and which gas days of it to show."""
    day = pl.col("gas_day")
    visible = day.is_between(first_day, last_day)
    with ctx.db.read() as session:
        customer = visible_meter(session, caller, meter)["customer"]
        if last_day < first_day:
            raise Refused("bad_range", f"The last day, {last_day}, is before {first_day}.")
        facts = load_facts(
            session, groups=(), meters=[meter], first_day=first_day, last_day=last_day
        )
        if not (caller.is_staff or caller.customer == customer):
            # A default ends an enrollment without changing its row (rule 7).
            around = load_inputs(
                session, ctx.book, Month.of(last_day), carry=NO_ISSUED_CARRY, meters=[meter]
            ).facts
            mine = [row["group"] for row in visible_groups(session, caller)]
            enrolled = standing(around, ctx.book, last_day).enrollments
            spans = enrolled.filter(pl.col("group").is_in(mine), meter=meter)
            within = [
                day.is_between(*span) for span in spans.select("first_day", "last_day").rows()
            ]
            visible &= pl.any_horizontal(pl.lit(False), *within)
    return Usage.of(facts, ctx.book), visible
