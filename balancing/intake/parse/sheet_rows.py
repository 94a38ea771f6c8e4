"""From a sheet and its header to typed rows, and from those to the rows of its table."""

from dataclasses import replace

import polars as pl
from polars import col

from balancing import units
from balancing.errors import Fault
from balancing.facts import TABLES, Column
from balancing.intake.check.local_times import BY_THE_CLOCK, in_zone, is_local
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.detect.degrees import in_celsius
from balancing.intake.detect.formats.sheet import Sheet, cell
from balancing.intake.detect.header import Header
from balancing.intake.detect.headings import own_unit
from balancing.intake.map.gas_units import as_gas, in_kept_units
from balancing.intake.map.hours import STATED_ZONE
from balancing.intake.map.layout import Layout
from balancing.intake.map.ranges import CONTRACT
from balancing.intake.map.reading_times import READ_AT
from balancing.intake.map.registers import READINGS
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.beside import take_beside, typed_beside
from balancing.intake.parse.body import read_body
from balancing.intake.parse.cells.column import coded, stripped
from balancing.intake.parse.cells.style import DATES, Style
from balancing.intake.parse.chosen_rows import chosen, only_gas, standing_rows
from balancing.intake.parse.factors import finely, scaled_column, with_factors
from balancing.intake.parse.obeying import obeyed
from balancing.intake.parse.questions.columns import ask_about
from balancing.intake.parse.split_times import whole_times
from balancing.intake.parse.stated import (
    check_notes,
    with_ends_inside,
    with_hour_terms,
    with_range_ends,
)
from balancing.intake.parse.typed import FAULTY, typed, with_defaults
from balancing.intake.parse.unread import Unread, unanswered

_SUMMED = ("quantity", "dth", "therms", "amount")


def typed_rows(
    sheet: Sheet, header: Header, mapping: Mapping, style: Style, found: Findings
) -> pl.DataFrame:
    """The layout's columns. `meter` is absent if the sheet does not say."""
    layout, body = header.layout, read_body(sheet, header, mapping, found)
    check_notes(body.notes, header, mapping)
    unread = unanswered(body, header, mapping, sheet.name, found)
    text = obeyed(body, chosen(body.text, header, mapping, found), unread)
    text = take_beside(text, unread)
    header.obeyed = {
        at: unread.used[cell(at)] for at in range(len(header.headings)) if cell(at) in unread.used
    }
    celsius = in_celsius(header, unread.mapping)
    text = only_gas(_as_mapped(text, header, mapping), sheet, found)
    text = with_range_ends(whole_times(text, header, mapping, sheet.name, found), header, mapping)
    orders = [mapping.dates, *(header.of(name).date_order for name in header.places)]
    stated = {DATES: next(filter(None, orders), None), style.decimals: mapping.decimal}
    style.stated = {key: value for key, value in stated.items() if value}
    style.rounds = mapping.round or bool(mapping.factor or mapping.factor_columns)
    columns = [_as_written(c, layout, text, header) for c in layout.columns]
    columns = [c for c in columns if c.optional or c.name in text.columns]
    columns += [Column(READ_AT, "moment", "When it was read", True)] * (READ_AT in text.columns)
    scaled = [column for column in columns if column.name == scaled_column(header, mapping)]
    text, frame = standing_rows(
        text, [finely(c) if c in scaled else c for c in columns], layout, style, found
    )
    for column in scaled:
        frame = with_factors(frame, text, column, header, mapping, style, found)
    frame = frame.with_columns(
        *(
            text[name]
            for name in (CONTRACT, STATED_ZONE)
            if name in text.columns and not layout.column(name)
        ),
        *map(_in_fahrenheit, celsius),
        *typed_beside(text, layout.table, style, found),
    )
    if not (mapping.leaves_out and (layout.table == "reads" or layout.ranged)):
        frame = with_ends_inside(frame, header)
    ask_about(frame, text, unread, body.notes)
    _warn_of_unread(unread)
    _check_lengths(frame, header, found)
    if text.height == body.text.height and not scaled:  # else its totals are of other figures
        _check_totals(frame, body.totals, columns, style, found)
    if header.unit and "unit" in text.columns and not mapping.factor:
        cause = f"differs from the unit in the header, {header.unit}"
        if "unit" in header.places or "unit" in mapping.values:
            found.refuse(frame, col("unit") != header.unit, "unit", cause)
    for name in [name for name in frame.columns if is_local(name) in frame.columns]:
        headed = [n for n in (name, "date") if n in header.places]
        places = [header.places[n] for n in headed] + [
            header.times[n] for n in headed if n in header.times
        ]
        zone = mapping.zone or next(filter(None, (header.headings[at].zone for at in places)), None)
        frame = in_zone(frame, name, zone, found) if zone and name != "time" else frame
    return with_hour_terms(frame, header, mapping) if "hour" in header.places else frame


