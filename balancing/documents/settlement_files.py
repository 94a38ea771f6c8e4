"""A settlement as CSV files: plain decimals and ISO dates."""

import polars as pl

from balancing import units
from balancing.documents.output_folder import Content, as_text_only
from balancing.rules.settlement import Settlement

_DAILY_GAS = (
    "nominated",
    "delivered",
    "retained",
    "usage",
    "delivery_imbalance",
    "usage_imbalance",
)
_MONTHLY_GAS = (
    "carried_in",
    "delivered",
    "retained",
    "usage",
    "bought",
    "sold",
    "cashed_out",
    "carried_out",
)


def _dth(*names: str) -> list[pl.Expr]:
    return [units.as_text(pl.col(name), units.DTH).alias(f"{name}_dth") for name in names]


def _yes_no(flag: pl.Expr) -> pl.Expr:
    return pl.when(flag).then(pl.lit("yes")).otherwise(pl.lit("no"))


def settlement_files(settlement: Settlement) -> dict[str, Content]:
    amount = units.as_decimal(pl.col("amount"), units.CENTS)
    marks = [
        _yes_no(pl.col("estimated")).alias("estimated"),
        pl.lit("yes" if settlement.as_of else "no").alias("provisional"),
    ]
    line = [
        *("code", "description"),
        units.as_text(pl.col("quantity"), units.QUANTITY),
        "unit",
        units.as_text(pl.col("rate"), units.RATE),
        amount,
        *("rule", "source", "status", *marks, "working"),
    ]
    period = ["meter", "customer", "rate_id", "first_day", "last_day"]
    settled = settlement.positions.join(
        settlement.balances, on="group", how="semi", maintain_order="left"
    )
    return {
        "statements.csv": as_text_only(settlement.statements).select("group", "supplier", *line),
        "bills.csv": as_text_only(settlement.bills).select(*period, *line),
        "positions.csv": settled.select(
            "group", "gas_day", *_dth(*_DAILY_GAS, "spread", "estimated")
        ),
        "defaults.csv": settlement.defaults.select("group", "first_day"),
        "holds.csv": settlement.holds.select("party", "reason", "document"),
        "warnings.csv": settlement.warnings,
        "statement_totals.csv": settlement.balances.select(
            "group", "supplier", "tariff", *_dth(*_MONTHLY_GAS), amount, *marks
        ),
        "bill_totals.csv": as_text_only(settlement.periods).select(
            *period, units.as_text(pl.col("therms"), units.THERMS), amount, *marks
        ),
        "assumed.csv": settlement.assumed,
    }
