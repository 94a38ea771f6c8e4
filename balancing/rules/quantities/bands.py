"""Cutting a size into bands, for cash-out tiers and for charges alike."""

from collections.abc import Sequence

import polars as pl
from polars import col

from balancing import units
from balancing.tariff.figure import Figure

OPEN = 2**62  # beyond any quantity


def percent_bound(percent: Figure) -> pl.Expr:
    return units.percent_of(col("basis"), percent.scaled(units.PERCENT))


def cut(
    rows: pl.DataFrame,
    bounds: Sequence[pl.Expr],
    *,
    whole: bool,
    upper_owns: bool = False,
    chosen_by: str = "size",
) -> pl.DataFrame:
    """A row for each `band`, counted from 0, that has a `slice` of a row's `size`.

    `bounds` end all bands but the last. One that is under an earlier one leaves its band empty,
    and one that is not known ends nothing. Each slice has its band's `lower` and `upper` end.
    """
    ends = {f"end {n}": end.cast(pl.Int64).fill_null(OPEN) for n, end in enumerate(bounds)}
    zero = pl.lit(0, pl.Int64)
    rising = [pl.max_horizontal(zero, *list(ends)[: n + 1]) for n in range(len(ends))]
    edges = {
        "band": pl.concat_list(pl.lit(n, pl.Int64) for n in range(len(ends) + 1)),
        "lower": pl.concat_list(zero, *rising),
        "upper": pl.concat_list(*rising, pl.lit(OPEN, pl.Int64)),
    }
    banded = rows.with_columns(**ends).lazy().with_columns(**edges).drop(ends).explode(*edges)
    size, pick, lower, upper = col("size"), col(chosen_by), col("lower"), col("upper")
    if whole:
        above, below = (
            (pick >= lower, pick < upper) if upper_owns else (pick > lower, pick <= upper)
        )
        piece = size * ((above | (col("band") == 0)) & below)
    else:
        piece = pl.min_horizontal(upper, size) - lower
    return banded.with_columns(slice=piece).filter(col("slice") > 0).collect()


def band_words(lower: tuple[str, str] | None, upper: tuple[str, str] | None) -> str:
    """Each end is its amount and what that is of, as ("5%", " of usage")."""
    if lower and upper and lower[1] == upper[1]:
        lower = (lower[0], "")
    ends = [f"{word} {''.join(end)}" for word, end in (("over", lower), ("up to", upper)) if end]
    return f", {' and '.join(ends)}" if ends else ""
