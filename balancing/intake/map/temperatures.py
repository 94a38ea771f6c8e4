"""Heating degree days from daily temperatures, and normals by calendar day."""

import re
from contextlib import suppress
from datetime import date

import polars as pl
from polars import col

from balancing import units
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.dates import date_order
from balancing.intake.parse.cells.style import DAY_FIRST, Style
from balancing.intake.parse.cells.written_dates import take_apart

BASE_FAHRENHEIT = 65  # the weather services' definition of a heating degree day
WIDEST_RANGE = 60  # degrees Fahrenheit between a day's low and its high
_DEGREE = 10**units.DEGREE_DAYS
_LEAP_YEAR, _MOST_CELSIUS = 2000, 36
# By month, a mean that is warm in Celsius and bitter in Fahrenheit. Summer has its own check.
_LOW_MEANS = {1: 12, 2: 14, 3: 18, 4: 24, 5: 30, 9: 30, 10: 24, 11: 18, 12: 14}


def degree_days(days: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    days = days.with_columns(hdd=_below_base(days, "", mapping, found))
    spread = col("max_temp") - col("min_temp")
    wide = days.filter(spread > WIDEST_RANGE * _DEGREE).head(1)
    reason = pl.format(
        "row {}: the daily range on {} is {} \u00b0F; are these tenths of a degree?",
        *("row", "date", units.as_text(spread, units.DEGREE_DAYS)),
    )
    found.warn_each("weather_range", wide, col("file"), reason)
    if not mapping.degrees:
        _warn_if_like_celsius(days, found)
    if days["hdd"].null_count() == days.height:
        found.refuse(days.head(1), True, "mean_temp", "is empty; give it, or min_temp and max_temp")
    gaps = days.filter(col("hdd").is_null()).join(days.drop_nulls("hdd"), on="date", how="anti")
    reason = pl.format(
        "row {}: {} has no temperature, and is left without weather; days like it: {}",
        *("row", "date", pl.lit(gaps["date"].n_unique())),
    )
    found.warn_each("weather_gap", gaps.head(1), col("file"), reason)
    return with_normals(days.drop_nulls("hdd"), mapping, found)


def _warn_if_like_celsius(days: pl.DataFrame, found: Findings) -> None:
    # NOAA gives whole degrees Fahrenheit, and tenths only in Celsius, with no label on either.
    highest = pl.max_horizontal("mean_temp", "max_temp")
    in_tenths = (col("max_temp") % _DEGREE != 0).any() & (highest.max() <= _MOST_CELSIUS * _DEGREE)
    mean = col("mean_temp").fill_null((col("min_temp") + col("max_temp")) // 2)
    most = col("date").dt.month().replace_strict(_LOW_MEANS, default=None) * _DEGREE
    is_low = (mean <= most).all() & (mean <= most).any()
    reason = pl.lit("its temperatures are all low; if they are in Celsius, say so in their headers")
    found.warn_each(
        "weather_implausible", days.filter(in_tenths | is_low).head(1), col("file"), reason
    )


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
    spelt = {text: _in_a_year(text) for text in days["written"].unique()}
    # Neither the table's own form nor a month in its own column can be the other way round.
    open_ = days.filter(~col("joined"), ~col("written").str.contains(r"^(--)?\d\d-?\d\d$"))[
        "written"
    ]
    order = mapping.dates or date_order(map(spelt.__getitem__, open_), Style(","), "days")
    if order is None:
        cause = (
            "is ambiguous: the order of day and month is in doubt; write it as 01-16, or map dates"
        )
        found.refuse(days.head(1), True, "calendar_day", cause)
    swapped = set(days.filter(~col("joined"))["written"] if mapping.dates else open_)
    read = {
        text: _calendar_day(whole, order == DAY_FIRST and text in swapped)
        for text, whole in spelt.items()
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


def _in_a_year(text: str) -> str:
    if numbers := re.fullmatch(r"(?:--)?(\d\d?)([-/.])(\d\d?)\.?|(\d\d)(\d\d)", text, re.ASCII):
        parts = numbers[1] or numbers[4], numbers[3] or numbers[5], str(_LEAP_YEAR)
        return (numbers[2] or "/").join(parts)
    written = take_apart(text)
    return text if written and written.day else f"{text} {_LEAP_YEAR}"


def _calendar_day(text: str, day_first: bool) -> str | None:
    written = take_apart(text)
    if written and written.day:
        month, day = written.month, written.day
        with suppress(ValueError):
            swapped = written.mark and day_first
            return f"{date(_LEAP_YEAR, *((day, month) if swapped else (month, day))):%m-%d}"
    return None
