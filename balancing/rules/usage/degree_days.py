"""Degree days over a range of days."""

import polars as pl


def degree_days(
    weather: pl.DataFrame, column: str, first_day: pl.Expr, last_day: pl.Expr
) -> pl.Expr:
    """The sum of `hdd` or `normal_hdd`; null if a day is missing."""
    weather = weather.sort("date")
    dates = pl.lit(weather["date"].cast(pl.Int32))
    running = pl.lit(pl.Series([0], dtype=pl.Int64).append(weather[column].cum_sum()))
    first, after = first_day.cast(pl.Int32), last_day.cast(pl.Int32) + 1
    start, stop = dates.search_sorted(first, "left"), dates.search_sorted(after, "left")
    complete = stop.cast(pl.Int32) - start.cast(pl.Int32) == after - first
    return pl.when(complete).then(running.gather(stop) - running.gather(start))
