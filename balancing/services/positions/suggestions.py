"""What a group should nominate for tomorrow."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated

import polars as pl
from pydantic import PlainSerializer
from sqlmodel import Session

from balancing import units
from balancing.errors import Refused
from balancing.facts import Facts
from balancing.gasday import DAY, FOREVER, GasClock, Month
from balancing.rules.forecast import suggestion as rule
from balancing.rules.settlement.scope import ESTIMATE_HISTORY_MONTHS
from balancing.rules.statements.retention import retained
from balancing.rules.usage.daily import Usage
from balancing.services.core.access import STAFF, SUPPLIER, Caller, require, visible_group
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, Percent
from balancing.services.core.paging import LARGEST_PAGE, Paging
from balancing.services.nominations.lookup import DaySchedule, schedule
from balancing.services.orders.viewing import list_orders
from balancing.services.positions.month_to_date import Position, position
from balancing.services.settlement.group_status import cached_status
from balancing.store.facts import load_table
from balancing.store.usage import with_usage
from balancing.tariff.balancing import Retention

DegreeDays = Annotated[
    int, PlainSerializer(lambda hdd: units.plain(hdd, units.DEGREE_DAYS), str, when_used="json")
]


@dataclass(frozen=True)
class Suggestion:
    group: str
    gas_day: date
    dth: Dth
    points: dict[str, Dth]  # in the shares of the latest day nominated
    expected_use_dth: Dth
    meters: int
    unknown_meters: int  # they have no read to go by, and their gas is not included
    hdd: DegreeDays | None
    hdd_source: str | None  # given, on_file or recent_weather
    net_dth: Dth | None  # the month's imbalance expected before the day; long is positive
    correction_dth: Dth
    forbidden: list[str]  # the directions that an OFO forbids on the day
    retention_pct: Percent
    retention_status: str


@dataclass(frozen=True)
class _Forecast:
    days: pl.DataFrame  # gas_day, therms, meters, unknown
    hdd: int | None  # of the last day
    hdd_source: str | None


def tomorrow(clock: GasClock, now: datetime) -> date:
    """By the calendar: early in the morning, the next gas day's first deadlines are long past."""
    return date.fromordinal(clock.local(now).toordinal() + 1)


def suggest(
    ctx: Context, caller: Caller, group: str, hdd: int | None = None, so_far: Position | None = None
) -> Suggestion:
    """`hdd` is tomorrow's forecast. `so_far` is the group's live position, if it is at hand."""
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        tariff = ctx.book.tariffs.get(visible_group(session, caller, group)["tariff"])
        if not tariff or not (terms := tariff.on(day := tomorrow(tariff.clock, ctx.now()))):
            raise Refused("no_tariff", f"No tariff is in force for {group} tomorrow.")
    month = Month.of(day)
    if so_far is None or (so_far.group, so_far.month) != (group, month):
        so_far = position(ctx, caller, group, month)
    since = min(so_far.as_of + DAY, day) if so_far.as_of else day
    with ctx.db.read() as session:
        status = cached_status(ctx, session, [group])
        enrolled = status.rule.enrollments.filter(pl.col("last_day") >= month.first_day)
        # A year of reads is slow to load, so only this group's own enrollments undo the fit.
        given = (since, day, enrolled.write_csv())
        forecast = cached(
            ctx,
            session,
            ("forecast", group, hdd),
            DependsOn(("meters", "reads", "intervals", "weather"), given=given),
            lambda: _forecast(ctx, session, status.facts.meters, enrolled, since, day, hdd),
        )
    expected = forecast.days
    use = next(iter(expected.filter(gas_day=day).to_dicts()), None)
    if use is None:
        raise Refused("no_meters", f"{group} has no meter enrolled on {day}.")
    if use["unknown"] == use["meters"]:
        raise Refused("no_history", f"No meter of {group} has a read to go by yet.")

    months = dict.fromkeys((Month.of(day - DAY), month))
    flows = [one for m in months for one in schedule(ctx, caller, group, m).days]
    between = [one for one in flows if since <= one.gas_day < day]
    net = (
        so_far.balance.net + _drift(between, expected, terms.retention) if so_far.balance else None
    )
    forbidden = _forbidden(ctx, caller, group, tariff.id, day)
    advice = rule.advise(day, use["therms"], net, terms.retention, forbidden)
    return Suggestion(
        group=group,
        gas_day=day,
        dth=advice.nomination,
        points=rule.split(advice.nomination, _latest_shares(flows, day)),
        expected_use_dth=use["therms"],
        meters=use["meters"],
        unknown_meters=use["unknown"],
        hdd=forecast.hdd,
        hdd_source=forecast.hdd_source,
        net_dth=net,
        correction_dth=advice.correction,
        forbidden=forbidden,
        retention_pct=terms.retention.percent.scaled(units.PERCENT),
        retention_status=terms.retention.percent.status,
    )


def _forecast(
    ctx: Context,
    session: Session,
    meters: pl.DataFrame,
    enrolled: pl.DataFrame,
    since: date,
    day: date,
    hdd: int | None,
) -> _Forecast:
    """One group's use from `since` to `day`."""
    on_file = load_table(session, "weather")
    facts = with_usage(
        session,
        Facts.of({"meters": meters, "weather": on_file}),
        meters=set(enrolled["meter"]),
        first_day=(Month.of(day) - ESTIMATE_HISTORY_MONTHS).first_day,
        last_day=day,
    )
    weather, usage = rule.weather_through(on_file, day), Usage.of(facts, ctx.book)
    source = "on_file" if day in on_file["date"] else "recent_weather"
    if hdd is not None:
        weather, source = rule.with_forecast(weather, day, hdd), "given"
    days = rule.expected_use(usage.reads, usage.meter_index.numbered(enrolled), weather, since, day)
    used = next(iter(weather.filter(date=day)["hdd"]), None)
    return _Forecast(days.drop("group"), used, None if used is None else source)


def _drift(between: list[DaySchedule], expected: pl.DataFrame, retention: Retention) -> int:
    """What the nominated days that are not yet in the position will add to it."""
    rows = [
        (day.gas_day, (p.scheduled_dth or 0) if p.delivered_dth is None else p.delivered_dth)
        for day in between
        for p in day.points
    ]
    gas = pl.DataFrame(rows, {"gas_day": pl.Date, "gas": pl.Int64}, orient="row")
    days = gas.group_by("gas_day").sum().join(expected, on="gas_day")
    left = pl.col("gas") - retained(pl.col("gas"), retention) - pl.col("therms")
    return int(days.select(left.sum()).item())


def _latest_shares(flows: list[DaySchedule], day: date) -> dict[str, int]:
    for one in reversed(flows):
        by_point = {p.point: p.nominated_dth for p in one.points if p.nominated_dth is not None}
        if one.gas_day <= day and any(by_point.values()):
            return by_point
    return {}


def _forbidden(ctx: Context, caller: Caller, group: str, tariff: str, day: date) -> list[str]:
    orders = list_orders(ctx, caller, Paging(LARGEST_PAGE), current=True, tariff=tariff).items
    return sorted(
        {
            order.direction
            for order in orders
            if order.direction and order.first_bound_day and order.group in (None, group)
            if order.first_bound_day <= day <= (order.last_bound_day or FOREVER)
        }
    )
