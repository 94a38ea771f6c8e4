"""From columns of text to typed columns, with a fault for each cell that cannot be read."""

from collections.abc import Sequence

import polars as pl
from polars import col

from balancing.facts import Column
from balancing.intake.check.local_times import is_local
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.parse.cells.column import Cells, Reading, coded
from balancing.intake.parse.cells.dates import Spacing, date_order, read_dates
from balancing.intake.parse.cells.numbers import read_numbers, read_plain
from balancing.intake.parse.cells.style import Style
from balancing.intake.parse.cells.words import read_text, read_word, tidy

FAULTY = "is faulty"  # a column, present only if some row has a fault
_DATED = ("day", "month", "moment")


def typed(
    columns: Sequence[Column],
    text: pl.DataFrame,
    style: Style,
    found: Findings,
    *,
    daily: bool = False,
    many: bool = False,
) -> pl.DataFrame:
    """`text` has `file`, `row` and some of the columns.

    `daily` rows are expected for most days. With `many` rows to a meter, `meter` stays coded.
    """
    present = [column for column in columns if column.name in text.columns]
    dated = {c.name: _cells(text[c.name], c) for c in present if c.kind in _DATED}
    spellings = (spelling for cells in dated.values() for spelling in cells.spellings.drop_nulls())
    order = date_order(spellings, style, _spacing("first_day" in dated, daily, many))
    out, faulty = [text["file"], text["row"]], []
    for column in present:
        cells, reading = _read(text[column.name], column, dated.get(column.name), order, style)
        if not (many and column.name == "meter"):
            values = cells.spread(reading.values).rename(column.name).rechunk()
        elif reading.values.equals(Cells.of(text["meter"]).spellings):
            values = text["meter"]
        else:
            values = cells.spread(reading.values.cast(coded())).rename(column.name)
        if reading.causes is not None or (not column.optional and values.has_nulls()):
            faulty.append(_report(column, text, cells, reading, found))
        out.append(values if column.default is None else values.fill_null(column.default))
        if reading.local is not None:
            out.append(cells.spread(reading.local).rename(is_local(column.name)))
    frame = with_defaults(pl.DataFrame(out), columns)
    if any(rows.any() for rows in faulty):
        return frame.with_columns(pl.any_horizontal(faulty).alias(FAULTY))
    return frame


def _spacing(has_first_day: bool, daily: bool, many: bool) -> Spacing:
    if daily:
        return "days"
    if many and has_first_day:
        return "bills"
    return "starts" if many or has_first_day else "any"


def with_defaults(frame: pl.DataFrame, columns: Sequence[Column]) -> pl.DataFrame:
    absent = [column for column in columns if column.name not in frame.columns]
    if not absent:
        return frame
    return frame.with_columns(pl.lit(c.default, c.dtype).alias(c.name) for c in absent)


def _cells(text: pl.Series, column: Column) -> Cells:
    if text.dtype == pl.String and column.kind not in ("id", "text") and text.len() > 1:
        text = text.cast(coded())
    cells = Cells.of(text)
    return Cells(tidy(cells.spellings.rename("text"), column), cells.codes)


def _read(
    text: pl.Series, column: Column, cells: Cells | None, order: str | None, style: Style
) -> tuple[Cells, Reading]:
    if column.kind == "number":
        text = text.cast(pl.String)
        if (plain := read_plain(text, column, style)) is not None:
            return Cells(text, None), Reading(plain)
    cells = cells or _cells(text, column)
    if column.kind == "number":
        return cells, read_numbers(cells.spellings, column, style)
    if column.kind in _DATED:
        return cells, read_dates(cells.spellings, column, order, style)
    if column.kind in ("id", "text"):
        return cells, read_text(cells.spellings, column)
    return cells, read_word(cells.spellings, column)


def _report(
    column: Column, text: pl.DataFrame, cells: Cells, reading: Reading, found: Findings
) -> pl.Series:
    """Which rows have a fault in this column."""
    empty = cells.spread(cells.spellings.is_null()).fill_null(True) & (not column.optional)
    found.refuse(text.select("file", "row"), empty, column.name, "is empty")
    if reading.causes is None:
        return empty
    unclear = cells.spread(reading.causes.is_not_null()).fill_null(False)
    at = unclear.arg_true() if cells.codes is None else cells.codes.filter(unclear)
    rows = text.select("file", "row").filter(unclear)
    rows = rows.with_columns(text=cells.spellings.gather(at), cause=reading.causes.gather(at))
    found.refuse(
        rows, col("cause").is_not_null(), column.name, lambda r: f"{quoted(r['text'])} {r['cause']}"
    )
    return empty | unclear
