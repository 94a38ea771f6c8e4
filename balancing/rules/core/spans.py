"""Day ranges by meter, and fast ways to look into them.

Meters are numbered `m`, in the order of their ids. A meter and a day make one integer key, so that
finding the range that holds a day is a binary search and not a join.
"""

from datetime import date

import polars as pl

_DAYS_PER_METER = 1 << 20
_MANY_TIMES = 4


def key(day: str | pl.Expr) -> pl.Expr:
    day = pl.col(day) if isinstance(day, str) else day
    return pl.col("m").cast(pl.Int64) * _DAYS_PER_METER + day.cast(pl.Int32)


def shifted(day: str, days: int) -> pl.Expr:
    return (pl.col(day).cast(pl.Int32) + days).cast(pl.Date)


def in_order(spans: pl.DataFrame) -> pl.DataFrame:
    """Sorted by meter and first day; large files mostly are already."""
    keys = spans.select(key("first_day")).to_series()
    return spans if keys.is_sorted() else spans[keys.arg_sort()]


def clipped(
    spans: pl.DataFrame, first_day: date | pl.Expr, last_day: date | pl.Expr
) -> pl.DataFrame:
    """The part of each range that is within the given days."""
    return spans.with_columns(
        first_day=pl.max_horizontal("first_day", first_day),
        last_day=pl.min_horizontal("last_day", last_day),
    ).filter(pl.col("first_day") <= pl.col("last_day"))


def each_day(spans: pl.DataFrame) -> pl.DataFrame:
    """A row for each day of each range, as `gas_day`."""
    numbers = pl.int_ranges(
        pl.col("first_day").cast(pl.Int32), pl.col("last_day").cast(pl.Int32) + 1, dtype=pl.Int32
    )
    days = spans.with_columns(gas_day=numbers).explode("gas_day")
    return days.with_columns(pl.col("gas_day").cast(pl.Date))


def holding(spans: pl.DataFrame, days: pl.DataFrame, day: str | pl.Expr) -> pl.Series:
    """For each (m, day), the row of `spans` (which are in order) that holds it, or null."""
    if spans.is_empty() or days.is_empty():
        return pl.Series(dtype=pl.UInt32).clear(days.height)
    if days.height > spans.height * _MANY_TIMES and spans["m"].n_unique() == spans.height:
        return _only_range(spans, days, day)
    wanted = days.select(key(day)).to_series()
    starts, ends = spans.select(start=key("first_day"), end=key("last_day")).get_columns()
    after = starts.search_sorted(wanted, side="right")
    row = after.clip(lower_bound=1) - 1
    return pl.select(pl.when((after > 0) & (ends.gather(row) >= wanted)).then(row)).to_series()


def _only_range(spans: pl.DataFrame, days: pl.DataFrame, day: str | pl.Expr) -> pl.Series:
    """Where no meter has two ranges, its number finds the one with no search."""
    meters = pl.int_range(
        days.select(pl.max("m").fill_null(0)).item() + 1, dtype=pl.UInt32, eager=True
    )
    # A meter with no range gets a neighbour's row, and a first day that never comes.
    row = spans["m"].search_sorted(meters, "left").clip(upper_bound=spans.height - 1)
    own = spans["m"].gather(row) == meters
    first_days = spans["first_day"].gather(row).zip_with(own, pl.Series([date.max]))
    first, last = (ends.gather(days["m"]) for ends in (first_days, spans["last_day"].gather(row)))
    within = (pl.col(day) if isinstance(day, str) else day).is_between(first, last)
    return days.select(pl.when(within).then(row.gather(days["m"]))).to_series()
