"""Interval readings, placed in their meters' days (rule 3)."""

from collections import defaultdict

import polars as pl

from balancing.facts import Facts
from balancing.gasday import GasClock
from balancing.rules.core.meter_index import MeterIndex
from balancing.tariff.book import TariffBook

MINUTE = 60_000_000  # in microseconds, the unit of moments

_PLACED = {
    "m": pl.UInt32(),
    "gas_day": pl.Date(),
    "start": pl.Datetime("us", "UTC"),
    "minute": pl.Int32(),
    "minutes": pl.Int32(),
    "day_minutes": pl.Int32(),
    "therms": pl.Int64(),
    "estimated": pl.Boolean(),
}


def placed(facts: Facts, book: TariffBook, meter_index: MeterIndex) -> pl.DataFrame:
    """Each interval with the gas day it starts in, its `minute` of that day, and `day_minutes`."""
    given = facts.intervals.select("meter", "start", "minutes", "therms")
    # A program written before intervals had a basis gives none.
    basis = facts.intervals.get_column("basis", default=None)
    intervals = meter_index.numbered(
        given.with_columns(estimated=False if basis is None else basis.eq_missing("estimated"))
    )
    rates_by_clock: dict[GasClock, list[str]] = defaultdict(list)
    for rate in book.rates.values():
        rates_by_clock[rate.clock].append(rate.id)
    parts = [pl.DataFrame(schema=_PLACED)]
    for clock, rate_ids in rates_by_clock.items():
        own = meter_index.on_rates(intervals, rate_ids)
        if own.is_empty():
            continue
        earliest, latest = own.select(a=pl.min("start"), b=pl.max("start")).row(0)
        days = clock.table(clock.gas_day(earliest), clock.gas_day(latest))
        starts = days["day_start"].to_physical()
        row = starts.search_sorted(own["start"].to_physical(), side="right") - 1
        lengths = ((days["day_end"].to_physical() - starts) // MINUTE).cast(pl.Int32)
        own = own.with_columns(
            gas_day=days["gas_day"].gather(row),
            minute=(pl.col("start").to_physical() - starts.gather(row)) // MINUTE,
            day_minutes=lengths.gather(row),
        )
        parts.append(own.select(pl.col(name).cast(kind) for name, kind in _PLACED.items()))
    return pl.concat(parts)


def whole_days(intervals: pl.DataFrame) -> pl.DataFrame:
    """m, first_day, last_day, therms, estimated for each day that intervals cover wholly."""
    return (
        intervals.lazy()
        .filter(pl.col("minute") + pl.col("minutes") <= pl.col("day_minutes"))
        .group_by("m", "gas_day")
        .agg(pl.sum("therms", "minutes"), pl.max("day_minutes", "estimated"))
        .filter(pl.col("minutes") == pl.col("day_minutes"))
        .select(
            "m", first_day="gas_day", last_day="gas_day", therms="therms", estimated="estimated"
        )
        .collect()
    )
