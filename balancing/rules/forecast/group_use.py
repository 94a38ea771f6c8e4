"""The forecast of each group's use, and of the system's. It is advice, so it works in floats.

A group's meters that are read daily are fitted together, and so are those read by cycle. A meter
brings its history with it, whichever group it was in. Importing this loads numpy, which is slow:
import it where it is used.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from polars import col

from balancing import units
from balancing.gasday import DAY, day_count, days
from balancing.rules.core import spans
from balancing.rules.forecast.drivers import Drivers, Floats, drivers
from balancing.rules.forecast.history import LONGEST, History
from balancing.rules.forecast.projection import project
from balancing.rules.forecast.regression import Reads, fit
from balancing.rules.forecast.weather import weather_for

USUAL_WEATHER_CHANGE = 6  # degree days from one day to the next, until some are on file
TOGETHER_DAYS = 90  # over which the groups' errors show how far they offset each other
_LEAD_IN = 90 * DAY  # of weather before the first read, for its lags
_GAS = ("therms", "low", "high", "by_cycle")
_COUNTS = ("meters", "unknown")
SCHEMA = pl.Schema({"gas_day": pl.Date(), **dict.fromkeys(_GAS + _COUNTS, pl.Int64())})


@dataclass(frozen=True)
class Forecast:
    """`groups` has a row for each day on which a group has a meter, and `system` their totals.

    therms, low, high: the expected gas and its 80% band; null if no meter has a read to go by.
    by_cycle: the part for meters read by cycle; null if there is none.
    meters, unknown: those enrolled, and those with no read, whose gas is left out.
    """

    groups: pl.DataFrame  # group, then SCHEMA
    system: pl.DataFrame  # SCHEMA
    weather: pl.DataFrame  # date, hdd, assumed; for the days forecast


@dataclass(frozen=True)
class _Part:
    """One group's meters of one kind, for each day forecast."""

    by_cycle: bool
    meters: Floats
    expected: Floats
    band: Floats
    weather_band: Floats
    misses: Floats | None


def forecast(
    history: History, first_day: date, last_day: date, *, to_a_therm: bool = False
) -> Forecast:
    """From the reads that ended before `first_day`. No group's figures depend on another's."""
    reads = _evidence(history, first_day)
    weather = weather_for(history.usage.weather, first_day, last_day)
    start = (reads.select(pl.min("first_day")).item() or first_day) - _LEAD_IN
    hdd, doubt = _degree_days(weather, start, first_day, last_day)
    calendars = {own: drivers(start, hdd, doubt, own) for own in set(history.holidays.values())}
    enrolled = spans.clipped(history.enrollments, first_day, last_day)
    enrolled = enrolled.join(_meters(reads), on="m", how="left").sort("group", "m")
    wanted, step = days(first_day, last_day), 10**units.THERMS if to_a_therm else 1
    rows, everyone = [pl.DataFrame(schema={"group": pl.String, **SCHEMA})], []
    for (group,), own in enrolled.group_by("group", maintain_order=True):
        parts = list(_parts(reads, own, calendars[history.holidays[group]], start, wanted))
        rows.append(_rows(parts, own, wanted, step).select(pl.lit(group).alias("group"), pl.all()))
        everyone += parts
    system = _rows(everyone, enrolled, wanted, step)
    return Forecast(pl.concat(rows), system, weather.filter(col("date") >= first_day))


def _evidence(history: History, first_day: date) -> pl.DataFrame:
    reads = history.usage.reads.filter(
        col("first_day") >= first_day - LONGEST,
        col("last_day") < first_day,
        col("basis") != "estimated",
    )
    if history.curtailed.is_empty():
        return reads
    held_down = spans.key("first_day").is_in(
        history.curtailed.select(spans.key("first_day")).to_series().implode()
    )
    return reads.filter(~held_down | (day_count() > 1))


def _degree_days(
    weather: pl.DataFrame, start: date, first_day: date, last_day: date
) -> tuple[Floats, Floats]:
    """Each day's, and how far it may be out. With none for the days forecast, none is of use."""
    calendar = pl.DataFrame({"date": pl.date_range(start, last_day, eager=True)})
    rows = calendar.join(weather, on="date", how="left", maintain_order="left")
    hdd = rows["hdd"].cast(pl.Float64).to_numpy() / 10**units.DEGREE_DAYS
    if np.isnan(hdd[-1]):
        return np.full(len(hdd), np.nan), np.zeros(len(hdd))
    assumed = rows["assumed"].fill_null(True).to_numpy()
    index = np.arange(len(hdd))
    ahead = index - np.maximum.accumulate(np.where(assumed, 0, index))
    changes = np.diff(np.where(assumed, np.nan, hdd)[: (first_day - start).days][-60:])
    changes = changes[~np.isnan(changes)]
    change = changes.std() if len(changes) >= 7 else USUAL_WEATHER_CHANGE
    return hdd, change * np.sqrt(np.minimum(ahead, 2))


