"""Rounding, and the line that every charge comes to."""

from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

ZERO, ONE = Decimal(0), Decimal(1)
CENT, THOUSANDTH, TEN_THOUSANDTH, MILLIONTH = (Decimal(10) ** -n for n in (2, 3, 4, 6))


class Held(Exception):
    """Something that a statement or a bill needs is missing. The argument says what kind."""


def cents(value):
    return value.quantize(CENT, ROUND_HALF_UP)


def therms(value):
    return value.quantize(THOUSANDTH, ROUND_HALF_UP)


def four_places(value):
    """Dekatherms, and an average price."""
    return value.quantize(TEN_THOUSANDTH, ROUND_HALF_UP)


def six_places(value):
    """A rate."""
    return value.quantize(MILLIONTH, ROUND_HALF_UP)


class Line(NamedTuple):
    code: str
    quantity: Decimal
    rate: Decimal

    @property
    def amount(self):
        return cents(self.quantity * self.rate)