def _in_fahrenheit(name: str) -> pl.Expr:
    freezing: int = 32 * 10**units.DEGREE_DAYS * name.endswith("_temp")
    return (units.share(col(name), 9, 5) + freezing).alias(name)


def _warn_of_unread(unread: Unread) -> None:
    header, layout = unread.header, unread.header.layout
    named = [
        each.text
        for at, each in header.others(unread.mapping).items()
        if cell(at) in unread.columns
    ]
    if named and not (layout.distinctive and layout.name != layout.table):
        told = f"these columns were not read: {', '.join(map(quoted, named[:20]))}"
        unread.found.warn("columns_not_read", unread.file, told)


def table_rows(
    frame: pl.DataFrame, layout: Layout, mapping: Mapping, found: Findings
) -> pl.DataFrame:
    table = TABLES[layout.table]
    if layout.convert:
        frame = layout.convert(frame, mapping, found)
    if table.name == "reads":
        frame = in_kept_units(frame)
    elif "unit" in frame.columns and frame["unit"].null_count() < frame.height:
        frame = as_gas(frame, "dth" if "dth" in table.names else "therms", found)
    marks = [
        name
        for name in (FAULTY, BY_THE_CLOCK, CONTRACT, *map(is_local, table.names))
        if name in frame.columns
    ]
    frame = with_defaults(frame, table.columns)
    figure = next((name for name in _SUMMED if name in table.names), None)
    if not (mapping.add_up and figure):
        return frame.select(*table.schema, *marks, *{READINGS} & {*frame.columns})
    frame = frame.select(*table.schema, *marks)
    alike = [name for name in frame.columns if name not in (figure, "file", "row")]
    sums = frame.group_by(alike, maintain_order=True).agg(
        col(figure).sum(), col("file", "row").first()
    )
    return sums.select(frame.columns)


def _as_mapped(text: pl.DataFrame, header: Header, mapping: Mapping) -> pl.DataFrame:
    """With the mapping's words put for the file's, and the values that hold for every row."""
    for name, words in mapping.words.items():
        if name in text.columns:
            ours = stripped(name).replace(words)
            text = text.with_columns(ours.cast(coded()))
    values = dict(mapping.values)
    gas = header.layout.column("dth") or header.layout.column("therms")
    if (
        header.unit
        and not (mapping.factor and "unit" in values)
        and (gas is None or header.unit != own_unit(gas) or "unit" in text.columns)
    ):
        values.setdefault("unit", header.unit)
    for name, value in values.items():
        given = stripped(name).replace("", None) if name in text.columns else pl.lit(None)
        if header.layout.column(name):
            text = text.with_columns(pl.coalesce(given, pl.lit(value)).cast(coded()).alias(name))
    return text


def _as_written(column: Column, layout: Layout, text: pl.DataFrame, header: Header) -> Column:
    """Beside a unit, a table's gas is read as a quantity of that unit, to be converted."""
    if layout.ranged and column.name == "last_day" and "last_day" in text.columns:
        return replace(column, optional=False)  # a range cannot be left open
    if "unit" not in text.columns or layout.table == "reads":
        return column
    if column.name in ("dth", "therms"):
        return replace(column, scale=units.QUANTITY)
    return replace(column, optional=False) if column.name == "unit" else column


def _check_lengths(frame: pl.DataFrame, header: Header, found: Findings) -> None:
    """A column headed `Interval` gives lengths, or numbers the day's intervals."""
    if "minutes" in header.places and header.of("minutes").names[0] == "interval":
        cause = "looks like an interval's number, not its length; head the lengths minutes"
        found.refuse(frame, col("minutes") % 5 != 0, "minutes", cause)


def _check_totals(
    frame: pl.DataFrame, totals: pl.DataFrame, columns: list[Column], style: Style, found: Findings
) -> None:
    """A row with numbers and no name is a total only if it adds up."""
    summed = next((c for c in columns if c.name in _SUMMED and c.name in totals.columns), None)
    if totals.is_empty() or FAULTY in frame.columns:
        return
    stated = [None] * totals.height
    if summed:
        quiet = replace(style, habits=style.habits | style.shown, shown={}, assumed={}, remarks=[])
        wide = replace(summed, optional=True, most=10**11, least=-(10**11))
        stated = typed([wide], totals, quiet, Findings())[summed.name].to_list()
    total = frame[summed.name].sum() if summed else None
    for row, value in zip(totals.head(100).iter_rows(named=True), stated, strict=False):
        if not row["labelled"] and (value is None or value != total):
            cause = "has figures but no id or date, and is not the total of the rows above"
            found.faults.append(Fault(row["file"], cause, row["row"]))
        elif summed and value and value != total and totals.height == 1:
            shown = [units.plain(int(each or 0), summed.scale) for each in (value, total)]
            found.warn(
                "total_differs",
                row["file"],
                f"row {row['row']} gives a total of {shown[0]}, but the rows add up to {shown[1]}",
            )
