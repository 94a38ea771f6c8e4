"""Another system's billed amounts, for a parallel run. They are compared, and never stored."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import polars as pl
from polars import col

from balancing import units
from balancing.errors import BadInput, Fault
from balancing.facts import TABLES, Column
from balancing.gasday import Month
from balancing.intake.cells.style import Style
from balancing.intake.findings import Findings, Unreadable, quoted
from balancing.intake.formats.detect import open_sheets
from balancing.intake.formats.sheet import Sheet
from balancing.intake.header import find_header, known_names
from balancing.intake.layouts.layout import Layout
from balancing.intake.recognition import header_faults
from balancing.intake.sheet_rows import typed_rows
from balancing.intake.source import Given, Source, gather

_COLUMNS = (
    replace(TABLES["trades"].column("month"), optional=True),
    Column("code", "text", "The charge; empty for a whole statement or bill", optional=True),
    TABLES["charges"].column("amount"),
)
# The party's column also answers to the names that a meter's or a group's does.
_LAYOUTS = [
    Layout(name, "party", (Column(name, "id", "A group or a meter"), *_COLUMNS))
    for name in ("party", "meter", "group")
]
_KEPT = ("file", "row", "party", "month", "code", "amount")
_TOTAL = r"(?i)^(grand )?totals?:?$"


def read_billed(given: Iterable[Given], month: Month | None) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of month, party, code and amount, and warnings. Raises BadInput with every fault.

    `month` is that of the rows that name none.
    """
    found, sources = Findings(), gather(given)
    parts = [part for source in sources for part in _read_file(source, found)]
    found.raise_faults()
    if not sum(part.height for part in parts):
        names = ", ".join(source.name for source in sources) or "The billed file"
        raise BadInput([Fault(names, "has no billed amounts")])
    default = pl.lit(month and month.first_day, pl.Date)
    rows = pl.concat(parts).with_columns(col("month").fill_null(default))
    found.refuse(rows, col("month").is_null(), "month", "is empty, and no one month was asked for")
    has_lines = col("code").is_not_null().any().over("month", "party")
    cause = "is empty, but other rows of this party have codes; as a total it would count twice"
    found.refuse(rows, col("code").is_null() & has_lines, "code", cause)
    found.raise_faults()
    repeats = rows.filter(~pl.struct("month", "party", "code", "amount").is_first_distinct())
    told = pl.format("row {} of {} repeats another; both are counted", "row", "file")
    found.warn_each(repeats, col("party"), told)
    return rows.select("month", "party", "code", "amount"), found.warnings()


def _read_file(source: Source, found: Findings) -> list[pl.DataFrame]:
    try:
        with open_sheets(source, partial(known_names, source.mapping()), found) as sheets:
            return _read_sheets(source, sheets, found)
    except Unreadable as error:
        found.faults.append(Fault(source.name, error.cause, error.row, error.column))
    return []


def _read_sheets(source: Source, sheets: list[Sheet], found: Findings) -> list[pl.DataFrame]:
    parts, unread = [], []
    for sheet in sheets:
        mapping = source.mapping(sheet.title)
        if mapping.skip or not any(any(row) for row in sheet.head):
            continue
        header = find_header(sheet.head, _LAYOUTS, mapping, False)
        if sheet.hidden:
            unread.append(Fault(sheet.name, "is hidden"))
        elif header is None:
            unread.append(Fault(sheet.name, "has no header row with the columns party, amount", 1))
        elif faults := header_faults(sheet, header, mapping):
            (unread if header.missing else found.faults).extend(faults)
        else:
            style = Style(sheet.separator, sheet.from_1904)
            rows = typed_rows(sheet, header, mapping, style, found)
            for remark in dict.fromkeys(style.remarks):
                found.warn(sheet.name, remark)
            named = rows.rename({header.layout.name: "party"})
            parts.append(_without_total(named.select(_KEPT), found))
    if not parts:
        found.faults += unread
    for fault in unread:
        found.warn(fault.file, f"was not read: {fault.column or 'it'} {fault.cause}")
    return parts


def _without_total(rows: pl.DataFrame, found: Findings) -> pl.DataFrame:
    is_total = col("party").str.contains(_TOTAL).fill_null(False)
    kept = rows.filter(~is_total)
    for row in rows.filter(is_total).drop_nulls("amount").tail(1).iter_rows(named=True):
        if (added := int(kept["amount"].sum())) != row["amount"]:
            found.warn(
                row["file"],
                f"row {row['row']} gives {quoted(row['party'])} as {units.dollars(row['amount'])},"
                f" but the rows add up to {units.dollars(added)}",
            )
    return kept
