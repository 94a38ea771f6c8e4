"""Gas that the utility keeps for what is unaccounted for (rule 9)."""

import polars as pl

from balancing import units
from balancing.tariff.balancing import Retention


def _step(terms: Retention) -> int:
    return terms.step_dth.scaled(units.DTH) if terms.step_dth else 1


def retained(delivered: pl.Expr, terms: Retention) -> pl.Expr:
    step = _step(terms)
    divisor = units.WHOLE * step
    nudge = {"down": 0, "nearest": divisor // 2, "up": divisor - 1}[terms.rounding]
    product = units.wide(delivered) * terms.percent.scaled(units.PERCENT)
    rounded = ((product + nudge) // divisor).cast(pl.Int64) * step
    return pl.when(rounded > delivered).then(delivered).otherwise(rounded)


def gross_up(wanted: int, terms: Retention) -> int:
    """The least delivery, in the tariff's steps, that leaves `wanted` after retention."""
    step = _step(terms)
    kept = units.WHOLE - terms.percent.scaled(units.PERCENT)
    exact = wanted * units.WHOLE // (kept * step)
    reach = units.WHOLE // kept + 2  # rounding moves what is left by under one step
    tries = pl.int_range(max(0, exact - reach), exact + 2 * reach, dtype=pl.Int64) * step
    least: int = pl.select(tries.filter(tries - retained(tries, terms) >= wanted).min()).item()
    return least
