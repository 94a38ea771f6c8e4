"""One file, through each of its sheets, to typed rows."""

import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import polars as pl

from balancing.errors import Fault
from balancing.facts import TABLES
from balancing.intake.core.findings import Findings, Unreadable
from balancing.intake.core.source import Source
from balancing.intake.detect import recognition
from balancing.intake.detect.formats.file_type import open_sheets
from balancing.intake.detect.formats.sheet import Sheet
from balancing.intake.detect.header import Header, known_names
from balancing.intake.map.layout import Layout
from balancing.intake.map.saved_mappings import FILE_NAME, Mapping
from balancing.intake.parse.cells.style import Style
from balancing.intake.parse.sheet_rows import typed_rows
from balancing.intake.parse.stated import as_understood

_NOT_INPUT = (".bak", ".old", ".orig", ".tmp", ".part", ".crdownload", ".pdf")
_UNPLACED = f"name it for its table, as reads.csv, or map it in {FILE_NAME}"


@dataclass(frozen=True)
class Part:
    """One sheet's rows, in the columns of its layout."""

    name: str
    layout: Layout
    mapping: Mapping
    rows: pl.DataFrame
    style: Style
    meters: tuple[str, ...]  # the ids that it may be for, if it has no meter column


@dataclass(frozen=True)
class Seen:
    """A sheet's first rows and what was made of them, whether or not it could be read."""

    source: Source
    name: str
    title: str
    head: list[list[str]]
    header: Header | None
    mapping: Mapping


@dataclass
class ParsedFile:
    source: Source
    habits: dict[str, str]  # how the other files write dates and numbers
    parts: list[Part] = field(default_factory=list)
    seen: list[Seen] = field(default_factory=list)
    unread: set[str] = field(default_factory=set)
    found: Findings = field(default_factory=Findings)

    def refuse(self, name: str, error: Unreadable, table: str | None) -> None:
        self.found.faults.append(error.fault(name))
        self.unread |= {table} if table else set(TABLES)


def parse_file(source: Source, habits: dict[str, str]) -> ParsedFile:
    parsed, mapping = ParsedFile(source, habits), source.mapping()
    table = source.table or mapping.table or recognition.table_named(recognition.stem(source.name))
    if mapping.skip:
        return parsed
    suffix = Path(source.name).suffix.lower()
    if source.found and not mapping.table and suffix in _NOT_INPUT:
        parsed.found.warn("file_not_read", source.name, f"was not read: it is a {suffix} file")
        return parsed
    try:
        with open_sheets(source, partial(known_names, mapping), parsed.found) as sheets:
            _parse_sheets(parsed, sheets, table)
    except Unreadable as error:
        _cannot_read(parsed, error, table)
    return parsed


def _cannot_read(parsed: ParsedFile, error: Unreadable, table: str | None) -> None:
    """A stray file in a folder stops nothing, unless its name or kind says that it is input."""
    source = parsed.source
    meant = table or recognition.tables_mentioned(recognition.stem(source.name))
    if source.found and not meant and not re.search(r"(?i)\.(xml|xls.?|parquet)$", source.name):
        parsed.found.warn("file_not_read", source.name, f"was not read: it {error.cause}")
    else:
        parsed.refuse(source.name, error, table)


def _parse_sheets(parsed: ParsedFile, sheets: list[Sheet], table: str | None) -> None:
    passed_over: list[tuple[Sheet, Header | None]] = []
    for sheet in sheets:
        mapping = parsed.source.mapping(sheet.title, sheet.head)
        own = sheet.table or (
            mapping.table
            if mapping.sheet or mapping.headers
            else recognition.table_named(sheet.title)
        )
        if mapping.skip or not any(any(row) for row in sheet.head):
            continue
        if sheet.hidden and not mapping.sheet:
            parsed.found.warn("file_not_read", sheet.name, "was not read: the sheet is hidden")
            continue
        recognition.check_mapping(mapping, own or table)
        if named := own or table:
            header = recognition.header_for(sheet, named, mapping)
            if table and not sheet.table and (header is None or header.missing):
                # A sheet called Meters in reads.xlsx may well hold the meters' reads.
                other = recognition.header_for(sheet, table, mapping)
                header = other if other and not other.missing else header
        else:
            header = recognition.guess_header(
                sheet, [sheet.title, recognition.stem(parsed.source.name)], mapping
            )
        if not sheet.table:
            parsed.seen.append(
                Seen(parsed.source, sheet.name, sheet.title, sheet.head, header, mapping)
            )
        if header and not header.missing:
            _parse_sheet(parsed, sheet, header, mapping)
        elif own:
            _refuse_header(parsed, sheet, header, own)
        else:
            passed_over.append((sheet, header))
    _account_for(parsed, passed_over, table)


def _account_for(
    parsed: ParsedFile, passed_over: list[tuple[Sheet, Header | None]], table: str | None
) -> None:
    """No sheet that may hold data goes unmentioned."""
    nothing_read = not parsed.parts and not parsed.found.faults
    for sheet, header in passed_over:
        if header and header.is_near:
            _refuse_header(parsed, sheet, header, header.layout.table)
        elif table and nothing_read:
            _refuse_header(parsed, sheet, header, table)
        elif nothing_read and not parsed.source.found:
            parsed.refuse(sheet.name, Unreadable(f"has no table that is known; {_UNPLACED}"), None)
        elif not sheet.title or any(sum(map(bool, row)) > 1 for row in sheet.head):
            parsed.found.warn(
                "file_not_read",
                sheet.name,
                f"was not read: it has no table that is known; {_UNPLACED}",
            )
    if nothing_read and not passed_over and table:
        raise Unreadable("is empty; a file needs at least its header row")


def _refuse_header(parsed: ParsedFile, sheet: Sheet, header: Header | None, table: str) -> None:
    parsed.unread.add(table)
    if header:
        parsed.found.faults += recognition.header_faults(
            sheet, header, parsed.source.mapping(sheet.title, sheet.head)
        )
    else:
        needed = ", ".join(c.name for c in TABLES[table].columns if not c.optional)
        cause = f"has no header row with the columns {needed}"
        if all(not any(row[1:]) for row in sheet.head) and any(
            re.search("[,;\t]", row[0]) for row in sheet.head if row
        ):
            cause += "; each row is all in one cell, which Excel's Text to Columns will split"
        parsed.found.faults.append(Fault(sheet.name, cause, 1))


def _parse_sheet(parsed: ParsedFile, sheet: Sheet, header: Header, mapping: Mapping) -> None:
    table = header.layout.table
    if recognition.header_faults(sheet, header, mapping):
        return _refuse_header(parsed, sheet, header, table)
    style = Style(sheet.separator, sheet.from_1904, habits=parsed.habits)
    try:
        rows = typed_rows(sheet, header, mapping, style, parsed.found)
    except Unreadable as error:
        return parsed.refuse(sheet.name, error, table)
    for remark in dict.fromkeys(style.remarks):
        parsed.found.warn("file_remark", sheet.name, remark)
    name = recognition.stem(parsed.source.name)
    in_name = [name, re.sub(r"(?i)^(reads|intervals)[-_ .]+", "", name)]
    meters = (*recognition.meters_named(sheet, header), *(sheet.meters or ()), *in_name)
    parsed.parts.append(
        Part(sheet.name, header.layout, as_understood(header, mapping), rows, style, meters)
    )
    return None
