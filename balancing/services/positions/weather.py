"""The weather for the days to come: on file, entered by hand, or from the weather service.

Only what is on file is a fact. The others never reach a statement or a bill.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Literal

import polars as pl
from polars import col
from pydantic import PlainSerializer
from sqlmodel import Session

from balancing import units
from balancing.errors import Refused
from balancing.gasday import DAY, days
from balancing.rules.forecast.weather import weather_for
from balancing.services.core.access import CONTROL, STAFF, SUPPLIER, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.positions.forecast_inputs import forecast_days
from balancing.store.database import lock
from balancing.store.facts import load_table, stamped
from balancing.store.frames import read_frame
from balancing.store.tables import table_of
from balancing.store.tables.expected_use import WeatherForecast

DegreeDays = Annotated[
    int, PlainSerializer(lambda hdd: units.plain(hdd, units.DEGREE_DAYS), str, when_used="json")
]
Source = Literal["on_file", "entered", "nws", "recent_weather"]
FORECASTS = table_of(WeatherForecast)
FURTHEST = 16 * DAY


@dataclass(frozen=True)
class WeatherDay:
    gas_day: date
    hdd: DegreeDays | None  # none if no recent weather is known
    source: Source | None


def known_weather(session: Session) -> pl.DataFrame:
    """date, hdd and source, in order. Of a row on file and one entered by hand the newer stands,
    and the weather service only fills the days that have neither."""
    on_file = load_table(session, "weather", batch_ids=True).with_columns(source=pl.lit("on_file"))
    others = read_frame(session, FORECASTS.select()).rename({"gas_day": "date"})
    rivals = stamped(session, on_file.join(others, on="date", how="semi"))
    columns = ("date", "hdd", "source")
    chosen = (
        pl.concat(rows.select(*columns, "recorded_at") for rows in (rivals, others))
        .sort(col("source") != "nws", "recorded_at", col("source") == "entered")
        .unique("date", keep="last")
    )
    rest = on_file.join(others, on="date", how="anti")
    return pl.concat(rows.select(columns) for rows in (rest, chosen)).sort("date")


def weather_days(known: pl.DataFrame, first_day: date, last_day: date) -> list[WeatherDay]:
    used = weather_for(known, first_day, last_day).select("date", "hdd")
    rows = (
        pl.DataFrame({"date": days(first_day, last_day)})
        .join(used, on="date", how="left")
        .join(known.select("date", "source"), on="date", how="left")
        .sort("date")
    )
    return [
        WeatherDay(day, hdd, source or (None if hdd is None else "recent_weather"))
        for day, hdd, source in rows.rows()
    ]


def week_of_weather(ctx: Context, caller: Caller) -> list[WeatherDay]:
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        week = forecast_days(ctx, session)
        return weather_days(known_weather(session), *week) if week else []


def enter_weather(ctx: Context, caller: Caller, hdd: Mapping[date, int | None]) -> list[WeatherDay]:
    """None takes back what was entered for a day."""
    require(caller, CONTROL)
    now = ctx.now()
    with ctx.db.write() as session:
        if not (week := forecast_days(ctx, session)):
            raise Refused("no_groups", "There is no group to forecast for yet.")
        for day in hdd:
            if not week[0] <= day <= week[0] + FURTHEST:
                raise Refused(
                    "not_ahead",
                    f"A forecast can be entered for gas days {week[0]} to {week[0] + FURTHEST}, "
                    f"and not for {day}. Load past weather as a file.",
                )
        keep(session, "entered", hdd, now)
        for day, value in hdd.items():
            told = "none" if value is None else units.plain(value, units.DEGREE_DAYS)
            audit(session, caller, now, "weather.enter", str(day), hdd=told)
    return week_of_weather(ctx, caller)


def keep(session: Session, source: Source, hdd: Mapping[date, int | None], now: datetime) -> None:
    lock(session, "weather forecasts")
    earlier = (FORECASTS.c.source == source) & FORECASTS.c.gas_day.in_(list(hdd))
    session.connection().execute(FORECASTS.delete().where(earlier))
    session.add_all(
        WeatherForecast(gas_day=day, source=source, hdd=value, recorded_at=now)
        for day, value in hdd.items()
        if value is not None
    )
