"""A suggested nomination: expected use, a share of the month's imbalance, and retention.

It is advice. No charge depends on it.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl
from polars import col

from balancing import units
from balancing.gasday import DAY, Month, days
from balancing.rules.core import spans
from balancing.rules.forecast.estimate import estimate_days
from balancing.rules.statements.retention import gross_up
from balancing.tariff.balancing import Retention

SEASON_DAYS = 14  # with no forecast, the weather drifts to the mean of so many days
MOST_CORRECTION_PCT = 15  # of the day's use: one bad day is not answered by another
_DTH: int = 10**units.DTH
_WHOLE_DTH_FROM = 100 * _DTH  # a smaller day is suggested in tenths


@dataclass(frozen=True)
class Advice:
    correction: int  # more gas than is used, to work off being short; less, if long
    nomination: int


def weather_through(known: pl.DataFrame, last_day: date) -> pl.DataFrame:
    """date and hdd, with the days after the last known one filled in.

    Each keeps two thirds of the day before's distance from the recent mean.
    """
    known = known.select("date", "hdd").filter(col("date") <= last_day).drop_nulls().sort("date")
    recent = known.filter(col("date") > last_day - SEASON_DAYS * DAY)
    if recent.is_empty():
        return known
    mean = units.divide(int(recent["hdd"].sum()), recent.height)
    (latest, hdd), later = recent.row(-1), []
    for day in days(latest + DAY, last_day):
        hdd = mean + units.divide(2 * (hdd - mean), 3)
        later.append((day, hdd))
    return known.vstack(pl.DataFrame(later, known.schema, orient="row"))


def with_forecast(weather: pl.DataFrame, day: date, hdd: int) -> pl.DataFrame:
    forecast = pl.DataFrame([(day, hdd)], weather.schema, orient="row")
    return weather.filter(col("date") != day).vstack(forecast).sort("date")


def expected_by_meter(
    reads: pl.DataFrame,
    enrollments: pl.DataFrame,
    weather: pl.DataFrame,
    first_day: date,
    last_day: date,
) -> pl.DataFrame:
    """group, m, gas_day, therms for each day enrolled; null for a meter with no read to go by.

    `reads` are those of `Usage`, and `enrollments` has group, m, first_day and last_day. Each
    meter follows its own line of base load and degree days, so a new one counts from its first day.
    """
    enrolled = spans.clipped(enrollments, first_day, last_day)
    wanted = spans.each_day(enrolled).select("group", "m", "gas_day")
    history = reads.filter(col("basis") != "estimated")["m", "first_day", "last_day", "therms"]
    return wanted.join(estimate_days(history, wanted, weather), on=["m", "gas_day"], how="left")


def expected_use(
    reads: pl.DataFrame,
    enrollments: pl.DataFrame,
    weather: pl.DataFrame,
    first_day: date,
    last_day: date,
) -> pl.DataFrame:
    """group, gas_day, therms, meters, and how many of them are `unknown`."""
    return (
        expected_by_meter(reads, enrollments, weather, first_day, last_day)
        .group_by("group", "gas_day")
        .agg(pl.sum("therms"), meters=pl.len(), unknown=col("therms").null_count())
        .sort("group", "gas_day")
    )


def advise(
    gas_day: date, use: int, net: int | None, retention: Retention, forbidden: Collection[str] = ()
) -> Advice:
    """`net` is the month's imbalance before the day, long being positive. It is worked off evenly
    over the days left, but never in a direction that an order forbids."""
    left = (Month.of(gas_day).last_day - gas_day).days + 1
    most = use * MOST_CORRECTION_PCT // 100
    low, high = (0 if "short" in forbidden else -most), (0 if "long" in forbidden else most)
    correction = 0 if net is None else max(low, min(high, units.divide(-net, left)))
    gross = gross_up(use + correction, retention)
    step = _step(gross)
    return Advice(correction, -(-gross // step) * step)


def split(total: int, like: Mapping[str, int]) -> dict[str, int]:
    """A day's gas by point, in the shares of another day. The parts add up to it."""
    whole, step = sum(like.values()), _step(total)
    if not whole:
        return dict.fromkeys(like, total) if len(like) == 1 else {}
    parts = {point: total * dth // (whole * step) * step for point, dth in like.items()}
    parts[max(like, key=like.__getitem__)] += total - sum(parts.values())
    return parts


def _step(gas: int) -> int:
    return _DTH if gas >= _WHOLE_DTH_FROM else _DTH // 10
