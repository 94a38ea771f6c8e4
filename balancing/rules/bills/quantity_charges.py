"""A rate's charges on a quantity (rule 35)."""

import polars as pl
from polars import col

from balancing.rules.bills.billing import DAYS, PERIOD_DAYS, Billing, notes
from balancing.rules.quantities.charge import as_lines, charge_slices, unit_name
from balancing.rules.quantities.evaluation import Quantities
from balancing.tariff.quantities import QuantityCharge


def asked_rows(periods: pl.DataFrame, charge: QuantityCharge) -> pl.DataFrame:
    """A version prices its own days one by one, or else the whole bill (rule 23)."""
    days = ("from_day", "to_day") if charge.each == "day" else ("first_day", "last_day")
    return periods.select(
        "m", "estimated", from_day=days[0], to_day=days[1], part_days=DAYS, period_days=PERIOD_DAYS
    )


def quantity(billing: Billing, code: str, charge: QuantityCharge) -> None:
    terms = billing.terms
    quantities = Quantities(terms, billing.measures)
    slices = charge_slices(
        charge, asked_rows(billing.periods, charge), quantities, billing.prices()
    )
    rows, piece, working = as_lines(charge, slices, quantities), col("slice"), col("working")
    if charge.each == "period":
        rows = rows.drop("from_day", "to_day").join(
            billing.periods.drop("estimated"), on="m", maintain_order="left"
        )
        piece = billing.weighted(piece)
        is_level = not terms.accrues(charge.quantity)
        shared = [billing.prorating("Charged" if is_level else "Band sizes")]
        working = notes(working, *shared * (is_level or bool(charge.bands)), billing.weighting())
    behind = filter(None, map(terms.quantities.get, terms.behind(charge.reads)))
    if any(q.take == "highest" and q.each != "month" and terms.is_gas(q.of[0]) for q in behind):
        billing.measures.warn_of_spread_reads()
    billing.add(
        *(code, charge, rows),
        quantity=piece,
        unit=unit_name(charge),
        rate=col("rate"),
        rule="35",
        citation=(col("source"), col("status")),
        detail=col("detail"),
        working=working,
    )
