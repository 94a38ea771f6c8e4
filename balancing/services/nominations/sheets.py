"""Nominations and confirmations from a CSV file or a workbook, under the files' column names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from balancing.errors import BadInput, Fault
from balancing.facts import TABLES, Column
from balancing.intake import Source
from balancing.intake.cells.style import Style
from balancing.intake.findings import Findings, Unreadable
from balancing.intake.formats.detect import read_sheets
from balancing.intake.formats.sheet import OVERFLOW, Sheet, cell
from balancing.intake.typed import typed
from balancing.services.access import CONTROL, SUPPLIER, Caller, require
from balancing.services.context import Context
from balancing.services.nominations.confirming import Confirmation, Confirmed, confirm
from balancing.services.nominations.entering import Entry, Submission, nominate_many

MOST_ROWS = 10_000
_SHARED = [replace(column, default=None) for column in TABLES["nominations"].columns]
_NOMINATIONS = [
    *_SHARED,
    Column("last_day", "day", "The last gas day of a range", optional=True),
    Column("contract", "id", "The upstream contract", optional=True),
]
_CONFIRMATIONS = [*_SHARED, Column("reason", "text", "The pipeline's reason", optional=True)]


def is_confirmations(file_name: str) -> bool:
    return file_name.lower().startswith("confirmation")


def confirm_file(ctx: Context, caller: Caller, source: Source) -> list[Confirmed]:
    rows = [Confirmation(**row) for row in _rows(source, _CONFIRMATIONS)]
    return confirm(ctx, caller, rows, source.name)


def nominate_file(
    ctx: Context,
    caller: Caller,
    name: str,
    content: bytes,
    reason: str | None = None,
    *,
    partial: bool = False,
) -> Submission:
    """As `nominate_many`: these are live nominations, held to the deadlines, and not history."""
    require(caller, SUPPLIER, CONTROL)
    rows = _rows(Source(name, content), _NOMINATIONS)
    entries = [Entry(**{column.name: row[column.name] for column in _NOMINATIONS}) for row in rows]
    return nominate_many(ctx, caller, entries, reason, partial=partial)


def _rows(source: Source, columns: Sequence[Column]) -> list[dict[str, Any]]:
    found, names = Findings(), {column.name for column in columns}

    def known(header: list[str]) -> int:
        return len(names & set(map(_plain, header)))

    try:
        with TemporaryDirectory(prefix="citygate-") as scratch:
            sheets = [s for s in read_sheets(source, known, Path(scratch), found) if not s.hidden]
            tables = [(s, n) for s in sheets for n, row in enumerate(s.head, 1) if known(row) > 2]
            if len({sheet.name for sheet, _ in tables}) != 1:
                needed = ", ".join(column.name for column in columns if not column.optional)
                raise Unreadable(f"needs one table, under a header row of {needed}")
            sheet, header_row = tables[0]
            text = _text(sheet, header_row, columns, found)
    except Unreadable as error:
        raise BadInput([Fault(source.name, error.cause, error.row, error.column)]) from None
    except pl.exceptions.PolarsError:
        raise BadInput([Fault(source.name, "is damaged, and cannot be read")]) from None
    rows = typed(columns, text, Style(sheet.separator), found, daily=True)
    found.raise_faults()
    return rows.select("row", *names).to_dicts()


def _text(
    sheet: Sheet, header_row: int, columns: Sequence[Column], found: Findings
) -> pl.DataFrame:
    header = [_plain(name) for name in sheet.head[header_row - 1]]
    for column in columns:
        if header.count(column.name) > 1:
            raise Unreadable("is in the header twice", header_row, column.name)
        if column.name not in header and not column.optional:
            raise Unreadable("is missing", header_row, column.name)
    cells = {c.name: pl.col(cell(header.index(c.name))) for c in columns if c.name in header}
    filled = pl.any_horizontal(value.str.strip_chars() != "" for value in cells.values())
    text = sheet.body(
        header_row,
        len(header),
        lambda rows: rows.filter(filled).select("row", OVERFLOW, **cells).head(MOST_ROWS + 1),
    ).with_columns(file=pl.lit(sheet.name, pl.Categorical()))
    if not 0 < text.height <= MOST_ROWS:
        raise Unreadable(f"must have 1 to {MOST_ROWS:,} rows")
    found.refuse(text, pl.col(OVERFLOW), None, "has more cells than the header")
    return text


def _plain(heading: str) -> str:
    return "_".join(heading.lower().split())
