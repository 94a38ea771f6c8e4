"""Exact numbers: scaled integers, and the one way to round them.

Gas is counted in thousandths of a therm, which are also ten-thousandths of a dekatherm, so the
same integer reads as therms at scale `THERMS` and as dekatherms at scale `DTH`.
"""

from decimal import Decimal
from fractions import Fraction

import polars as pl

# Scales: the number of decimals that an integer of each kind holds.
THERMS = 3
DTH = 4
QUANTITY = 4  # a line's quantity, in the line's own unit
RATE = 6
CENTS = 2
PERCENT = 4
FACTOR = 6
DEGREE_DAYS = 2

ONE: int = 10**QUANTITY
WHOLE: int = 100 * 10**PERCENT
RATE_PER_CENT: int = 10 ** (RATE - CENTS)
QUANTITY_PER_GAS: int = 10 ** (QUANTITY - THERMS)  # gas to a line's quantity in therms
QUANTITY_PER_CENT: int = 10 ** (QUANTITY - CENTS)  # cents to a line's quantity in dollars
_PRODUCT_PER_CENT: int = 10 ** (QUANTITY + RATE - CENTS)

Operand = pl.Expr | int


def scaled(value: Decimal | int | str, scale: int) -> int:
    """`value` as an integer at `scale`. Raises ValueError rather than drop a digit."""
    numerator, denominator = (
        Fraction(value) if isinstance(value, str) else value
    ).as_integer_ratio()
    exact, rest = divmod(numerator * 10**scale, denominator)
    if rest:
        raise ValueError(f"{value} has more than {scale} decimals")
    return int(exact)


def decimal(value: int, scale: int) -> Decimal:
    return Decimal(f"{value}e-{scale}")


def plain(value: int, scale: int) -> str:
    """Decimal text with no trailing zeros, as in `1442.69` or `3`."""
    text = f"{decimal(value, scale):f}"
    return text.rstrip("0").rstrip(".") if scale else text


def grouped(value: int, scale: int, least: int = 0) -> str:
    """With thousands separators, and trailing zeros only up to `least` decimals."""
    whole, _, decimals = f"{decimal(value, scale):,f}".partition(".")
    decimals = decimals.rstrip("0").ljust(least, "0")
    return f"{whole}.{decimals}" if decimals else whole


def dollars(cents: int) -> str:
    """Money for people, as in `-$1,250.00`."""
    return f"{'-' if cents < 0 else ''}${decimal(abs(cents), CENTS):,}"


def divide(numerator: int, denominator: int) -> int:
    """The quotient, rounded half away from zero. The denominator is positive."""
    size = (2 * abs(numerator) + denominator) // (2 * denominator)
    return size if numerator >= 0 else -size


def as_percent(part: int, whole: int, decimals: int = 1) -> int:
    step: int = 10 ** (PERCENT - decimals)
    return divide(part * WHOLE, whole * step) * step


def percent_as_rate(percent: int) -> int:
    """The rate of a line whose quantity is dollars."""
    return divide(percent * 10**RATE, WHOLE)


def wide(value: Operand) -> pl.Expr:
    """128 bits for a product: Polars lets 64-bit arithmetic wrap silently."""
    return pl.lit(value, pl.Int128) if isinstance(value, int) else value.cast(pl.Int128)


def share(value: Operand, numerator: Operand, denominator: Operand) -> pl.Expr:
    """value × numerator / denominator, rounded half away from zero; null over zero."""
    product, divisor = wide(value) * wide(numerator), wide(denominator)
    # Floor division rounds a half up; taking one from a negative product sends it down instead.
    twice = product * 2 - (product < 0).cast(pl.Int128)
    return ((twice + divisor) // (divisor * 2)).cast(pl.Int64)


def percent_of(value: Operand, percent: Operand) -> pl.Expr:
    return share(value, percent, WHOLE)


def apportion(rows: pl.DataFrame, whole: int, weight: str, *ties: str) -> pl.DataFrame:
    """With `part`, which adds up to `whole`. What rounding down leaves over goes to the largest
    remainders, and among equals to the first by `ties`.
    """
    product, total = wide(pl.col(weight)) * whole, pl.sum(weight)
    floor = (product // total).cast(pl.Int64)
    rows = rows.sort(product % total, *ties, descending=[True, *[False] * len(ties)])
    return rows.with_columns(part=floor + (pl.int_range(pl.len()) < whole - floor.sum()))


def amount(quantity: Operand, rate: Operand) -> pl.Expr:
    """A line's cents."""
    return share(quantity, rate, _PRODUCT_PER_CENT)


def as_decimal(value: pl.Expr, scale: int) -> pl.Expr:
    """A scaled integer column as a Polars Decimal of the same value."""
    return wide(value).reinterpret(dtype=pl.Decimal(38, scale))


def as_text(value: pl.Expr, scale: int) -> pl.Expr:
    """`plain`, on columns."""
    text = as_decimal(value, scale).cast(pl.String)
    return text.str.strip_chars_end("0").str.strip_chars_end(".") if scale else text
