"""The charge for delivering more or less than was nominated (rule 10)."""

import polars as pl

from balancing import units
from balancing.rules.core.lines import cite, lines, words
from balancing.tariff.balancing import DeliveryImbalance


def delivery_imbalance_lines(days: pl.DataFrame, terms: DeliveryImbalance) -> pl.DataFrame:
    tolerance = units.percent_of(pl.col("nominated"), terms.tolerance_pct.scaled(units.PERCENT))
    beyond = pl.col("beyond")
    totals = (
        days.with_columns(
            beyond=(pl.col("delivery_imbalance").abs() - tolerance).clip(lower_bound=0)
        )
        .group_by("group")
        .agg(
            beyond.sum(),
            days=(beyond > 0).sum(),
            from_day=pl.min("gas_day"),
            to_day=pl.max("gas_day"),
        )
        .with_columns(estimated=False)
    )
    return lines(
        totals,
        "group",
        code="delivery_imbalance",
        description="Deliveries that differed from nominations",
        quantity=beyond,
        unit="Dth",
        rate=terms.rate.scaled(units.RATE),
        rule="10",
        citation=cite([terms.rate, terms.tolerance_pct]),
        working=words(
            f"The daily differences beyond {terms.tolerance_pct}% of the nomination, added over ",
            pl.col("days"),
            pl.when(pl.col("days") == 1).then(pl.lit(" day")).otherwise(pl.lit(" days")),
        ),
        par_rate=0,
    )
