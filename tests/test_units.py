from decimal import ROUND_HALF_UP, Decimal, localcontext

import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from balancing import units


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.integers(-(10**14), 10**14), st.integers(-(10**11), 10**11))
@example(4197500, -1500000)
@example(100000, 100500)
def test_an_amount_is_rounded_once_half_away_from_zero(quantity, rate):
    with localcontext(prec=50):
        expected = int(Decimal(quantity * rate).scaleb(-8).quantize(1, ROUND_HALF_UP))
    frame = pl.DataFrame({"quantity": [quantity], "rate": [rate]})

    assert units.divide(quantity * rate, 10**8) == expected
    assert frame.select(units.amount(pl.col("quantity"), pl.col("rate"))).item() == expected


@pytest.mark.parametrize(("value", "text"), [(0, "0"), (-15, "-0.0015"), (1_000_000, "100")])
def test_numbers_are_written_plainly(value, text):
    assert units.plain(value, 4) == text == pl.select(units.as_text(pl.lit(value), 4)).item()


def test_a_digit_is_never_dropped():
    with pytest.raises(ValueError, match="more than 3 decimals"):
        units.scaled("1.0005", 3)
