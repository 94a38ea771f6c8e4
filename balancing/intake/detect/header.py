"""Finding a sheet's header row, and which layout's columns it names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache

from balancing.facts import Column
from balancing.intake.core.findings import quoted
from balancing.intake.detect.formats.sheet import Sheet
from balancing.intake.detect.headings import NOTES, Heading, heading
from balancing.intake.detect.names import ASIDES, ranks
from balancing.intake.detect.ranking import rank_of
from balancing.intake.detect.titles import side_of_times, title_lines, with_titles
from balancing.intake.map.catalog import LAYOUTS
from balancing.intake.map.layout import GAS_COLUMNS, Layout
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.words import GAS_UNITS, is_an_end, squash
from balancing.intake.parse.cells.written_dates import take_apart

_ENDING = {"end", "ending", "final", "thru", "through", "until", "stop", "termination", "expiry"}
_TIMES_OF_DAY = ("time", "timeofday", "readtime", "readingtime", "timeread", "hour")
Claim = tuple[int, int, int, str]  # rank, the column's order, position, column
_OTHER_UNITS = (
    "pct usd usddth usdmmbtu min minutes days f c degf degc yyyymmdd mmddyyyy ddmmyyyy "
    "thermsday kwh m3 gj utc yesno"
)
_OWN_NAMES = {column.name for layout in LAYOUTS for column in layout.columns}
_UNITS = {"", *_OTHER_UNITS.split(), *NOTES.split()[:7], *" ".join(GAS_UNITS.values()).split()}


@dataclass
class Header:
    layout: Layout
    row: int  # from 1
    headings: list[Heading]
    places: dict[str, int] = field(default_factory=dict)  # column: position
    missing: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)  # column: cause
    times: dict[str, int] = field(default_factory=dict)  # column: where its time of day is
    across: Sheet | None = None  # the rows to read, where days or hours ran across the columns
    obeyed: dict[int, str] = field(default_factory=dict)  # position: what its cells were read as
    titles: list[str] = field(default_factory=list)  # the sheet's name, then the lines above it

    @property
    def read(self) -> set[int]:
        return {*self.places.values(), *self.times.values()}

    def side(self, column: str, mapping: Mapping) -> str | None:
        """Whether a column of times gives the intervals' starts or their ends, if that is said."""
        gas = [self.of("therms").text.lower()] if "therms" in self.places else []
        return mapping.times or self.of(column).side or side_of_times([*self.titles, *gas])

    def takes_starts(self, mapping: Mapping) -> bool:
        """Whether its one column of times is taken for starts, with no mapping to say so."""
        return "start" in self.places and "end" not in self.places and not mapping.times

    def of(self, column: str) -> Heading:
        return self.headings[self.places[column]]

    @property
    def is_near(self) -> bool:
        """Whether it is more likely a header with columns missing than something else."""
        return len(self.places) >= max(2, len(self.missing))

    @property
    def unit(self) -> str | None:
        """The unit that the header of its gas names."""
        named = (self.of(name).unit for name in GAS_COLUMNS if name in self.places)
        return next(filter(None, named), None)

    def others(self, mapping: Mapping) -> dict[int, Heading]:
        """The named columns that are not read, and are not known to be of no concern."""
        asides = {*ASIDES.split(), *mapping.answered}
        return {
            position: each
            for position, each in enumerate(self.headings)
            if each.names[0] and position not in self.read and asides.isdisjoint(each.names)
        }


def find_header(
    head: list[list[str]],
    layouts: Iterable[Layout],
    mapping: Mapping,
    meter_known: bool,
    name: str = "",
) -> Header | None:
    """The first complete header, or else the nearest to one. A sheet's name is a title too."""
    tried = []
    for header in _headers(head, list(layouts), mapping, meter_known, name):
        if not header.missing:
            return header
        if len(header.places) > 0 and not header.layout.marker:
            tried.append(header)
    # A fault is best told in the terms of the table's own layout.
    return max(
        tried,
        key=lambda h: 2 * (len(h.places) - len(h.missing)) + 3 * (h.layout.name == h.layout.table),
        default=None,
    )


def known_names(mapping: Mapping, row: list[str]) -> int:
    """How many of a row's cells could be a column's name."""
    if _OWN_NAMES.issuperset(row):
        return len(row)
    names = _every_name() | set(map(squash, mapping.columns.values()))
    return sum(
        not names.isdisjoint(heading(text).names) for text in row[:100] if not text[:1].isdigit()
    )


@cache
def _every_name() -> frozenset[str]:
    columns = {(layout.table, column) for layout in LAYOUTS for column in layout.columns}
    return frozenset(name for table, column in columns for name in ranks(table, column))


def _headers(
    head: list[list[str]], layouts: list[Layout], mapping: Mapping, meter_known: bool, sheet: str
) -> Iterator[Header]:
    titles = [" ".join(re.findall(r"\d+\.\d[cf]\b|[^\W_]+", sheet.lower()))]
    for index, row in enumerate(head):
        below = head[index + 1] if index + 1 < len(head) else []
        has_units = _is_units_row(below)
        if has_units:
            row = [
                f"{name} ({unit})" if unit.strip() else name
                for name, unit in zip(row, below + [""] * len(row), strict=False)
            ]
        headings = [heading(text) for text in row]
        for layout in layouts:
            if layout.marker is None or any(layout.marker in each.names[0] for each in headings):
                header = Header(layout, index + 1 + has_units, headings, titles=titles)
                _place_columns(header, mapping)
                _check_range(header, head[header.row :], mapping)
                _note_missing(header, mapping, meter_known)
                if header.is_near or not header.missing:
                    take_titles(header, titles, mapping)
                    _note_missing(header, mapping, meter_known)
                yield header
        titles = titles + title_lines([head[index]])


