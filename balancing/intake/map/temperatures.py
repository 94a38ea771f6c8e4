"""Heating degree days from daily temperatures, and normals by calendar day."""

import re
from contextlib import suppress
from datetime import date

import polars as pl
from polars import col

from balancing import units
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.written_dates import take_apart

BASE_FAHRENHEIT = 65  # the weather services' definition of a heating degree day
WIDEST_RANGE = 60  # degrees Fahrenheit between a day's low and its high
_DEGREE = 10**units.DEGREE_DAYS
_LEAP_YEAR, _MOST_CELSIUS = 2000, 36


def degree_days(days: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    days = days.with_columns(hdd=_below_base(days, "", mapping, found))
    spread = col("max_temp") - col("min_temp")
    wide = days.filter(spread > WIDEST_RANGE * _DEGREE).head(1)
    reason = pl.format(
        "row {}: the daily range on {} is {} \u00b0F; are these tenths of a degree?",
        *("row", "date", units.as_text(spread, units.DEGREE_DAYS)),
    )
    found.warn_each("weather_range", wide, col("file"), reason)
    # NOAA gives whole degrees Fahrenheit, and tenths only in Celsius, with no label on either.
    highest = pl.max_horizontal("mean_temp", "max_temp")
    in_tenths = (col("max_temp") % _DEGREE != 0).any() & (highest.max() <= _MOST_CELSIUS * _DEGREE)
    reason = pl.lit(
        "its temperatures have decimals and are all low; if they are in Celsius, say so "
        "in their headers"
    )
    if not mapping.degrees:
        found.warn_each("weather_implausible", days.filter(in_tenths).head(1), col("file"), reason)
    if days["hdd"].null_count() == days.height:
        found.refuse(days.head(1), True, "mean_temp", "is empty; give it, or min_temp and max_temp")
    gaps = days.filter(col("hdd").is_null()).join(days.drop_nulls("hdd"), on="date", how="anti")
    reason = pl.format(
        "row {}: {} has no temperature, and is left without weather; days like it: {}",
        *("row", "date", pl.lit(gaps["date"].n_unique())),
    )
    found.warn_each("weather_gap", gaps.head(1), col("file"), reason)
    return with_normals(days.drop_nulls("hdd"), mapping, found)


def with_normals(days: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    return days.with_columns(
        col("normal_hdd").fill_null(_below_base(days, "normal_", mapping, found))
    )


def _below_base(days: pl.DataFrame, prefix: str, mapping: Mapping, found: Findings) -> pl.Expr:
    base = units.scaled(mapping.base_temperature or BASE_FAHRENHEIT, units.DEGREE_DAYS)
    low, high = col(f"{prefix}min_temp"), col(f"{prefix}max_temp")
    found.refuse(days, low > high, f"{prefix}min_temp", f"is above {prefix}max_temp")
    return (base - col(f"{prefix}mean_temp").fill_null(units.share(low + high, 1, 2))).clip(0)


def by_calendar_day(days: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    """A normal is for its month and day, in whatever year it is dated."""
    days = with_normals(days, mapping, found).drop_nulls("calendar_day")
    cause = "is empty; give it, or normal_mean_temp, or normal_min_temp and normal_max_temp"
    found.refuse(days, col("normal_hdd").is_null(), "normal_hdd", cause)
    day = col("calendar_day")
    in_month = pl.when(day.str.contains(r"^\d\d?$")).then(pl.format("{}/{}", "month", day))
    days = days.with_columns(written=in_month.fill_null(day), joined=in_month.is_not_null())
    day_first = mapping.dates == "day first"
    read = {
        text: _calendar_day(text, day_first and not joined)
        for text, joined in days.select("written", "joined").unique().rows()
    }
    days = days.with_columns(
        calendar_day=col("written").replace_strict(read, return_dtype=pl.String)
    )
    found.refuse(
        days,
        day.is_null(),
        "calendar_day",
        lambda r: f"{quoted(r['written'])} is not a month and a day; write it as 01-16",
    )
    return days.unique(["calendar_day", "normal_hdd"], keep="first", maintain_order=True)


def _calendar_day(text: str, day_first: bool) -> str | None:
    numbers = re.fullmatch(r"(?:--)?(\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)", text, re.ASCII)
    whole = "/".join([*filter(None, numbers.groups()), str(_LEAP_YEAR)]) if numbers else text
    written = take_apart(whole)
    if written is None or written.day is None:
        written = take_apart(f"{text} {_LEAP_YEAR}")
    if written and written.day:
        month, day = written.month, written.day
        with suppress(ValueError):
            swapped = written.mark and day_first
            return f"{date(_LEAP_YEAR, *((day, month) if swapped else (month, day))):%m-%d}"
    return None
