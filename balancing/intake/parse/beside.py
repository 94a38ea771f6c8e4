"""Names and addresses in a file of meters or groups. They take only columns that no fact needs."""

import polars as pl

from balancing.intake.core.findings import Findings
from balancing.intake.detect.names import ranks
from balancing.intake.map.directory import BESIDE, NOT_TAKEN
from balancing.intake.parse.cells.style import Style
from balancing.intake.parse.typed import typed
from balancing.intake.parse.unread import Unread


def take_beside(text: pl.DataFrame, unread: Unread) -> pl.DataFrame:
    """The text with those columns under their own names, and typed by `typed_beside`."""
    table = unread.header.layout.table
    claims = sorted(
        (rank, cell, column.name)
        for column in BESIDE.get(table, ())
        for cell, heading in unread.columns.items()
        if (rank := ranks(table, column).get(heading.names[0])) is not None
    )
    for _, cell, name in claims:
        if cell in unread.columns and name not in text.columns:
            del unread.columns[cell]
            unread.used[cell] = name
            text = text.with_columns(pl.col(cell).alias(name))
    return text


def typed_beside(text: pl.DataFrame, table: str, style: Style, found: Findings) -> list[pl.Series]:
    """They price nothing, so a cell that cannot be read is a warning, and stops no import."""
    columns = [column for column in BESIDE.get(table, ()) if column.name in text.columns]
    if not columns:
        return []
    own = Findings()
    rows = typed(columns, text, style, own)
    for fault in own.faults:
        found.warn(NOT_TAKEN, fault.file, f"left out, at {fault}")
    return [rows[column.name] for column in columns]
