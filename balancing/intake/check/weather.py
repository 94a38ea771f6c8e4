"""Warnings of weather that is hard to believe, as when Celsius is taken for Fahrenheit."""

import polars as pl
from polars import col

from balancing import units
from balancing.intake.core.findings import Findings, quoted

# In degree days.
MOST = 100
MOST_IN_SUMMER = 20
MOST_FROM_NORMAL = 35
STEADILY_FROM_NORMAL = 20  # for a whole file of a week or more
_ONE = 10**units.DEGREE_DAYS


def check_weather(days: pl.DataFrame, found: Findings) -> None:
    hdd, normal = col("hdd"), col("normal_hdd")
    in_summer = col("date").dt.month().is_between(6, 8) & (hdd > MOST_IN_SUMMER * _ONE)
    steadily = (hdd - normal).median().abs().over("file") > STEADILY_FROM_NORMAL * _ONE
    far = ((hdd - normal).abs() > MOST_FROM_NORMAL * _ONE) | (
        steadily & (pl.len().over("file") >= 7)
    )
    odd = days.filter(in_summer | far | (hdd > MOST * _ONE)).sort("date")
    odd = odd.with_columns(count=pl.len().over("file")).unique(
        "file", keep="first", maintain_order=True
    )
    against = pl.format(", against a normal of {},", units.as_text(normal, units.DEGREE_DAYS))
    reason = pl.format(
        "{} degree days on {}{} are implausible; are the temperatures in Celsius? Days like it: {}",
        *(units.as_text(hdd, units.DEGREE_DAYS), "date", against.fill_null(""), "count"),
    )
    found.warn_each("weather_implausible", odd, col("file"), reason)


def check_normals(days: pl.DataFrame, found: Findings) -> None:
    day = col("calendar_day")
    is_a_day = (day + "-2000").str.to_date("%m-%d-%Y", strict=False).dt.strftime("%m-%d") == day
    found.refuse(
        days,
        day.is_not_null() & ~is_a_day.fill_null(False),
        "calendar_day",
        lambda r: f"{quoted(r['calendar_day'])} is not a month and a day; write it as 01-16",
    )
    in_summer = day.is_between(pl.lit("06"), pl.lit("09")) & (
        col("normal_hdd") > MOST_IN_SUMMER * _ONE
    )
    reason = pl.format(
        "row {}: the normal for {} is implausible in summer; is it from Celsius?", "row", day
    )
    found.warn_each("weather_implausible", days.filter(in_summer).head(1), col("file"), reason)
