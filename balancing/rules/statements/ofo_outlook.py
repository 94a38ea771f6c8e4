"""What an OFO allows on a day to come, and what rule 12 would charge for a delivery."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from balancing import units
from balancing.rules.statements.ofo import ofo_lines
from balancing.rules.statements.prices import PriceBoard
from balancing.rules.statements.retention import gross_up, most_leaving, retained
from balancing.tariff.balancing import BalancingTerms


@dataclass(frozen=True)
class Charge:
    amount: int | None  # none if a price or a rate is missing
    status: str | None = None  # of the tariff's figures, if there is a line
    missing: str | None = None  # the cause's code


def band(orders: pl.DataFrame, terms: BalancingTerms, usage: int) -> tuple[int | None, int | None]:
    """The least and the most that can be delivered within the tolerance of all of a day's OFOs."""
    tolerance = units.percent_of(usage, pl.col("tolerance_pct"))
    short, long = orders.select(
        tolerance.filter(pl.col("direction") != allowed).min().alias(allowed)
        for allowed in ("long", "short")
    ).row(0)
    return (
        None if short is None else gross_up(usage - short, terms.retention),
        None if long is None else most_leaving(usage + long, terms.retention),
    )


def charges(
    orders: pl.DataFrame,
    terms: BalancingTerms,
    prices: PriceBoard,
    day: date,
    delivered: int,
    usages: Sequence[int],
) -> list[Charge]:
    """For each usage, the line that settlement would make. `orders` are those that bind the day."""
    # Each case is settled as a group of its own.
    cases = pl.DataFrame(
        {"group": [str(n) for n in range(len(usages))], "usage": usages},
        {"group": pl.String, "usage": pl.Int64},
    ).with_columns(gas_day=day, delivered=pl.lit(delivered, pl.Int64))
    gas = pl.col("delivered")
    days = cases.with_columns(
        daily_usage="usage",
        daily_imbalance=gas - retained(gas, terms.retention) - pl.col("usage"),
        spread=pl.lit(0, pl.Int64),
        rests_on_estimate=True,
    )
    bound = orders.drop("group").join(cases.select("group"), how="cross")
    lines, holds = ofo_lines(days, bound, terms, prices)
    found = {
        name: Charge(*rest) for name, *rest in lines.select("group", "amount", "status").rows()
    }
    found |= {name: Charge(None, None, cause["code"]) for name, cause in holds.rows()}
    return [found.get(name, Charge(0)) for name in cases["group"]]
