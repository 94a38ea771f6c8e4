"""What each group nominated and delivered, by day (rule 5)."""

from datetime import date

import polars as pl

from balancing.facts import Facts

_POINT_DAY = ["group", "gas_day", "point"]


def standing_nominations(nominations: pl.DataFrame) -> pl.DataFrame:
    """The row of the latest cycle for each group, day and point."""
    return nominations.sort("cycle").unique(_POINT_DAY, keep="last")


def daily_flows(facts: Facts, first_day: date, last_day: date) -> pl.DataFrame:
    """group, gas_day, nominated, delivered, unreported, for days with either.

    `nominated` is null on a day with no nomination. `unreported` is a point that was nominated
    above zero and has no delivery yet; `delivered` is then null.
    """
    within = pl.col("gas_day").is_between(first_day, last_day)
    nominations = standing_nominations(facts.nominations.filter(within))
    awaited = (pl.col("nominated") > 0) & pl.col("delivered").is_null()
    return (
        nominations.select(*_POINT_DAY, nominated="dth")
        .join(
            facts.deliveries.filter(within).select(*_POINT_DAY, delivered="dth"),
            on=_POINT_DAY,
            how="full",
            coalesce=True,
        )
        .with_columns(unreported=pl.when(awaited).then("point"))
        .group_by("group", "gas_day")
        .agg(pl.sum("nominated", "delivered"), pl.min("unreported"), points=pl.count("nominated"))
        .select(
            "group",
            "gas_day",
            nominated=pl.when(pl.col("points") > 0).then("nominated"),
            delivered=pl.when(pl.col("unreported").is_null()).then("delivered"),
            unreported="unreported",
        )
    )
