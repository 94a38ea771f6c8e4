"""The charge on a bill or statement that is not paid in time (rule 27)."""

from collections.abc import Iterable

from balancing import units
from balancing.tariff.operations import LateBlock


def late_charge(unpaid: int, blocks: Iterable[LateBlock]) -> int:
    """Cents on cents: each block's percentage of its part of the bill, rounded once."""
    total, lower = 0, 0
    for block in blocks:
        upper = (
            block.up_to_dollars.scaled(units.CENTS) if block.up_to_dollars else max(unpaid, lower)
        )
        total += max(0, min(unpaid, upper) - lower) * block.percent.scaled(units.PERCENT)
        lower = upper
    return units.divide(total, units.WHOLE)
