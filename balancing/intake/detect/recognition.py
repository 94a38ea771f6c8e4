"""Which table a sheet holds, and whether its header can be trusted."""

import re
from itertools import pairwise
from pathlib import PurePosixPath

from balancing.errors import Fault
from balancing.facts import TABLES
from balancing.intake.core.findings import Unreadable, quoted
from balancing.intake.detect.across import find_in
from balancing.intake.detect.formats.sheet import Sheet
from balancing.intake.detect.header import Header, lookalike
from balancing.intake.detect.headings import Heading, heading, own_unit
from balancing.intake.detect.names import TABLE_NAMES, ranks
from balancing.intake.detect.titles import side_of_times
from balancing.intake.map.catalog import LAYOUTS
from balancing.intake.map.layout import GAS_COLUMNS, Layout
from balancing.intake.map.saved_mappings import FILE_NAME, Mapping
from balancing.intake.parse.cells.words import squash

_MAP_IT = f"rename it, or map it in {FILE_NAME}"
_NOT_READ = "which is not read; convert it, or give a factor in a mapping"
# The time that a column's gas, or a table's, is for. With a gas day it is a day.
_SPANS = {"base_load": "day", "annual_therms": "year", "reads": "month", "trades": "month"}


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def stem(file: str) -> str:
    return PurePosixPath(file.replace("\\", "/")).stem


def table_named(name: str) -> str | None:
    """The table whose own name this is, but for case, spacing and numbers."""
    return next((table for table in TABLES if squash(table) == "".join(_words(name))), None)


def tables_mentioned(name: str) -> list[str]:
    """Those that a longer name has a word for, as `Meter Reads Jan` has for meters and reads."""
    words = _words(name)
    said = {*words, *map("".join, pairwise(words)), "".join(words)}
    return [table for table, others in TABLE_NAMES.items() if said & {table, *others.split()}]


def meters_named(sheet: Sheet, header: Header | None = None) -> list[str]:
    """The ids in title rows such as `Account Number,123`, with a meter's before an account's."""
    named = ranks("reads", TABLES["reads"].column("meter"))
    found = []
    for row in sheet.head[: header.row - 1 if header else 15]:
        cells = [text.strip() for text in row if text.strip()]
        cells = cells[0].split(":") if len(cells) == 1 else cells
        if (
            len(cells) == 2
            and (name := heading(cells[0]).names[1]) in named
            and re.search(r"\d", cells[1])
        ):
            found.append((named[name], cells[1].strip()))
    return [meter for _, meter in sorted(found)]


def header_for(sheet: Sheet, table: str, mapping: Mapping) -> Header | None:
    layouts = [layout for layout in LAYOUTS if layout.table == table]
    has_meter = table in ("reads", "intervals") and (
        sheet.meters is not None or bool(meters_named(sheet))
    )
    return find_in(sheet, layouts, mapping, has_meter)


def guess_header(sheet: Sheet, names: list[str], mapping: Mapping) -> Header | None:
    """For a sheet that is not plainly named: by the words in its names, or else by its columns."""
    if "reads" in (mentioned := [table for name in names for table in tables_mentioned(name)]):
        mentioned.append("intervals")
    for tables, by_columns in ((dict.fromkeys(mentioned), False), (TABLES, True)):
        headers = [
            h for table in tables if (h := header_for(sheet, table, mapping)) and not h.missing
        ]
        if by_columns:
            headers = [header for header in headers if _is_unmistakable(header, mapping)]
        most = max((len(header.places) for header in headers), default=0)
        best = [header for header in headers if len(header.places) == most]
        if {header.layout.table for header in best} == {"weather", "normals"}:
            # Only the file's name can say that a column headed HDD holds normals.
            says = any("norm" in each.names[0] for each in best[0].headings)
            best = [header for header in best if (header.layout.table == "weather") == says]
        if {header.layout.table for header in best} == {"reads", "intervals"}:
            below = "".join("".join(row) for row in sheet.head[best[0].row :])
            has_times = bool(re.search(r"[1-9]\d?:\d\d", below))
            best = [header for header in best if (header.layout.table == "intervals") == has_times]
        if len(best) == 1:
            return best[0]
    # A name that starts with a table's, over most of its columns, is that table with a fault.
    leading = [
        table for name in names for table in TABLES if squash(name).startswith(squash(table))
    ]
    header = header_for(sheet, leading[0], mapping) if leading else None
    return header if header and header.is_near else None


