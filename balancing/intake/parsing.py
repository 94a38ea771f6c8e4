"""The first step of intake: files to typed rows. It needs no tariff and no stored fact."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import PurePath

import polars as pl

from balancing.errors import Fault
from balancing.facts import TABLES
from balancing.gasday import DAY
from balancing.intake.cells.column import coded
from balancing.intake.findings import Findings
from balancing.intake.source import Given, gather
from balancing.intake.typed import typed


@dataclass
class Parsed:
    """Rows that are typed but not yet checked. Its faults are raised by `check`."""

    parts: dict[str, list[pl.DataFrame]] = field(default_factory=dict)  # by table
    unread: set[str] = field(default_factory=set)  # tables with a file that could not be read
    findings: Findings = field(default_factory=Findings)

    def span(self, table: str) -> tuple[date, date] | None:
        """Days such that a stored read or interval that touches none of them cannot matter."""
        first, last = ("start", "start") if table == "intervals" else ("first_day", "last_day")
        days = [
            day
            for part in self.parts.get(table, [])
            for day in part.select(a=pl.min(first), b=pl.max(last)).cast(pl.Date).row(0)
            if day is not None
        ]
        margin = DAY * (3 if table == "intervals" else 0)  # for its length, and for time zones
        return (min(days) - margin, max(days) + margin) if days else None


def parse_files(sources: Iterable[Given]) -> Parsed:
    parsed = Parsed()
    for source in gather(sources):
        name = source.table or PurePath(source.name).stem.lower()
        if name not in TABLES:
            name = next((table for table in TABLES if name.startswith(table)), name)
        if name not in TABLES:
            parsed.findings.warn(source.name, "is not named for a table, and was not read")
            continue
        table = TABLES[name]
        lazy = pl.scan_csv(source.content, infer_schema=False, glob=False)
        lazy = lazy.rename(lambda header: header.strip().lower())
        present = [c for c in table.columns if c.name in lazy.collect_schema()]
        missing = [c.name for c in table.columns if not c.optional and c not in present]
        if missing:
            parsed.findings.faults += [Fault(source.name, "is missing", 1, c) for c in missing]
            parsed.unread.add(name)
            continue
        text = lazy.select(
            pl.col(c.name) if c.kind == "number" else pl.col(c.name).cast(coded()) for c in present
        ).collect(engine="streaming")
        frame = typed(table, source.name, text.with_row_index("row", 2), parsed.findings)
        parsed.parts.setdefault(name, []).append(frame)
    return parsed


def parse_rows(table: str, rows: Iterable[Mapping[str, str | None]], name: str) -> Parsed:
    parsed, rows = Parsed(), list(rows)
    names = TABLES[table].names
    for number, row in enumerate(rows, 1):
        strays = [key for key in row if key not in names]
        cause = f"is not a column of {table}"
        parsed.findings.faults += [Fault(name, cause, number, key) for key in strays]
    text = pl.DataFrame(
        {key: [row.get(key) for row in rows] for key in names}, dict.fromkeys(names, pl.String)
    )
    parsed.parts[table] = [
        typed(TABLES[table], name, text.with_row_index("row", 1), parsed.findings)
    ]
    return parsed
