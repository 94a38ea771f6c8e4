"""Degree days over a range of days."""

import polars as pl

from balancing.facts import Facts


def normals_by_day(facts: Facts) -> dict[str, int]:
    """By month and day, as 01-16. February 29 may take the 28th's."""
    normals: dict[str, int] = dict(facts.normals.select("calendar_day", "normal_hdd").rows())
    return ({"02-29": normals["02-28"]} if "02-28" in normals else {}) | normals


def with_normals(facts: Facts) -> pl.DataFrame:
    """The weather, in which a day with no normal of its own has its calendar day's, if any."""
    day = pl.col("date").dt.strftime("%m-%d")
    usual = day.replace_strict(normals_by_day(facts), default=None, return_dtype=pl.Int64)
    return facts.weather.with_columns(pl.col("normal_hdd").fill_null(usual))


def degree_days(
    weather: pl.DataFrame, column: str, first_day: pl.Expr, last_day: pl.Expr
) -> pl.Expr:
    """The sum of `hdd` or `normal_hdd`; null if a day is missing."""
    weather = weather.drop_nulls(column).sort("date")
    dates = pl.lit(weather["date"].cast(pl.Int32))
    running = pl.lit(pl.Series([0], dtype=pl.Int64).append(weather[column].cum_sum()))
    first, after = first_day.cast(pl.Int32), last_day.cast(pl.Int32) + 1
    start, stop = dates.search_sorted(first, "left"), dates.search_sorted(after, "left")
    complete = stop.cast(pl.Int32) - start.cast(pl.Int32) == after - first
    return pl.when(complete).then(running.gather(stop) - running.gather(start))
