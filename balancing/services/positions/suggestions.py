"""What a group should nominate for tomorrow."""

from dataclasses import dataclass
from datetime import date, datetime

import polars as pl
from sqlmodel import Session

from balancing import units
from balancing.errors import Refused
from balancing.gasday import DAY, GasClock, Month
from balancing.rules.forecast import suggestion as rule
from balancing.rules.forecast.weather import with_day
from balancing.rules.orders.coverage import forbidden_sides
from balancing.rules.statements.retention import retained
from balancing.services.core.access import (
    STAFF,
    SUPPLIER,
    Caller,
    group_days,
    require,
    visible_group,
)
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, Percent
from balancing.services.nominations.lookup import DaySchedule, schedule
from balancing.services.positions.forecast_inputs import forecast_days, load_history
from balancing.services.positions.month_to_date import Position, position
from balancing.services.positions.outlook import bound_groups
from balancing.services.positions.weather import DegreeDays, known_weather, weather_days
from balancing.services.settlement.group_status import CurrentStatus, cached_status
from balancing.tariff.balancing import Retention

_FORECAST_TABLES = ("groups", "meters", "reads", "intervals", "orders")


@dataclass(frozen=True)
class Suggestion:
    group: str
    gas_day: date
    dth: Dth
    points: dict[str, Dth]  # in the shares of the latest day nominated
    expected_use_dth: Dth
    low_dth: Dth  # use should fall from low to high on four days in five
    high_dth: Dth
    meters: int
    unknown_meters: int  # they have no read to go by, and their gas is not included
    hdd: DegreeDays | None
    hdd_source: str | None  # given, on_file, entered, nws or recent_weather
    net_dth: Dth | None  # the month's imbalance expected before the day; long is positive
    correction_dth: Dth
    forbidden: list[str]  # the directions that an OFO forbids on the day
    retention_pct: Percent
    retention_status: str


def tomorrow(clock: GasClock, now: datetime) -> date:
    """By the calendar: early in the morning, the next gas day's first deadlines are long past."""
    return clock.calendar_day(now) + DAY


def suggest(
    ctx: Context, caller: Caller, group: str, hdd: int | None = None, so_far: Position | None = None
) -> Suggestion:
    """`hdd` is tomorrow's forecast. `so_far` is the group's live position, if it is at hand."""
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        tariff = ctx.book.tariffs.get(visible_group(session, caller, group)["tariff"])
        if not tariff or not (terms := tariff.on(day := tomorrow(tariff.clock, ctx.now()))):
            raise Refused("no_tariff", f"No tariff is in force for {group} tomorrow.")
        if not group_days(session, caller).has(group, day):
            raise Refused("not_your_day", f"Group {group} is not yours on {day}.")
    month = Month.of(day)
    if so_far is None or (so_far.group, so_far.month) != (group, month):
        so_far = position(ctx, caller, group, month)
    since = min(so_far.as_of + DAY, day) if so_far.as_of else day
    with ctx.db.read() as session:
        status = cached_status(ctx, session, [group])
        ofos = bound_groups(session, ctx.book, {group: tariff.id}, day, day)["direction"]
        week = forecast_days(ctx, session) or (day, day)
        weather = known_weather(session)
        (assumed,) = weather_days(weather, day, day)
        weather = weather.drop("source") if hdd is None else with_day(weather, day, hdd)
        # Years of reads are slow to load, so only this group's own enrollments undo the fit.
        given = (since, week, status.rule.enrollments.sort("meter", "first_day").write_csv())
        expected = cached(
            ctx,
            session,
            ("forecast", group, hdd),
            DependsOn(_FORECAST_TABLES, given=(*given, weather.write_csv())),
            lambda: _forecast(ctx, session, status, weather, since, week),
        )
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
    forbidden = sorted({side for direction in ofos for side in forbidden_sides(direction)})
    advice = rule.advise(day, use["therms"], net, terms.retention, forbidden)
    return Suggestion(
        group=group,
        gas_day=day,
        dth=advice.nomination,
        points=rule.split(advice.nomination, _latest_shares(flows, day)),
        expected_use_dth=use["therms"],
        low_dth=use["low"],
        high_dth=use["high"],
        meters=use["meters"],
        unknown_meters=use["unknown"],
        hdd=assumed.hdd if hdd is None else hdd,
        hdd_source=assumed.source if hdd is None else "given",
        net_dth=net,
        correction_dth=advice.correction,
        forbidden=forbidden,
        retention_pct=terms.retention.percent.scaled(units.PERCENT),
        retention_status=terms.retention.percent.status,
    )


def _forecast(
    ctx: Context,
    session: Session,
    status: CurrentStatus,
    weather: pl.DataFrame,
    since: date,
    week: tuple[date, date],
) -> pl.DataFrame:
    """One group's use from `since`. The week's is what the board has for it."""
    from balancing.rules.forecast.group_use import forecast

    meters = set(status.rule.enrollments.filter(pl.col("last_day") >= min(since, week[0]))["meter"])
    history = load_history(ctx, session, status, weather, week[0], meters)
    ranges = [(since, week[0] - DAY), week] if since < week[0] else [week]
    return pl.concat(forecast(history, *days, to_a_therm=True).groups for days in ranges)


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
