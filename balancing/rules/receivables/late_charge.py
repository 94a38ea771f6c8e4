"""The charge on a bill that is not paid in time (rule 27)."""

from balancing import units
from balancing.tariff.rate import Payment


def late_charge(unpaid: int, terms: Payment) -> int:
    """Cents on cents: each block's percentage of its part of the bill, rounded once."""
    total, lower = 0, 0
    for block in terms.late_charge:
        upper = (
            block.up_to_dollars.scaled(units.CENTS) if block.up_to_dollars else max(unpaid, lower)
        )
        total += max(0, min(unpaid, upper) - lower) * block.percent.scaled(units.PERCENT)
        lower = upper
    return units.divide(total, units.WHOLE)
