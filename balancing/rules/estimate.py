"""Estimates of usage for days that have no read."""

import polars as pl
from polars import col

from balancing.rules.load_fit import fit_loads, load
from balancing.units import share


def estimate_days(
    history: pl.DataFrame, wanted: pl.DataFrame, weather: pl.DataFrame
) -> pl.DataFrame:
    """m, gas_day, therms for the days of `wanted` (m, gas_day) whose meter has a history."""
    history = history.join(wanted.select("m").unique(), on="m", how="semi")
    means = history.group_by("m").agg(
        mean=share(
            col("therms").sum(), 1, ((col("last_day") - col("first_day")).dt.total_days() + 1).sum()
        )
    )
    lines = fit_loads(history, weather).join(means, on="m")
    days = wanted.join(lines, on="m").join(
        weather.select("hdd", gas_day="date"), on="gas_day", how="left"
    )
    return days.select("m", "gas_day", therms=load(1, col("hdd")).fill_null(col("mean")))
