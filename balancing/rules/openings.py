"""When each group's books open."""

from datetime import date

import polars as pl

from balancing.facts import Facts
from balancing.gasday import Month


def openings(facts: Facts, month: Month) -> pl.DataFrame:
    """group, supplier, tariff, opens, carry, failure_days: groups with open books by month end."""
    earliest: date | None = facts.nominations.select(pl.min("gas_day")).item()
    stated = (
        facts.openings.filter(pl.col("first_day") <= month.last_day)
        .sort("first_day")
        .unique("group", keep="last")
        .select("group", "first_day", "carry_dth", "failure_days")
    )
    usual = pl.lit(Month.of(earliest).first_day if earliest else None, pl.Date)
    return (
        facts.groups.filter(~pl.col("external"))
        .join(stated, on="group", how="left")
        .select(
            "group",
            "supplier",
            "tariff",
            opens=pl.col("first_day").fill_null(usual),
            carry=pl.col("carry_dth").fill_null(0),
            failure_days=pl.col("failure_days").fill_null(0),
        )
        .filter(pl.col("opens") <= month.last_day)
        .sort("group")
    )
