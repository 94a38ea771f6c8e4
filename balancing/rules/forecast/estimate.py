"""Estimates of usage for days that have no read.

A day is expected to follow its meter's line of base load and heating slope, and its weekly rhythm
where daily reads show one. That is then moved to the level of the nearest reads. With no slope or
no weather, what remains is those reads' daily rate. A meter with no reads gets no estimate.
"""

import polars as pl
from polars import col

from balancing.rules.forecast.load_fit import FIT_SCALE, fit_loads, load, with_degree_days
from balancing.units import share

NEAR_DAYS = (7, 56)  # the level is halfway between those of the last week and the last eight
AHEAD_DAYS = 3  # and from reads that start this soon after it
LEAST_DAYS = 4  # of daily reads on weekdays, or at weekends, to tell their rhythm
LEAST_FIT = 3 * 10 ** (FIT_SCALE - 1)  # a slope that explains less is taken for chance
_WHOLE = 10_000
_DAYS_A_METER = 2**20


def estimate_days(
    history: pl.DataFrame, wanted: pl.DataFrame, weather: pl.DataFrame
) -> pl.DataFrame:
    """m, gas_day, therms for the days of `wanted` (m, gas_day) that can be estimated.

    `history` is real reads: m, first_day, last_day, therms. Meters do not affect each other.
    """
    reads = history.filter(col("m").is_in(wanted["m"].unique().implode()))
    if not reads.select((_key("first_day").diff() > 0).all()).item():
        reads = reads.sort(_key("first_day"))
    lines = fit_loads(reads, weather, least_fit=LEAST_FIT)
    days = wanted.select("m", "gas_day").filter(col("m").is_in(lines["m"].implode()))
    if days.is_empty():
        return days.with_columns(therms=pl.lit(None, pl.Int64)).clear()
    reads = _with_line(with_degree_days(reads, weather), lines)
    rhythms = _rhythms(reads)
    reads = reads.with_columns(
        rhythm=pl.when(col("days") == 1).then(_rhythm(reads, "first_day", rhythms))
    )
    reads = reads.select(
        "m", "first_day", "last_day", "therms", "days", expected=_in_rhythm(col("line"))
    )
    days = days.join(weather.select("hdd", gas_day="date"), on="gas_day", how="left")
    days = _with_line(days.with_columns(days=1), lines)
    days = days.with_columns(rhythm=_rhythm(days, "gas_day", rhythms))
    week, season = (
        days.hstack(_nearby(days, reads, span)).select(_levelled()).to_series()
        for span in NEAR_DAYS
    )
    return days.select("m", "gas_day", therms=share(pl.lit(week + season), 1, 2))


def _key(day: str) -> pl.Expr:
    """Meter and day as one sortable integer."""
    return col("m").cast(pl.Int64) * _DAYS_A_METER + col(day).to_physical()


def _with_line(rows: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Adds `line`, the gas that the fit gives; null where it needs weather that is missing."""
    at = lines["m"].search_sorted(rows["m"])
    rows = rows.with_columns(lines["base"].gather(at), lines["slope"].gather(at))
    hdd = pl.when(col("slope") == 0).then(0).otherwise("hdd")
    return rows.with_columns(line=load(col("days"), hdd)).drop("base", "slope", "hdd")


def _weekday(day: str) -> pl.Expr:
    """Meter and whether the day is at a weekend, as one integer."""
    return col("m").cast(pl.Int64) * 2 + (col(day).dt.weekday() > 5).cast(pl.Int64)


def _rhythms(reads: pl.DataFrame) -> pl.DataFrame:
    """For a meter's weekdays, and its weekends, the gas as a share of what the line gave."""
    return (
        reads.lazy()
        .filter(col("days") == 1, col("line").is_not_null())
        .group_by(weekday=_weekday("first_day"))
        .agg(col("therms", "line").sum(), days=pl.len())
        .filter(col("days") >= LEAST_DAYS, col("line") > 0)
        .select("weekday", rhythm=share(col("therms"), _WHOLE, col("line")).clip(0, 7 * _WHOLE))
        .collect(engine="streaming")
    )


def _rhythm(rows: pl.DataFrame, day: str, rhythms: pl.DataFrame) -> pl.Series:
    weekdays = rows.select(weekday=_weekday(day))
    return weekdays.join(rhythms, on="weekday", how="left", maintain_order="left")["rhythm"]


def _in_rhythm(gas: pl.Expr) -> pl.Expr:
    return share(gas, col("rhythm").fill_null(_WHOLE), _WHOLE)


def _nearby(days: pl.DataFrame, reads: pl.DataFrame, span: int) -> pl.DataFrame:
    """For each day, sums over the reads near it, as differences of running totals."""
    starts, ends = (reads.select(_key(day)).to_series() for day in ("first_day", "last_day"))
    day = days.select(_key("gas_day")).to_series()
    own_first = reads["m"].search_sorted(days["m"], "left").cast(pl.Int64)
    before = ends.search_sorted(day, "left").cast(pl.Int64) - 1
    has_before = before >= own_first
    nearest = before.zip_with(has_before, own_first)
    until = (day + AHEAD_DAYS).zip_with(has_before, starts.gather(nearest) + (span - 1))
    low = ends.search_sorted(ends.gather(nearest) - span, "right")
    high = starts.search_sorted(until, "right")
    known = pl.when(col("expected").is_not_null())
    parts = {
        "near_therms": col("therms"),
        "near_days": col("days"),
        "used": known.then("therms"),
        "used_days": known.then("days"),
        "expected": col("expected"),
    }
    sums = {}
    for name, part in parts.items():
        total = reads.select(
            pl.concat([pl.lit(0, pl.Int64), part.fill_null(0)]).cum_sum()
        ).to_series()
        sums[name] = total.gather(high) - total.gather(low)
    return pl.DataFrame(sums)


def _levelled() -> pl.Expr:
    """Scaled down, but only shifted up: the result is never negative, and never blows up."""
    line, used, expected = _in_rhythm(col("line")), col("used"), col("expected")
    return (
        pl.when(col("line").is_null())
        .then(_in_rhythm(share(col("near_therms"), 1, col("near_days"))))
        .when(col("used_days") == 0)
        .then(line)
        .when(used < expected)
        .then(share(line, used, expected))
        .otherwise(line + _in_rhythm(share(used - expected, 1, col("used_days"))))
    )
