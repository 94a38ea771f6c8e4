"""A column of cells, held as its distinct spellings so that each is read only once."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import polars as pl

_FEW = 500


def stripped(name: str | list[str]) -> pl.Expr:
    return pl.col(name).cast(pl.String).str.strip_chars()


class Unclear(Exception):
    """A cell that cannot be read. The message follows the cell's text in a fault."""


@dataclass(frozen=True)
class Reading:
    """What was made of each spelling. An empty cell has neither value nor cause."""

    values: pl.Series
    causes: pl.Series | None = None
    local: pl.Series | None = None  # of times: which are on a wall clock, with no offset


@dataclass(frozen=True)
class Cells:
    spellings: pl.Series
    codes: pl.Series | None  # each row's place in `spellings`; None if they are the rows

    @classmethod
    def of(cls, column: pl.Series) -> "Cells":
        """A Categorical column must have categories of its own, as `coded` gives."""
        if not isinstance(column.dtype, pl.Categorical):
            return cls(column, None)
        codes = column.to_physical().rechunk()
        last = codes.max()
        count = last + 1 if isinstance(last, int) else 0
        if count < _FEW:
            return cls(
                pl.Series(column.name, list(islice(column.dtype.categories, count)), pl.String),
                codes,
            )
        every = pl.int_range(count, dtype=pl.UInt32, eager=True)
        return cls(every.cat.to(column.dtype).cast(pl.String), codes)

    def spread(self, values: pl.Series) -> pl.Series:
        """From a value for each spelling to a value for each row."""
        if self.codes is None:
            return values
        if values.len() == 1 and not self.codes.has_nulls():
            return values.new_from_index(0, self.codes.len())
        return values.gather(self.codes)


def coded() -> pl.Categorical:
    return pl.Categorical(pl.Categories.random())


def recode(column: pl.Series, ids: pl.Enum) -> pl.Series:
    """A column of ids as an Enum; null where the id is not in it."""
    kind = column.dtype
    if kind == ids:
        return column
    if isinstance(kind, pl.Categorical) and not kind.categories.is_global():
        cells = Cells.of(column)
        return cells.spread(cells.spellings.cast(ids, strict=False)).rename(column.name)
    return column.cast(pl.String).cast(ids, strict=False)


def read_each(texts: pl.Series, read: Callable[[str], object], dtype: pl.DataType) -> Reading:
    values: list[object] = []
    causes: dict[int, str] = {}
    for index, text in enumerate(texts.to_list()):
        try:
            values.append(None if text is None else read(text))
        except Unclear as cause:
            values.append(None)
            causes[index] = str(cause)
    listed = pl.Series(map(causes.get, range(len(values))), dtype=pl.String) if causes else None
    return Reading(pl.Series(values, dtype=dtype), listed)
