"""The first step of intake: files to typed rows. It needs no tariff and no stored fact."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from balancing.errors import Fault
from balancing.facts import TABLES
from balancing.gasday import DAY
from balancing.intake.core.findings import Findings
from balancing.intake.core.source import Given, Source, gather
from balancing.intake.map.directory import BESIDE
from balancing.intake.map.ranges import CONTRACT, contracts_added
from balancing.intake.map.reading_times import READ_AT
from balancing.intake.parse.cells.style import Style
from balancing.intake.parse.one_file import ParsedFile, Part, Seen, parse_file
from balancing.intake.parse.sheet_rows import table_rows
from balancing.intake.parse.typed import FAULTY, typed

NEIGHBOURING_DAYS = 3  # covers an interval's length and time zones, and gives a spike its context
_NEAR = {"reads": ("first_day", "last_day"), "intervals": ("start",)}  # what `span` looks at


@dataclass(frozen=True)
class Unnamed:
    """A customer's download, whose meter can be told only from the list of meters."""

    file: str
    meters: tuple[str, ...]  # the ids that it or its name gives, likeliest first


@dataclass
class Parsed:
    """Rows that are typed but not yet checked. Its faults are raised by `check`."""

    parts: dict[str, list[pl.DataFrame]] = field(default_factory=dict)  # by table
    unnamed: dict[str, Unnamed] = field(default_factory=dict)  # by the stand-in for its meter
    seen: list[Seen] = field(default_factory=list)
    unread: set[str] = field(default_factory=set)  # tables with a file that could not be read
    findings: Findings = field(default_factory=Findings)
    directory: list[pl.DataFrame] = field(default_factory=list)  # rows with names or addresses
    # By table and place in `parts`: rows that wait in their layout for their meters' clocks.
    unplaced: dict[tuple[str, int], Part] = field(default_factory=dict)

    def placed(
        self,
        table: str,
        parts: list[pl.DataFrame],
        clocks: Callable[[], pl.DataFrame],
        found: Findings,
    ) -> list[pl.DataFrame]:
        """A table's parts, all in its own columns. `clocks` gives what `clocks_of` does."""
        for at, rows in enumerate(parts := list(parts)):
            if part := self.unplaced.get((table, at)):
                rows = rows.drop(_NEAR[table]).with_columns(pl.col("meter").cast(pl.String))
                rows = rows.join(clocks(), on="meter", how="left", maintain_order="left")
                parts[at] = table_rows(rows, part.layout, part.mapping, found)
        return parts

    def span(self, table: str) -> tuple[date, date] | None:
        """Days such that a stored read or interval that touches none of them cannot matter."""
        first, last = ("start", "start") if table == "intervals" else ("first_day", "last_day")
        days = [
            day
            for frame in self.parts.get(table, [])
            for day in frame.select(a=pl.min(first), b=pl.max(last)).cast(pl.Date).row(0)
            if day is not None
        ]
        margin = DAY * NEIGHBOURING_DAYS
        return (min(days) - margin, max(days) + margin) if days else None


def parse_files(sources: Iterable[Given]) -> Parsed:
    files = _side_by_side(list(gather(sources)))
    files = [_with_habits(file, files) for file in files]
    parsed = Parsed()
    chained: dict[tuple[str, str | None], list[Part]] = {}
    for file in files:
        parsed.findings.faults += file.found.faults
        parsed.findings.notes += file.found.notes
        parsed.unread |= file.unread
        parsed.seen += file.seen
        for part in file.parts:
            if part.layout.chained and "meter" in part.rows.columns:
                chained.setdefault((part.layout.name, part.mapping.leaves_out), []).append(part)
            else:
                _add(parsed, part, part.rows)
    for parts in chained.values():
        frames = (part.rows.with_columns(pl.col("meter").cast(pl.String)) for part in parts)
        _add(parsed, parts[0], pl.concat(frames, how="diagonal"))
    for table in parsed.parts.keys() & {"nominations", "deliveries"}:
        _add_contracts(parsed, table)
    return parsed