def _is_units_row(row: list[str]) -> bool:
    return any(text.strip() for text in row) and all(squash(text) in _UNITS for text in row)


def _place_columns(header: Header, mapping: Mapping) -> None:
    ignored = set(map(squash, mapping.ignore))
    claims = sorted(
        (rank, order, position, column.name)
        for order, column in enumerate(header.layout.columns)
        for position, each in enumerate(header.headings)
        if each.names[0]
        and each.names[0] not in ignored
        and (rank := rank_of(header.layout, column, each, mapping)) is not None
    )
    # `HDD (normal)` is one column's name as a whole, so it is no claim to the other.
    exact = {
        (position, column.name)
        for column in header.layout.columns
        for position, each in enumerate(header.headings)
        if each.names[0] in ranks(header.layout.table, column)
        and column.name not in mapping.columns
    }
    spoken_for = {position for position, _ in exact}
    won: dict[str, int] = {}
    claims = _with_times_apart(header, claims)
    for rank, _, position, name in claims:
        if rank >= 0 and position in spoken_for and (position, name) not in exact:
            continue
        if position in header.read:
            continue
        if name not in won:
            won[name], header.places[name] = rank, position
        elif won[name] == rank:
            both = f"{quoted(header.of(name).text)} and {quoted(header.headings[position].text)}"
            header.doubts[name] = f"both {both} could be this column; remove one, or map it"


def _with_times_apart(header: Header, claims: list[Claim]) -> list[Claim]:
    """Pairs `Start Date` with `Start Time`, or with a `Time` just after it."""
    for column in header.layout.columns:
        is_a_reading = header.layout.chained and column.name == "date"
        if not (column.kind == "moment" or is_a_reading):
            continue
        own = {
            at: set(header.headings[at].phrase) for _, _, at, name in claims if name == column.name
        }
        dates = [at for at, words in own.items() if "time" not in words]
        if column.name == "start" and header.layout.column("date"):
            continue
        times = [at for at, words in own.items() if "time" in words and "date" not in words]
        times = [] if is_a_reading else times
        times += [
            at
            for at, each in enumerate(header.headings)
            if each.names[1] in _TIMES_OF_DAY and (is_a_reading or at - 1 in dates[:1])
        ]
        if dates and times and (is_a_reading or column.name != "time"):
            header.times[column.name] = times[0]
    return [claim for claim in claims if claim[2] not in header.times.values()]


def _check_range(header: Header, rows: list[list[str]], mapping: Mapping) -> None:
    """In nominations, `To` may as well head a place as a range's last day."""
    if header.layout.ranged and "last_day" in header.places and "last_day" not in mapping.columns:
        at = header.places["last_day"]
        cells = [row[at].strip() for row in rows if at < len(row) and row[at].strip()]
        if cells and header.of("last_day").names[0] == "to" and not any(map(take_apart, cells)):
            del header.places["last_day"]


def take_titles(header: Header, titles: list[str], mapping: Mapping) -> None:
    has_unit = not {"unit", "price_unit"}.isdisjoint({*header.places, *mapping.values})
    header.headings = list(header.headings)
    for column in header.layout.columns:
        if column.name in header.places and not (has_unit and column.kind == "number"):
            told = with_titles(header.of(column.name), column, titles)
            header.headings[header.places[column.name]] = told


def _note_missing(header: Header, mapping: Mapping, meter_known: bool) -> None:
    layout = header.layout
    given = {*header.places, *mapping.values}
    given |= {"unit"} if header.unit else set()
    given |= {"meter"} if meter_known or layout.download else set()
    needed = [c.name for c in layout.columns if not c.optional or c.name in mapping.columns]
    header.missing = [name for name in needed if name not in given]
    if layout.table == "intervals":
        header.missing += _untold_times(header, mapping)
    day = "date" if layout.table == "prices" else "gas_day"
    if layout.ranged and "last_day" not in given and day in header.places:
        header.missing += ["last_day"] * (header.of(day).side == "start")
    if layout.needs and given.isdisjoint(layout.needs):
        header.missing.append(layout.needs[0])


def _untold_times(header: Header, mapping: Mapping) -> list[str]:
    """Times that end their intervals have layouts of their own, which are for no others."""
    if "start" in header.places and "end" not in header.places:
        return ["start"] * (header.side("start", mapping) == "end")
    if "time" in header.places:
        is_told = mapping.times or header.side("time", mapping) == "end"
        return ["minutes"] * (not is_told and "hour" not in header.of("time").words)
    return []


def lookalike(header: Header, column: Column, mapping: Mapping) -> Heading | None:
    """A header that is not read, but is spelt or worded nearly as this column is."""
    names = [name for name in ranks(header.layout.table, column) if len(name) > 4]
    for other in header.others(mapping).values():
        words = {*other.words, *other.phrase}
        says_end = is_an_end(column) and words & _ENDING and words & {"date", "day", "time"}
        # Adjustment is a word in its own right, and no slip for Btu Adjustment.
        is_a_name = other.names[1] in (*_OWN_NAMES, "adjustment", "adjustments")
        is_misspelt = not is_a_name and get_close_matches(other.names[1], names, 1, cutoff=0.85)
        if header.layout.ranged and column.name == "last_day":
            continue  # judged by its cells
        if says_end or is_misspelt:
            return other
    return None
