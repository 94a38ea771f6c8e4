"""The week's forecast of use, as it was last worked out."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.core.access import (
    STAFF,
    SUPPLIER,
    Caller,
    group_days,
    require,
    visible_group,
)
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth
from balancing.services.positions.forecast_inputs import forecast_days
from balancing.services.positions.weather import (
    DegreeDays,
    Source,
    WeatherDay,
    known_weather,
    weather_days,
)
from balancing.store.facts import load_table
from balancing.store.tables import table_of
from balancing.store.tables.expected_use import SYSTEM, ExpectedUse


@dataclass(frozen=True)
class ForecastDay:
    gas_day: date
    expected_dth: Dth | None  # none until it is worked out, or if no meter has a read to go by
    low_dth: Dth | None  # use should fall from low to high on four days in five
    high_dth: Dth | None
    meters: int | None
    unknown_meters: int | None  # they have no read to go by, and their gas is not included
    target_dth: Dth | None  # published, for the meters read by cycle
    hdd: DegreeDays | None
    hdd_source: Source | None


@dataclass(frozen=True)
class WeekAhead:
    group: str | None  # none for the system
    days: list[ForecastDay]


class Use(NamedTuple):
    """A row of `ExpectedUse`, far quicker to load."""

    therms: int = 0
    low: int | None = 0
    high: int | None = 0
    by_cycle: int | None = None
    meters: int = 0
    unknown_meters: int = 0


class Expected:
    """Every group's expected use, or one's."""

    def __init__(self, session: Session, group: str | None = None) -> None:
        table = table_of(ExpectedUse)
        query = sa.select(*table.c[("group", "gas_day", *Use._fields)])
        if group is not None:
            query = query.where(table.c.group.in_([group, SYSTEM]))
        rows = session.connection().execute(query)
        self._rows = {(name, day): Use(*rest) for name, day, *rest in rows}
        self._worked_out = {day for _, day in self._rows}

    def of(self, group: str, day: date) -> Use | None:
        """None until the day is worked out. A group with no meter is expected to use nothing."""
        return self._rows.get((group, day), Use()) if day in self._worked_out else None


def known_gas(use: Use | None) -> int | None:
    """Of the meters that have a read to go by; none if they all lack one."""
    return use.therms if use and (use.unknown_meters < use.meters or not use.meters) else None


def week_ahead(ctx: Context, caller: Caller, group: str | None = None) -> WeekAhead:
    """Seven days from the gas day now flowing. A supplier sees only its own groups."""
    require(caller, *(STAFF if group is None else (SUPPLIER, *STAFF)))
    name = SYSTEM if group is None else group
    with ctx.db.read() as session:
        if group is not None:
            visible_group(session, caller, group)
        if not (week := forecast_days(ctx, session)):
            return WeekAhead(group, [])
        expected, weather = Expected(session, name), weather_days(known_weather(session), *week)
        targets = load_table(session, "targets", where={"group": [name]}, first_day=week[0])
        own = group_days(session, caller)
    target = dict(targets.select("gas_day", "dth").rows())
    days = [_day(day, expected.of(name, day.gas_day), target.get(day.gas_day)) for day in weather]
    return WeekAhead(group, [day for day in days if own.has(name, day.gas_day)])


def _day(weather: WeatherDay, use: Use | None, target: int | None) -> ForecastDay:
    return ForecastDay(
        gas_day=weather.gas_day,
        expected_dth=known_gas(use),
        low_dth=use.low if use else None,
        high_dth=use.high if use else None,
        meters=use.meters if use else None,
        unknown_meters=use.unknown_meters if use else None,
        target_dth=target,
        hdd=weather.hdd,
        hdd_source=weather.source,
    )