def _add_contracts(parsed: Parsed, table: str) -> None:
    """Across files too, since a pipeline may give each contract its own."""
    parts = parsed.parts[table]
    if by_contract := [part for part in parts if CONTRACT in part.columns]:
        rows = pl.concat(by_contract, how="diagonal")
        if FAULTY in rows.columns:
            rows = rows.filter(pl.col(FAULTY).ne_missing(True)).drop(FAULTY)
        added = contracts_added(rows, TABLES[table], parsed.findings)
        parsed.parts[table] = [*(part for part in parts if CONTRACT not in part.columns), added]


def _side_by_side(sources: list[Source]) -> list[ParsedFile]:
    """Small files are mostly Python's work and a large one is Polars', so they share the cores."""
    with ThreadPoolExecutor(2) as pool:
        largest_first = sorted(range(len(sources)), key=lambda at: -sources[at].size)
        parsing = {at: pool.submit(parse_file, sources[at], {}) for at in largest_first}
        return [parsing[at].result() for at in range(len(sources))]


def _with_habits(file: ParsedFile, files: list[ParsedFile]) -> ParsedFile:
    """A file that leaves its format open is read again if it, or else all the others, show one."""
    habits = {}
    for key, assumed in (pair for part in file.parts for pair in part.style.assumed.items()):
        own, others = (
            {
                part.style.shown[key]
                for each in group
                for part in each.parts
                if key in part.style.shown
            }
            for group in ([file], files)
        )
        if len(shown := own or others) == 1 and assumed not in shown:
            habits[key] = shown.pop()
        elif len(shown) > 1:
            file.found.warn(
                "format_assumed",
                file.source.name,
                f"the other files differ in their {key}; this was read as {assumed}",
            )
    return parse_file(file.source, habits) if habits else file


def _add(parsed: Parsed, part: Part, rows: pl.DataFrame) -> None:
    table = part.layout.table
    if part.layout.chained and FAULTY in rows.columns:
        return  # one unread reading would put its neighbours in the wrong too
    if table in ("reads", "intervals") and "meter" not in rows.columns:
        stand_in = f"{part.name}\t{len(parsed.unnamed) + 1}"  # no id has a tab
        parsed.unnamed[stand_in] = Unnamed(part.name, part.meters)
        rows = rows.with_columns(meter=pl.lit(stand_in))
    if any(column.name in rows.columns for column in BESIDE.get(table, ())):
        parsed.directory.append(rows)
    parts = parsed.parts.setdefault(table, [])
    if {"hour", "time", READ_AT} & set(rows.columns):
        parsed.unplaced[table, len(parts)] = part
        near = pl.col("time" if "time" in rows.columns else "date")
        parts.append(rows.with_columns(near.alias(name) for name in _NEAR[table]))
    else:
        parts.append(table_rows(rows, part.layout, part.mapping, parsed.findings))


def parse_rows(table: str, rows: Iterable[Mapping[str, str | None]], name: str) -> Parsed:
    parsed, rows = Parsed(), list(rows)
    names = TABLES[table].names
    for number, row in enumerate(rows, 1):
        strays = [key for key in row if key not in names]
        cause = f"is not a column of {table}"
        parsed.findings.faults += [Fault(name, cause, number, key) for key in strays]
    columns = TABLES[table].columns
    given = [c.name for c in columns if not c.optional or any(row.get(c.name) for row in rows)]
    text = pl.DataFrame(
        {key: [_encodable(row.get(key)) for row in rows] for key in given},
        dict.fromkeys(given, pl.String),
    )
    text = text.with_row_index("row", 1).with_columns(file=pl.lit(name, pl.Categorical()))
    parsed.parts[table] = [typed(columns, text, Style(","), parsed.findings)]
    return parsed


def _encodable(text: str | None) -> str | None:
    """JSON can carry half of a surrogate pair, which no frame can hold."""
    return text and text.encode(errors="surrogatepass").decode(errors="replace")
