"""Heating degree days from daily temperatures."""

import polars as pl
from polars import col

from balancing import units
from balancing.intake.core.findings import Findings
from balancing.intake.map.saved_mappings import Mapping

BASE_FAHRENHEIT = 65  # the weather services' definition of a heating degree day


def degree_days(days: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    base = units.scaled(mapping.base_temperature or BASE_FAHRENHEIT, units.DEGREE_DAYS)

    def below_base(prefix: str) -> pl.Expr:
        low, high = col(f"{prefix}min_temp"), col(f"{prefix}max_temp")
        found.refuse(days, low > high, f"{prefix}min_temp", f"is above {prefix}max_temp")
        return (base - col(f"{prefix}mean_temp").fill_null(units.share(low + high, 1, 2))).clip(0)

    days = days.with_columns(
        hdd=below_base(""), normal_hdd=col("normal_hdd").fill_null(below_base("normal_"))
    )
    found.refuse(
        days, col("hdd").is_null(), "mean_temp", "is empty; give it, or min_temp and max_temp"
    )
    found.refuse(
        days,
        col("normal_hdd").is_null(),
        "normal_hdd",
        "is empty; give it, or normal_mean_temp, or normal_min_temp and normal_max_temp",
    )
    return days
