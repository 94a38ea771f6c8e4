"""Files that hold no table of facts, read with the same spellings as those that do."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from balancing.errors import Fault
from balancing.intake.core.findings import Findings, Unreadable
from balancing.intake.core.source import Source
from balancing.intake.detect.across import find_in
from balancing.intake.detect.formats.file_type import open_sheets
from balancing.intake.detect.formats.sheet import Sheet
from balancing.intake.detect.header import known_names
from balancing.intake.detect.recognition import header_faults
from balancing.intake.map.layout import Layout
from balancing.intake.parse.cells.style import Style
from balancing.intake.parse.sheet_rows import typed_rows


def read_side_table(
    source: Source, layouts: Sequence[Layout], found: Findings
) -> list[pl.DataFrame]:
    """The rows of each sheet that is in one of the layouts. Faults go to `found`."""
    try:
        with open_sheets(source, partial(known_names, source.mapping()), found) as sheets:
            return _read_sheets(source, sheets, layouts, found)
    except Unreadable as error:
        found.faults.append(error.fault(source.name))
    return []


def _read_sheets(
    source: Source, sheets: list[Sheet], layouts: Sequence[Layout], found: Findings
) -> list[pl.DataFrame]:
    parts, unread = [], []
    for sheet in sheets:
        mapping = source.mapping(sheet.title, sheet.head)
        if mapping.skip or not any(any(row) for row in sheet.head):
            continue
        header = find_in(sheet, layouts, mapping, False)
        if sheet.hidden:
            unread.append(Fault(sheet.name, "is hidden"))
        elif header is None:
            needed = ", ".join(c.name for c in layouts[0].columns if not c.optional)
            unread.append(Fault(sheet.name, f"has no header row with the columns {needed}", 1))
        elif faults := header_faults(sheet, header, mapping):
            (unread if header.missing else found.faults).extend(faults)
        else:
            style = Style(sheet.separator, sheet.from_1904)
            rows = typed_rows(sheet, header, mapping, style, found)
            for remark in dict.fromkeys(style.remarks):
                found.warn("file_remark", sheet.name, remark)
            convert = header.layout.convert
            parts.append(convert(rows, mapping, found) if convert else rows)
    if not parts:
        found.faults += unread
    for fault in unread:
        found.warn(
            "file_not_read", fault.file, f"was not read: {fault.column or 'it'} {fault.cause}"
        )
    return parts
