"""Coding a sheet's repetitive columns as they are read, so that each spelling is held once.

Looking a cell up costs ten times as much as comparing it. So a cell that is as expected (the one
unit of the first rows, or a last day that is its first) is left out, and put back afterwards.
"""

import polars as pl
from polars import col

from balancing.facts import Column
from balancing.intake.detect.formats.sheet import Sheet, cell
from balancing.intake.detect.header import Header
from balancing.intake.parse.cells.column import Cells, coded

_ENOUGH_ROWS = 20  # to expect anything of the rest


class Coding:
    def __init__(self, sheet: Sheet, header: Header) -> None:
        self._places = places = header.places
        columns = (column for column in header.layout.columns if column.name in places)
        self._kinds = {c.name: coded() for c in columns if _repeats(c, header.layout.table)}
        rows = [row for row in sheet.head[header.row :] if len(row) > max(places.values())]
        first = {name: [row[at] for row in rows] for name, at in places.items()}
        enough = len(rows) >= _ENOUGH_ROWS
        self._daily = enough and "last_day" in first and first["last_day"] == first.get("first_day")
        self._usual = {
            name: first[name][0]
            for name in self._kinds
            if enough and len(set(first[name])) == 1 and not (self._daily and name == "last_day")
        }

    def selected(self, name: str) -> pl.Expr:
        """A column as it is to be collected from the sheet's body."""
        text = col(cell(self._places[name]))
        if name in self._usual:
            text = pl.when(text.fill_null("") != self._usual[name]).then(text.fill_null(""))
        elif self._daily and name == "last_day":
            differs = text.ne_missing(col(cell(self._places["first_day"])))
            text = pl.when(differs).then(text.fill_null(""))
        return (text.cast(self._kinds[name]) if name in self._kinds else text).alias(name)

    def restored(self, text: pl.DataFrame) -> pl.DataFrame:
        """The collected columns with every cell, and in one piece: codes are gathered by often."""
        for name, kind in self._kinds.items():
            given = text[name]
            expected = given.null_count()
            if expected and name in self._usual:
                usual = pl.Series([self._usual[name]]).cast(kind).new_from_index(0, given.len())
                given = usual if expected == given.len() else _or_else(given, usual)
            elif self._daily and name == "last_day" and expected == given.len():
                given = text["first_day"]
            elif self._daily and name == "last_day":
                first = Cells.of(text["first_day"])
                given = _or_else(given, first.spread(first.spellings.cast(kind)))
            text = text.with_columns(given.rechunk().alias(name))
        return text


def _or_else(given: pl.Series, expected: pl.Series) -> pl.Series:
    return given.zip_with(given.is_not_null(), expected)


def _repeats(column: Column, table: str) -> bool:
    """Whether a column has few spellings for its rows, so that coding it pays."""
    if column.name in ("meter", "customer"):
        return table in ("reads", "intervals")
    return column.kind != "number"
