"""Meters and groups through time. A row holds from its `effective` day until the next one's.

Each function takes all the rows of the meters or groups in question, in any order.
"""

from datetime import date

import polars as pl
from polars import col

from balancing.gasday import BEGINNING, FOREVER

IDS = {"groups": "group", "meters": "meter"}  # the tables that have a history

NAMED_IN = {"supplier": "groups", "customer": "meters"}
IS_DATED = col("effective") > BEGINNING


def has_history(rows: pl.DataFrame) -> bool:
    return bool(rows.select(IS_DATED.any()).item())


def _id(rows: pl.DataFrame) -> str:
    return "meter" if "meter" in rows.columns else "group"


def with_until(rows: pl.DataFrame) -> pl.DataFrame:
    """In order, with `until`: the last day on which each row holds, or FOREVER."""
    name = _id(rows)
    following = pl.when(col(name).shift(-1) == col(name)).then(col("effective").shift(-1))
    until = (following - pl.duration(days=1)).fill_null(FOREVER)
    return rows.sort(name, "effective").with_columns(until=until)


def as_of(rows: pl.DataFrame, day: date = FOREVER) -> pl.DataFrame:
    """One row for each meter or group: that of the day, or its first if it has none by then."""
    if not has_history(rows):
        return rows
    begun = (col("effective") <= day) | col(_id(rows)).is_first_distinct()
    return with_until(rows).filter(begun, col("until") >= day).drop("until")


def during(rows: pl.DataFrame, first_day: date, last_day: date) -> pl.DataFrame:
    """The rows that hold on some of these days, with `until`."""
    return with_until(rows).filter(col("effective") <= last_day, col("until") >= first_day)


def in_service(meters: pl.DataFrame) -> pl.DataFrame:
    """The rows under which a meter is in service, in order.

    `first_day` and `last_day` become the days of service under that row, and null stays open.
    """
    first_day = pl.max_horizontal("first_day", pl.when(IS_DATED).then("effective"))
    last_day = pl.min_horizontal("last_day", pl.when(col("until") < FOREVER).then("until"))
    rows = with_until(meters).with_columns(first_day=first_day, last_day=last_day)
    return rows.filter((col("first_day") <= col("last_day")).fill_null(True)).drop("until")


def with_supplier(rows: pl.DataFrame, groups: pl.DataFrame, day: str) -> pl.DataFrame:
    """Rows that have a `group` and a day, with that day's `supplier`, as `as_of` picks it."""
    since = pl.when(col("group").is_first_distinct()).then(date.min).otherwise("effective")
    held = with_until(groups).select("group", "supplier", "until", since=since)
    return (
        rows.join(held, on="group", how="left", maintain_order="left")
        .filter(col(day).is_between("since", "until").fill_null(True))
        .drop("since", "until")
    )