def _is_unmistakable(header: Header, mapping: Mapping) -> bool:
    layout = header.layout
    if header.across:
        return False
    if "price" in header.places and "price" not in header.of("price").names[0]:
        return False
    return layout.distinctive and (layout.name != layout.table or not header.others(mapping))


def check_mapping(mapping: Mapping, table: str | None) -> None:
    if table is not None and table not in TABLES:
        raise Unreadable(f"is said to hold {quoted(table)}, which is none of {', '.join(TABLES)}")
    names = {c.name for layout in LAYOUTS if table in (None, layout.table) for c in layout.columns}
    for name in (*mapping.columns, *mapping.values, *mapping.words):
        if name not in names:
            raise Unreadable(
                f"its mapping names {quoted(name)}, which is not a column of {table or 'any table'}"
            )


def header_faults(sheet: Sheet, header: Header, mapping: Mapping) -> list[Fault]:
    causes = dict(header.doubts)
    has = ", ".join(quoted(each.text) for each in header.headings[:20] if each.text)
    for column in header.layout.columns:
        name = column.name
        if name in header.places:
            causes |= _heading_fault(header, name, mapping)
        elif name in header.missing and name in mapping.columns:
            causes[name] = f"is mapped to {quoted(mapping.columns[name])}, but the header has {has}"
        elif name in mapping.values or (name == "unit" and header.unit):
            continue
        elif near := lookalike(header, column, mapping):
            causes[name] = f"is missing, but {quoted(near.text)} looks like it; {_MAP_IT}"
        elif name in header.missing:
            causes[name] = f"is missing; the header has {has}; add it, {_MAP_IT}"
    present = {squash(each.text) for each in header.headings}
    for text in (*mapping.keep, *mapping.drop, *mapping.factor_columns):
        if squash(text) not in present:
            causes[text] = f"is named in the mapping, but the header has {has}"
    return [Fault(sheet.name, cause, header.row, name) for name, cause in causes.items()]


def _heading_fault(header: Header, name: str, mapping: Mapping) -> dict[str, str]:
    column, found = header.layout.column(name), header.of(name)
    if (
        name == "start"
        and header.takes_starts(mapping)
        and "end" in (found.side, side_of_times(header.titles))
    ):
        return {
            name: f"does {quoted(found.text)} give each interval's start or its end? Say which "
            'in its header alone, or map times = "start" or "end"'
        }
    if mapping.factor and name == header.layout.figure:
        return {}  # the factor converts it, whatever it is in
    has_unit = found.unit or found.foreign_unit or "unit" in {*header.places, *mapping.values}
    if name in GAS_COLUMNS and found.remark and not has_unit:
        return {name: f"{quoted(found.remark)} in its heading is not a unit of gas that is known"}
    if column is None or column.kind != "number" or name == "btu_factor":
        return {}
    if cause := _doubt(header.layout, name, found):
        return {name: f"{quoted(found.text)} {cause}"}
    if found.foreign_unit:
        return {name: f"{quoted(found.text)} is in {found.foreign_unit}, {_NOT_READ}"}
    if found.unit and name not in GAS_COLUMNS and own_unit(column) not in (None, found.unit):
        return {name: f"{quoted(found.text)} names {found.unit}, but it takes {own_unit(column)}"}
    return {}


def _doubt(layout: Layout, name: str, found: Heading) -> str | None:
    if found.has_two_units:
        return "could be in either unit; name one in its header"
    if {"uncorrected", "unadjusted", "uncorr"} & set(found.words) and name == layout.figure:
        return "is not corrected; give the corrected gas, or a factor in a mapping"
    if re.search(r"\b0[.,]1\b", found.text) and name.endswith("_temp"):
        return "is in tenths of a degree; convert it"
    if name == "normal_hdd" and layout.name == "temperatures" and found.names[0] == "normal":
        return "could be a temperature or degree days; head it normal_mean_temp or normal_hdd"
    span = _SPANS.get(name, "day" if layout.column("gas_day") else _SPANS.get(layout.table))
    if name in (*GAS_COLUMNS, *_SPANS) and found.per not in (None, span):
        return f"is gas per {found.per}, which is not what a row holds; convert it"
    return None
