"""A percentage of other lines, on a bill or a statement (rule 27)."""

from typing import Any

import polars as pl
from polars import col

from balancing import units
from balancing.rules.core.lines import COLUMNS, words
from balancing.rules.quantities.measures import Measures
from balancing.tariff.charges import PercentCharge

_TERM_PER_PERCENT: int = 10 ** (units.RATE - units.PERCENT)


def with_subtotals(rows: pl.DataFrame, lines: list[pl.DataFrame], key: str) -> pl.DataFrame:
    """The rows with the `subtotal` of their party's lines, and whether any is assumed."""
    none = pl.DataFrame(schema={key: rows.schema[key], **COLUMNS})
    sums = (
        pl.concat([none, *(each.select(none.columns) for each in lines)])
        .group_by(key)
        .agg(
            subtotal=pl.sum("amount"),
            estimated=pl.any("estimated"),
            on_assumed=(col("status") == "assumed").any(),
        )
    )
    return (
        rows.drop("estimated")
        .join(sums, on=key, how="left")
        .with_columns(col("subtotal").fill_null(0), col("estimated", "on_assumed").fill_null(False))
    )


def or_assumed(status: pl.Expr) -> pl.Expr:
    """On `with_subtotals`: a line is assumed if any that it rests on is."""
    return pl.when("on_assumed").then(pl.lit("assumed")).otherwise(status)


def percentages(
    charge: PercentCharge, rows: pl.DataFrame, measures: Measures, of: str
) -> tuple[pl.DataFrame, dict[str, Any]]:
    """The rows of `with_subtotals` that are charged, and the arguments that make their lines."""
    figure, sign = charge.percent, -1 if charge.credit else 1
    percent = pl.lit(figure and figure.scaled(units.PERCENT), pl.Int64)
    shown, source = pl.lit(str(figure)), pl.lit(figure and figure.source, pl.String)
    status = pl.lit(figure and figure.status, pl.String)
    if charge.percent_term:
        agreed = units.share(pl.lit(measures.term(charge.percent_term, rows)), 1, _TERM_PER_PERCENT)
        rows = rows.with_columns(agreed=agreed)
        percent, is_agreed = pl.coalesce("agreed", percent), col("agreed").is_not_null()
        rows, shown = rows.filter(percent != 0), units.as_text(percent, units.PERCENT)
        by_term = pl.lit(f"Contract term {charge.percent_term}")
        source = pl.when(is_agreed).then(by_term).otherwise(source)
        status = pl.when(is_agreed).then(pl.lit("input")).otherwise(status)
    return rows, {
        "quantity": col("subtotal") * units.QUANTITY_PER_CENT,
        "unit": "$",
        "rate": units.share(percent, sign * 10**units.RATE, units.WHOLE),
        "citation": (source, or_assumed(status)),
        "working": words(shown, f"% of {of}"),
    }
