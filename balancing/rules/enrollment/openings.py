"""When each group's books open."""

from datetime import date

import polars as pl

from balancing.facts import Facts
from balancing.facts.history import as_of
from balancing.gasday import Month


def openings(facts: Facts, month: Month) -> pl.DataFrame:
    """group, supplier, tariff, opens, carry, failure_days: groups with open books by month end.

    A group's books open no sooner than its first row holds.
    """
    earliest: date | None = facts.nominations.select(pl.min("gas_day")).item()
    stated = (
        facts.openings.filter(pl.col("first_day") <= month.last_day)
        .sort("first_day")
        .unique("group", keep="last")
        .select("group", "first_day", "carry_dth", "failure_days")
    )
    # A group whose first row lies ahead has no books yet, unless it nominated before that row.
    waiting = (
        facts.openings.group_by("group")
        .agg(pl.min("first_day"))
        .join(facts.nominations.group_by("group").agg(pl.min("gas_day")), on="group", how="left")
        .filter((pl.col("gas_day") >= pl.col("first_day")).fill_null(True))
        .filter(pl.col("first_day") > month.last_day)
    )
    usual = pl.lit(Month.of(earliest).first_day if earliest else None, pl.Date)
    return (
        as_of(facts.groups.with_columns(begins=pl.min("effective").over("group")), month.first_day)
        .filter(~pl.col("external"))
        .join(waiting, on="group", how="anti")
        .join(stated, on="group", how="left")
        .select(
            "group",
            "supplier",
            "tariff",
            opens=pl.col("first_day").fill_null(usual).clip(pl.col("begins")),
            carry=pl.col("carry_dth").fill_null(0),
            failure_days=pl.col("failure_days").fill_null(0),
        )
        .filter(pl.col("opens") <= month.last_day)
        .sort("group")
    )
