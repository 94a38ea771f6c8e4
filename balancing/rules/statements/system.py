"""The imbalance of all a tariff's groups together, which can exempt each from a premium."""

import polars as pl

from balancing import units
from balancing.facts import Facts
from balancing.gasday import Month
from balancing.rules.core.causes import month_cause
from balancing.rules.statements.cashout import BASIS_COLUMNS
from balancing.tariff.balancing import BalancingTerms, Tariff


def system_imbalance(
    facts: Facts, tariff: Tariff, terms: BalancingTerms, month: Month, totals: pl.DataFrame
) -> tuple[int | None, pl.Expr | None]:
    """The percentage as published, else as the groups' totals give it; or what is missing.

    A system that used no gas has no percentage, and lacks nothing.
    """
    published = facts.system.filter(
        pl.col("tariff") == tariff.id, pl.col("month") == month.first_day
    )
    if not published.is_empty():
        return published["imbalance_pct"].item(), None
    unknown = totals.filter(pl.col("imbalance").is_null())["group"].sort()
    if not unknown.is_empty():
        return None, month_cause("system_unknown", month, group=unknown[0])
    imbalance, basis = totals.select(
        pl.sum("imbalance", BASIS_COLUMNS.get(terms.cashout.percent_of, "usage"))
    ).row(0)
    return (units.divide(imbalance * units.WHOLE, basis) if basis else None), None
