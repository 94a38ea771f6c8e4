"""A layout: the columns that a sheet has, and how they become a table's rows."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from balancing.facts import Column
from balancing.intake.core.findings import Findings
from balancing.intake.map.saved_mappings import Mapping

# Columns that hold gas in whatever unit their header, or a `unit` column, names.
GAS_COLUMNS = ("quantity", "dth", "therms", "reading", "previous_reading", "current_reading")
_FIGURES = ("quantity", "dth", "therms", "price", "amount", "hdd")
Convert = Callable[[pl.DataFrame, Mapping, Findings], pl.DataFrame]


@dataclass(frozen=True)
class Layout:
    name: str
    table: str
    columns: tuple[Column, ...]
    convert: Convert | None = None
    needs: tuple[str, ...] = ()  # optional columns, of which one must be there all the same
    marker: str | None = None  # a header that only this layout has
    distinctive: bool = False  # its columns tell its table, whatever the file is called
    download: bool = False  # a customer's own file, which need not name the meter
    chained: bool = False  # a row depends on the one before, which may be in another file
    daily: bool = False
    ranged: bool = False  # a row may be for each day up to a `last_day`
    live: bool = False  # its sender sees no warnings, so no row may be left out

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.name == name), None)

    @property
    def figure(self) -> str | None:
        """The column that a row is about: its gas, price or amount."""
        return next((name for name in _FIGURES if self.column(name)), None)
