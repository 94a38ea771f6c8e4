"""The weather that a forecast of use goes by."""

from datetime import date

import polars as pl
from polars import col

from balancing import units
from balancing.gasday import DAY, days

SEASON_DAYS = 14  # with no forecast, the weather drifts to the mean of so many days
_WHOLE = 10**units.DEGREE_DAYS


def weather_for(on_file: pl.DataFrame, first_day: date, last_day: date) -> pl.DataFrame:
    """date, hdd and assumed, up to `last_day`. Days with none on file are assumed, from two weeks
    before `first_day`, unless the weather on file ends even earlier.

    Each keeps two thirds of the day before's distance from the recent mean.
    """
    known = on_file.select("date", "hdd", assumed=False).filter(col("date") <= last_day)
    by_day = dict(known.select("date", "hdd").rows())
    recent: list[int] = []
    hdd, assumed = 0, []
    for day in days(first_day - SEASON_DAYS * DAY, last_day):
        if day in by_day:
            hdd = by_day[day]
            recent = [*recent, hdd][-SEASON_DAYS:]
        elif recent:
            mean = units.divide(sum(recent), len(recent))
            hdd = units.divide(mean + 2 * hdd, 3 * _WHOLE) * _WHOLE
            assumed.append((day, hdd, True))
    return known.vstack(pl.DataFrame(assumed, known.schema, orient="row")).sort("date")


def with_day(weather: pl.DataFrame, day: date, hdd: int) -> pl.DataFrame:
    """date and hdd, with one day's replaced."""
    others = weather.select("date", "hdd").filter(col("date") != day)
    return others.vstack(pl.DataFrame([(day, hdd)], others.schema, orient="row"))
