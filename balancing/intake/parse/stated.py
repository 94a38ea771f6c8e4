"""What a header, its titles and the notes under a table state, beyond the columns' names."""

from dataclasses import replace

import polars as pl
from polars import col

from balancing.intake.core.findings import Unreadable, quoted
from balancing.intake.detect.header import Header, take_titles
from balancing.intake.detect.titles import side_of_times
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.column import Cells, coded, stripped

# Both of a range's dates in one cell.
_RANGE = r"^(.*\d{2,4}\D\d.*|.*\d{4})(?: - | ?\x{2013} ?| to | thru | through )(.*\d\d)\s*$"


def as_understood(header: Header, mapping: Mapping) -> Mapping:
    """The mapping, filled in with what the header and titles say of hours and degrees."""
    if scale := next(filter(None, (header.of(name).scale for name in header.places)), None):
        mapping = mapping.model_copy(update={"degrees": scale})
    name = next((name for name in ("hour", "time") if name in header.places), None)
    if name is None:
        return mapping
    zone = mapping.zone or header.of(name).zone
    return mapping.model_copy(update={"times": header.side(name, mapping), "zone": zone})


def with_hour_terms(frame: pl.DataFrame, header: Header, mapping: Mapping) -> pl.DataFrame:
    hour = header.of("hour")
    is_headed = "date" in header.places and "gas" in (*header.of("date").words, *hour.words)
    if is_headed or mapping.hours == "gas day":
        return frame.with_columns(
            gas_day="date", side_is_headed=hour.side is not None and "gas" not in hour.words
        )
    return frame


def check_notes(notes: list[str], header: Header, mapping: Mapping) -> None:
    """A note under the table comes too late to be obeyed as a title is."""
    for note in notes:
        if "hour" in header.places and side_of_times([note]):
            header.titles = [*header.titles, note]  # the hours are yet to be placed
        told = replace(header)
        take_titles(told, [note], mapping)
        changed = [
            name
            for name in header.places
            if told.of(name) != header.of(name) and name != "date" and told.of(name).scale != "F"
            if not (
                told.of(name).unit
                and told.of(name).unit
                == {"dth": "dth", "therms": "therm", "price": "dth"}.get(name)
            )
        ]
        if changed or (header.takes_starts(mapping) and side_of_times([note]) == "end"):
            raise Unreadable(
                f"has a note under the table that bears on its rows, {quoted(note)}; move it above "
                "the header, or say it in the column's header"
            )


def with_range_ends(text: pl.DataFrame, header: Header, mapping: Mapping) -> pl.DataFrame:
    """An empty end is the row's own day, unless that is headed as a start."""
    layout = header.layout
    day = "date" if layout.table == "prices" else "gas_day"
    if not layout.ranged or day not in header.places:
        return text
    if "last_day" not in header.places:
        if not Cells.of(text[day]).spellings.str.contains(_RANGE).any():
            return text
        written = col(day).cast(pl.String)
        ends = (written.str.replace(_RANGE, part).cast(coded()) for part in ("${1}", "${2}"))
        text = text.with_columns(
            each.alias(name) for each, name in zip(ends, (day, "last_day"), strict=True)
        )
    first, last = (stripped(name).replace("", None) for name in (day, "last_day"))
    if layout.figure == "dth" and "dth" in header.places and not mapping.ranges:
        gas = header.of("dth")
        is_daily = gas.per == "day" or (layout.table != "deliveries" and "total" not in gas.words)
        if not is_daily and text.select((first != last).any()).item():
            raise Unreadable(
                f"is {quoted(gas.text)} for each day of a range, or for all of it? Head it Daily "
                'Quantity, or map ranges = "each day"; a total needs a row for each day',
                header.row,
                header.of("last_day" if "last_day" in header.places else day).text,
            )
    is_exclusive = "last_day" in header.places and header.of("last_day").is_exclusive
    if header.of(day).side == "start" or mapping.leaves_out or is_exclusive:
        return text
    return text.with_columns(last.fill_null(first).cast(coded()))


def with_ends_inside(frame: pl.DataFrame, header: Header) -> pl.DataFrame:
    for name, days in (("first_day", 1), ("last_day", -1)):
        if name in header.places and header.of(name).is_exclusive:
            frame = frame.with_columns(col(name) + pl.duration(days=days))
    return frame
