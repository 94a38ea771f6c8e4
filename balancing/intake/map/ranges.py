"""Rows for a range of days become a row for each day, and a point's contracts add up."""

import polars as pl
from polars import col

from balancing import units
from balancing.facts import Table
from balancing.facts.tables import MOST_DTH
from balancing.gasday import day_count
from balancing.intake.core import limits
from balancing.intake.core.findings import Findings, place, quoted
from balancing.intake.map.saved_mappings import Mapping

CONTRACT = "contract"  # a column: whatever names a row's contract and package


def days_inside(rows: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    """Both of a range's dates are inside it, unless a mapping says that one is not."""
    day, one = col("^(gas_day|date)$"), pl.duration(days=1)
    if mapping.leaves_out == "start date":
        return rows.with_columns(pl.when(col("last_day").is_null()).then(day).otherwise(day + one))
    return rows.with_columns(col("last_day") - one) if mapping.leaves_out else rows


def each_day(rows: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    if rows["last_day"].null_count() == rows.height:
        return rows
    day = "gas_day" if "gas_day" in rows.columns else "date"
    rows, count = days_inside(rows, mapping, found), day_count(day)
    found.refuse(rows, count < 1, "last_day", lambda r: f"{r['last_day']} is before {r[day]}")
    cause = f"is over the limit of {limits.READ_DAYS:,} days for one range"
    found.refuse(rows, count > limits.READ_DAYS, "last_day", cause)
    rows = rows.filter(count.is_between(1, limits.READ_DAYS))
    if rows.select(count.cast(pl.Int64).sum()).item() > max(limits.RANGE_ROWS, rows.height):
        cause = (
            f"the ranges come to more than the limit of {limits.RANGE_ROWS:,} days; split the file"
        )
        found.refuse(rows.head(1), True, "last_day", cause)
        return rows.clear()
    key = [name for name in ("group", "point", "cycle", "index", CONTRACT) if name in rows.columns]
    if not mapping.add_up:
        _refuse_overlaps(rows.sort(*key, day), key, day, found)
    return rows.with_columns(pl.date_ranges(day, "last_day").alias(day)).explode(day)


def _refuse_overlaps(rows: pl.DataFrame, key: list[str], day: str, found: Findings) -> None:
    """Equal figures would pass for repeats, and hide an end date that is outside its range."""
    rows = rows.with_columns(col(day, "last_day", "file", "row").shift().name.prefix("other "))
    same = pl.all_horizontal(col(name).eq_missing(col(name).shift()) for name in key)
    differs = (col(day) != col(f"other {day}")) | (col("last_day") != col("other last_day"))
    found.refuse(
        rows,
        same & differs & (col(day) <= col("other last_day")),
        day,
        lambda r: (
            f"{r[day]} is also in the range of {place(r, 'other ')}; if a range stops before its "
            'end date, map leaves_out = "end date"'
        ),
    )


def contracts_added(rows: pl.DataFrame, table: Table, found: Findings) -> pl.DataFrame:
    """A row for each key. A contract stands in the later cycles until one of them changes it."""
    own = [*table.key, CONTRACT]
    rows = rows.with_columns(col(CONTRACT).fill_null(""))
    first = (col(name).first().over(own).alias(f"other {name}") for name in ("file", "row", "dth"))
    again = rows.with_columns(first).filter(~pl.struct(own).is_first_distinct())
    found.refuse(
        again,
        col("dth") != col("other dth"),
        "dth",
        lambda r: (
            f"one key with two values: contract {quoted(r[CONTRACT])} is also in "
            f"{place(r, 'other ')} for this point and day, with a different dth"
        ),
    )
    told = pl.format("{}, row {}: a duplicate, repeated exactly, and counted once", "file", "row")
    found.warn_each("repeated_row", again.unique("group", keep="first"), col("group"), told)
    rows = rows.unique(own, keep="first", maintain_order=True)
    is_a_sum = (col("dth") * 2 == col("dth").sum().over(table.key)) & (pl.len().over(table.key) > 2)
    is_no_contract = col(CONTRACT).str.contains(r"(?i)^(all\b.*)?$")
    cause = "has no contract, and is the sum of the point's others; if it is a subtotal, remove it"
    found.refuse(rows, is_no_contract & is_a_sum & (col("dth") > 0), "dth", cause)
    keys = rows.unique(table.key, keep="first", maintain_order=True).drop("dth", CONTRACT)
    if "cycle" in table.key:
        point = [name for name in table.key if name != "cycle"]
        sent = rows.select(*point, CONTRACT, "dth", sent="cycle")
        rows = keys.join(sent, on=point).filter(col("sent") <= col("cycle"))
        rows = rows.sort("sent").unique(own, keep="last")
    sums = rows.group_by(table.key).agg(col("dth").sum())
    added = keys.join(sums, on=table.key, maintain_order="left").select(*table.schema)
    cause = f"adds up to more than the limit of {MOST_DTH:,}"
    found.refuse(added, col("dth") > MOST_DTH * 10**units.DTH, "dth", cause)
    return added
