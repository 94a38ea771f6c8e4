"""The forecast of use, kept so that the board need not work it out, and what it goes by.

None of this is a fact, and no statement or bill reads it.
"""

from datetime import date, datetime

from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment

SYSTEM = ""  # in place of a group: all of them together


class ExpectedUse(SQLModel, table=True):
    __tablename__ = "expected_use"

    gas_day: date = Field(primary_key=True)
    group: str = Field(primary_key=True)
    therms: int = big()
    meters: int = big()
    unknown_meters: int = big()  # they have no read to go by, and their gas is not in `therms`
    low: int | None = big(default=None)  # the 80% band; none if every meter is unknown
    high: int | None = big(default=None)
    by_cycle: int | None = big(default=None)  # the part of `therms` for meters read by cycle


class PastForecast(SQLModel, table=True):
    """A group's forecast as it stood at the day's first deadline, and what it then used."""

    __tablename__ = "past_forecasts"

    gas_day: date = Field(primary_key=True)
    group: str = Field(primary_key=True)
    therms: int = big()
    low: int = big()
    high: int = big()
    replayed: bool = False  # made afterwards, from the reads of then and the weather as it came
    used: int | None = big(default=None)  # none until every meter is read
    spread: bool = False  # some of `used` is a share of longer reads


class WeatherForecast(SQLModel, table=True):
    __tablename__ = "weather_forecasts"

    gas_day: date = Field(primary_key=True)
    source: str = Field(primary_key=True)  # entered or nws
    hdd: int = big()
    recorded_at: datetime = moment()


class ForecastSettings(SQLModel, table=True):
    """One row, or none until something is set."""

    __tablename__ = "forecast_settings"

    id: int = Field(default=1, primary_key=True, sa_column_kwargs={"autoincrement": False})
    gap_band_pct: int | None = big(default=None)
    grid_point: str | None = None  # of the National Weather Service, as IND/58,69
    asked_at: datetime | None = moment(default=None)
    fetched_at: datetime | None = moment(default=None)
    fetch_error: str | None = None
