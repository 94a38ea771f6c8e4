"""A column of cells, held as its distinct spellings so that each is read only once."""

from dataclasses import dataclass

import polars as pl

TEXT = pl.col("text")
VALUE = pl.col("value")
CAUSE = pl.col("cause")
NO_CAUSE = pl.lit(None, pl.String)


@dataclass(frozen=True)
class Cells:
    spellings: pl.Series
    codes: pl.Series | None  # each row's place in `spellings`; None if they are the rows

    @classmethod
    def of(cls, column: pl.Series) -> "Cells":
        """A Categorical column must have categories of its own, as `coded` gives."""
        if not isinstance(column.dtype, pl.Categorical):
            return cls(column.rename("text"), None)
        codes = column.to_physical()
        spellings = column.dtype.categories.to_series().rename("text").rechunk()
        return cls(spellings, codes)

    def spread(self, values: pl.Series) -> pl.Series:
        """From a value for each spelling to a value for each row."""
        return values if self.codes is None else values.gather(self.codes)


def coded() -> pl.Categorical:
    return pl.Categorical(pl.Categories.random())


def recode(column: pl.Series, ids: pl.Enum) -> pl.Series:
    """A column of ids as an Enum; null where the id is not in it."""
    if column.dtype == ids:
        return column
    if isinstance(column.dtype, pl.Categorical) and not column.dtype.categories.is_global():
        cells = Cells.of(column)
        return cells.spread(cells.spellings.cast(ids, strict=False)).rename(column.name)
    return column.cast(pl.String).cast(ids, strict=False)
