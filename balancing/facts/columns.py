"""How a kind of fact is described, once, for files, the database and the API."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import polars as pl

Kind = Literal["id", "text", "day", "month", "moment", "number", "flag", "choice"]

# Where a fact came from. `row` counts as a spreadsheet does: the first line of the file is 1.
ORIGIN: dict[str, pl.DataType] = {"file": pl.Categorical(), "row": pl.UInt32()}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    optional: bool = False
    default: str | bool | date | None = None  # what an empty optional cell stands for
    refers_to: str | None = None  # the table whose key this id is
    choices: tuple[str, ...] = ()
    scale: int = 0  # numbers are integers holding this many decimals
    least: int = 0  # limits are in whole units, and keep 64-bit sums from wrapping
    most: int = 0

    @cached_property
    def dtype(self) -> pl.DataType:
        """A month is its first day, and a moment is in UTC."""
        match self.kind:
            case "id" | "text":
                return pl.String()
            case "day" | "month":
                return pl.Date()
            case "moment":
                return pl.Datetime("us", "UTC")
            case "number":
                return pl.Int64()
            case "flag":
                return pl.Boolean()
            case "choice":
                return pl.Enum(self.choices)


@dataclass(frozen=True)
class Table:
    name: str
    key: tuple[str, ...]  # never null: an optional key column has a default
    columns: tuple[Column, ...]
    settled: bool = True  # whether a row can change an amount

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def schema(self) -> dict[str, pl.DataType]:
        return {column.name: column.dtype for column in self.columns} | ORIGIN

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)
