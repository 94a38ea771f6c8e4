"""A grid of text, whatever file it came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from balancing.intake.core import limits

OVERFLOW = "overflow"  # marks rows that have more cells than the header
Select = Callable[[pl.LazyFrame], pl.LazyFrame]


@dataclass(frozen=True)
class Sheet:
    name: str  # as faults and facts cite it
    head: list[list[str]]  # the first rows, in which the header is looked for
    # Given how many rows to skip and how many columns to take, collects a selection from the
    # rest: `row`, OVERFLOW, and a column of text for each position, named by `cell`.
    body: Callable[[int, int, Select], pl.DataFrame]
    title: str = ""  # a worksheet's name
    separator: str | None = ","  # says how numbers may be written; None for a worksheet
    from_1904: bool = False  # the workbook counts its days from 1904
    table: str | None = None  # where the format itself says what the sheet holds
    meters: tuple[str, ...] | None = None  # where it has no meter column: ids that it may be for
    hidden: bool = False
    merged: tuple[tuple[int, int], ...] = ()  # cells over several rows: position and top row
    differences: Sequence[str] = ()  # from its own totals, once an unpivoted body is read


def cell(position: int) -> str:
    return f"cell {position}"


def grid_body(grid: pl.LazyFrame, first_row: int = 1) -> Callable[[int, int, Select], pl.DataFrame]:
    """The body of a grid whose first row has this number."""

    def body(skip: int, width: int, select: Select) -> pl.DataFrame:
        rows = grid.with_row_index("row", first_row).filter(pl.col("row") > skip)
        return select(rows.with_columns(pl.lit(False).alias(OVERFLOW))).collect(engine="streaming")

    return body


def head_of(grid: pl.DataFrame) -> list[list[str]]:
    return [[text or "" for text in row] for row in grid.head(limits.TITLE_ROWS).iter_rows()]


def cell_names(row: Sequence[object]) -> list[str]:
    return [cell(position) for position in range(len(row))]
