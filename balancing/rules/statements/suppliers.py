"""What a change of a group's supplier holds, and what it is worth knowing about (rule 33)."""

from datetime import date

import polars as pl
from polars import col

from balancing.facts import Facts
from balancing.facts.history import IS_DATED
from balancing.gasday import Month
from balancing.rules.core import spans
from balancing.rules.core.causes import cause, month_cause
from balancing.rules.core.lines import dth


def supplier_changes(groups: pl.DataFrame) -> pl.DataFrame:
    """The rows of `groups` with which another supplier takes a group over."""
    differs = col("supplier") != col("supplier").shift()
    return groups.sort("group", "effective").filter(~col("group").is_first_distinct(), differs)


def supplier_holds(
    facts: Facts, enrollments: pl.DataFrame, books: pl.DataFrame, month: Month, last_day: date
) -> pl.DataFrame:
    """group, cause, for statements whose days do not all have one and the same supplier."""
    day = col("effective")
    changes = supplier_changes(facts.groups).join(books.select("group", "opens"), on="group")
    inside = changes.filter(day > col("opens").clip(month.first_day), day <= last_day)
    firsts = facts.groups.filter(~col("external")).group_by("group").agg(day.min())
    firsts = firsts.filter(IS_DATED, day > month.first_day)
    holds = inside.select("group", cause("supplier_changes", first_day=day, last_day=day))
    if firsts.is_empty():
        return holds
    gas = pl.concat(
        flows.select("group", "gas_day", "dth") for flows in (facts.nominations, facts.deliveries)
    )
    active = [
        enrollments.select("group", "first_day", "last_day"),
        gas.filter(col("dth") > 0).select("group", first_day="gas_day", last_day="gas_day"),
    ]
    early = (
        spans.clipped(pl.concat(active).join(firsts, on="group"), month.first_day, last_day)
        .group_by("group", "effective")
        .agg(pl.min("first_day"))
        .filter(col("first_day") < day)
    )
    unowned = cause("no_supplier", first_day=col("first_day"), last_day=day)
    return pl.concat([holds, early.select("group", unowned)])


def carries_taken_over(groups: pl.DataFrame, balances: pl.DataFrame, month: Month) -> pl.DataFrame:
    """group, cause. The carry stays with the group, so the two suppliers must settle it."""
    sold = supplier_changes(groups).filter(effective=month.first_day)
    carried = balances.filter(col("carried_in") != 0).join(sold, on="group", how="semi")
    side = pl.when(col("carried_in") > 0).then(pl.lit(" long")).otherwise(pl.lit(" short"))
    carry = dth(col("carried_in").abs()) + side
    return carried.select("group", month_cause("carry_changes_hands", month, carry=carry))
