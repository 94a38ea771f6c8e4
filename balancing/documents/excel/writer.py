"""Writing frames as worksheets."""

import io
import textwrap
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Literal

import polars as pl
import xlsxwriter

from balancing import units

Kind = Literal["text", "day", "count", "dth", "therms", "quantity", "rate", "money"]
MOST_ROWS = 1_048_573  # between the header and the totals; Excel opens no more

_SCALES = {
    "count": 0,
    "dth": units.DTH,
    "therms": units.THERMS,
    "quantity": units.QUANTITY,
    "rate": units.RATE,
    "money": units.CENTS,
}
_FORMATS = {
    "text": "@",
    "day": "yyyy-mm-dd",
    "count": "0",
    "dth": "#,##0.0000",
    "therms": "#,##0.000",
    "quantity": "#,##0.0000",
    "rate": "$#,##0.00####",
    "money": "$#,##0.00",
}
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#17385A"}
_WIDEST = 60
_LINE_HEIGHT = 15


@dataclass(frozen=True)
class Column:
    title: str
    name: str  # in the frame
    kind: Kind = "text"
    summed: bool = False  # a row of totals follows the others


# What rows get from the directory.
ACCOUNT_NAMES = [Column("Name", "account_name"), Column("Account number", "account_number")]
SITE_NAME = Column("Site", "site_name")


@dataclass(frozen=True)
class Sheet:
    title: str
    columns: list[Column]
    rows: pl.DataFrame

    def totals(self) -> pl.DataFrame:
        """One row. A column that is not summed, or has no figure, has null."""
        sums = (
            pl.when(pl.col(c.name).is_not_null().any()).then(pl.sum(c.name))
            if c.summed
            else pl.lit(None)
            for c in self.columns
        )
        return self.rows.select(
            each.alias(c.name) for each, c in zip(sums, self.columns, strict=True)
        )


Summary = list[tuple[str, str | int | date, Kind]]


def write_workbook(title: str, caution: str | None, summary: Summary, sheets: list[Sheet]) -> bytes:
    """A summary, then each sheet that has rows. One too long for Excel goes on in more sheets."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"constant_memory": True}) as book:
        # A fixed date, so that the same documents give the same bytes.
        book.set_properties({"title": title, "created": datetime(2000, 1, 1, tzinfo=UTC)})
        writer = _Writer(book, caution)
        writer.summary(title, summary)
        for sheet in sheets:
            for number, rows in enumerate(sheet.rows.iter_slices(MOST_ROWS), 1):
                name = sheet.title if number == 1 else f"{sheet.title} ({number})"
                writer.table(Sheet(name, sheet.columns, rows))
    return out.getvalue()


def as_text(columns: list[Column], rows: pl.DataFrame) -> list[dict[str, str | None]]:
    """Figures with all their decimals, for a page or for JSON."""

    def text(value: Any, kind: Kind) -> str:
        return f"{units.decimal(value, _SCALES[kind]):f}" if kind in _SCALES else str(value)

    return [
        {c.name: None if row[c.name] is None else text(row[c.name], c.kind) for c in columns}
        for row in rows.iter_rows(named=True)
    ]


class _Writer:
    def __init__(self, book: Any, caution: str | None) -> None:
        self.book, self.caution = book, caution
        self.formats = {kind: book.add_format({"num_format": f}) for kind, f in _FORMATS.items()}
        self.formats["day"].set_align("left")

    def _sheet(self, name: str) -> Any:
        sheet = self.book.add_worksheet(f"Draft {name.lower()}" if self.caution else name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def summary(self, title: str, rows: Summary) -> None:
        sheet, add = self._sheet("Summary"), self.book.add_format
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 26)
        sheet.set_column(1, 1, _WIDEST)
        _put(sheet, 0, 0, title, "text", add({"bold": True, "font_size": 14}))
        if self.caution:
            sheet.write_string(1, 0, self.caution, add({"bold": True, "font_color": "#9A2A12"}))
        for row, (label, value, kind) in enumerate(rows, 3):
            style = {
                "num_format": _FORMATS[kind],
                "align": "left",
                "valign": "top",
                "text_wrap": True,
            }
            if (lines := len(textwrap.wrap(str(value), _WIDEST - 5))) > 1:
                sheet.set_row(row, lines * _LINE_HEIGHT)  # LibreOffice does not fit it by itself
            sheet.write_string(row, 0, label, add({"bold": True, "valign": "top"}))
            _put(sheet, row, 1, value, kind, add(style))

    def table(self, table: Sheet) -> None:
        sheet, columns, rows = self._sheet(table.title), table.columns, table.rows
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, rows.height, len(columns) - 1)
        header = self.book.add_format(_HEADER)
        over_figures = self.book.add_format(_HEADER | {"align": "right", "indent": 2})
        for at, column in enumerate(columns):
            longest = rows.select(pl.col(column.name).cast(pl.String).str.len_chars().max()).item()
            # Room for a number's separators and decimals, and for the header's filter button.
            width = max((longest or 0) + (2 if column.kind in ("text", "day") else 8), 10)
            sheet.set_column(at, at, min(max(width, len(column.title) + 4), _WIDEST))
            sheet.write_string(
                0, at, column.title, over_figures if column.kind in _SCALES else header
            )
        kinds = [(at, c.kind, self.formats[c.kind]) for at, c in enumerate(columns)]
        for row, values in enumerate(rows.select(c.name for c in columns).iter_rows(), 1):
            for (at, kind, style), value in zip(kinds, values, strict=True):
                if value is not None:
                    _put(sheet, row, at, value, kind, style)
        if any(column.summed for column in columns):
            self._totals(sheet, table)

    def _totals(self, sheet: Any, table: Sheet) -> None:
        """After an empty row, so that sorting and filtering leave them alone."""
        row, (_, *sums) = table.rows.height + 2, table.totals().row(0)
        sheet.write_string(row, 0, "Total", self.book.add_format({"bold": True}))
        for at, (column, value) in enumerate(zip(table.columns[1:], sums, strict=True), 1):
            if value is not None:
                style = self.book.add_format({"bold": True, "num_format": _FORMATS[column.kind]})
                _put(sheet, row, at, value, column.kind, style)


def _put(sheet: Any, row: int, at: int, value: Any, kind: Kind, style: Any) -> None:
    if kind == "day":
        sheet.write_datetime(row, at, value, style)
    elif kind != "text":
        sheet.write_number(row, at, units.decimal(value, _SCALES[kind]), style)
    elif value.startswith("<r>"):
        # XlsxWriter would copy this into the file as XML; in pieces, it escapes it.
        sheet.write_rich_string(row, at, value[0], value[1], value[2:], style)
    else:
        sheet.write_string(row, at, value, style)