def _meters(reads: pl.DataFrame) -> pl.DataFrame:
    """m, where its rows of `reads` are, and whether it is now read by cycle."""
    runs = reads["m"].rle().struct.unnest()
    meters = runs.select(m="value", rows=col("len").cast(pl.Int64)).with_columns(
        end=col("rows").cum_sum()
    )
    # One long read after daily ones is only a radio that was out for a while.
    spread = (day_count() > 1) | (col("basis") == "spread")
    last, before = (
        reads[meters["end"] - meters["rows"].clip(upper_bound=back)].select(spread).to_series()
        for back in (1, 2)
    )
    return meters.with_columns(by_cycle=last & before)


def _parts(
    reads: pl.DataFrame, enrolled: pl.DataFrame, calendar: Drivers, start: date, wanted: list[date]
) -> Iterator[_Part]:
    ahead = np.arange(len(wanted)) + (wanted[0] - start).days
    for by_cycle in (False, True):
        own = enrolled.filter(col("by_cycle") == by_cycle)
        if own.is_empty():
            continue
        meters = own.unique("m", maintain_order=True)
        counts = meters["rows"].to_numpy()
        meter = np.repeat(np.arange(meters.height), counts)
        rows = np.arange(len(meter)) + (meters["end"].to_numpy() - counts.cumsum())[meter]
        first, length, gas = reads[rows].select(
            (col("first_day") - start).dt.total_days(),
            day_count().alias("days"),
            col("therms").cast(pl.Float64),
        )
        history = Reads(meter, first.to_numpy(), length.to_numpy(), gas.to_numpy())
        fitted = fit(history, calendar, ahead[0])
        found = project(fitted, calendar, ahead)
        size = _by_day(own, fitted.sizes[meters["m"].search_sorted(own["m"]).to_numpy()], wanted)
        yield _Part(
            by_cycle=by_cycle,
            meters=_by_day(own, np.ones(own.height), wanted),
            expected=found.expected * size,
            band=found.band * size,
            weather_band=found.weather_band * size,
            misses=None if found.misses is None else found.misses[: ahead[0]] * size.max(),
        )


def _by_day(enrolled: pl.DataFrame, amounts: Floats, wanted: list[date]) -> Floats:
    """For each day, the sum of the amounts of the enrollments that cover it."""
    first, last = (enrolled[end].to_numpy() for end in ("first_day", "last_day"))
    return np.array([amounts[(first <= d) & (d <= last)].sum() for d in np.array(wanted, "M8[D]")])


def _offsetting(parts: list[_Part]) -> float:
    """The error of the parts' sum, as a share of the sum of their errors."""
    misses = np.nan_to_num([p.misses[-TOGETHER_DAYS:] for p in parts if p.misses is not None])
    apart = np.sqrt((misses**2).sum(axis=-1)).sum()
    return float(np.sqrt((misses.sum(axis=0) ** 2).sum()) / apart) if apart else 1


def _rows(
    parts: list[_Part], enrolled: pl.DataFrame, wanted: list[date], step: int
) -> pl.DataFrame:
    def total(amounts: Iterator[Floats]) -> Floats:
        return sum(amounts, np.zeros(len(wanted)))

    def rounded(gas: Floats) -> Floats:
        return np.round(gas / step) * step

    offsetting, meters = _offsetting(parts), _by_day(enrolled, np.ones(enrolled.height), wanted)
    # Each part is rounded, so that the groups add up to the system.
    expected, known = total(rounded(p.expected) for p in parts), total(p.meters for p in parts)
    band = np.hypot(
        total(p.band * (1 if p.misses is None else offsetting) for p in parts),
        total(p.weather_band for p in parts),
    )
    cycle = [part for part in parts if part.by_cycle]
    by_cycle = np.where(total(p.meters for p in cycle), total(p.expected for p in cycle), np.nan)
    gas = np.where(known, [expected, np.maximum(expected - band, 0), expected + band], np.nan)
    figures = dict(
        zip(_GAS + _COUNTS, [*rounded(gas), rounded(by_cycle), meters, meters - known], strict=True)
    )
    rows = pl.DataFrame({"gas_day": wanted, **figures}, nan_to_null=True)
    return rows.with_columns(col(*figures).cast(pl.Int64)).filter(col("meters") > 0)
