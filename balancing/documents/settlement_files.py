"""A settlement as CSV files: plain decimals and ISO dates."""

import polars as pl

from balancing import units
from balancing.documents.output_folder import Content, as_text_only
from balancing.findings import holds_in, warnings_in
from balancing.rules.settlement.result import Settlement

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


def _days(periods: pl.DataFrame) -> pl.Expr:
    """Each day is put into text once, which is five times quicker than once a line."""
    days = pl.col("first_day", "last_day")
    known = periods.select(pl.min("first_day"), pl.max("last_day"))
    first_day, last_day = known.row(0)
    if first_day is None:
        return days
    names = pl.Enum(pl.date_range(first_day, last_day, eager=True).cast(pl.String))
    since: pl.Expr = days.to_physical() - known["first_day"].to_physical().item()
    return since.cat.to(names, strict=True)


def _rates(lines: pl.DataFrame) -> pl.Expr:
    """Likewise, since most lines share a few rates."""
    rates = lines.select(pl.col("rate").unique())
    texts = rates.select(units.as_text(pl.col("rate"), units.RATE))
    return pl.col("rate").replace_strict(rates["rate"], texts["rate"], return_dtype=pl.String)


def settlement_files(settlement: Settlement) -> dict[str, Content]:
    amount = units.as_decimal(pl.col("amount"), units.CENTS)
    marks = [
        _yes_no(pl.col("estimated")).alias("estimated"),
        pl.lit("yes" if settlement.as_of else "no").alias("provisional"),
    ]

    def lines(frame: pl.DataFrame, *head: str | pl.Expr) -> pl.LazyFrame:
        return as_text_only(frame).select(
            *(*head, "code", "description"),
            units.as_text(pl.col("quantity"), units.QUANTITY),
            "unit",
            *(_rates(frame), amount, pl.col("rule", "source", "status"), *marks),
            "working",
        )

    held = holds_in(settlement.findings).select("party", "document", "code")
    holds = settlement.holds.join(held, ["party", "document"], "left", maintain_order="left")
    warned = warnings_in(settlement.findings).unique(["party", "reason"])
    warnings = settlement.warnings.join(warned, ["party", "reason"], "left", maintain_order="left")
    meter = ("meter", "customer", "rate_id")
    settled = settlement.positions.join(
        settlement.balances, on="group", how="semi", maintain_order="left"
    )
    return {
        "statements.csv": lines(settlement.statements, "group", "supplier"),
        "bills.csv": lines(settlement.bills, *meter, _days(settlement.bills)),
        "positions.csv": settled.select(
            "group", "gas_day", *_dth(*_DAILY_GAS, "spread", "estimated")
        ),
        "defaults.csv": settlement.defaults.select("group", "first_day"),
        "holds.csv": holds.select("party", "reason", "document", "code"),
        "warnings.csv": warnings,
        "statement_totals.csv": settlement.balances.select(
            "group", "supplier", "tariff", *_dth(*_MONTHLY_GAS), amount, *marks
        ),
        "bill_totals.csv": as_text_only(settlement.periods).select(
            *meter,
            _days(settlement.periods),
            units.as_text(pl.col("therms"), units.THERMS),
            amount,
            *marks,
        ),
        "assumed.csv": settlement.assumed,
    }
