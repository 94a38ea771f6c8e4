"""The second step of intake: parsed rows against each other, the tariffs and what is known."""

from dataclasses import dataclass

import polars as pl
from polars import col

from balancing.facts import TABLES, Facts, Table
from balancing.facts.frames import meter_ids
from balancing.intake.cells.column import recode
from balancing.intake.checks import keys, references
from balancing.intake.checks.local_times import to_utc
from balancing.intake.checks.rows import check_rows
from balancing.intake.findings import Findings
from balancing.intake.parsing import Parsed
from balancing.intake.typed import FAULTY
from balancing.tariff.book import TariffBook


@dataclass(frozen=True)
class Intake:
    facts: Facts  # what came in, without what was known
    warnings: pl.DataFrame  # party, reason


def check(parsed: Parsed, book: TariffBook, known: Facts | None = None) -> Intake:
    """Raises BadInput with every fault, those of parsing too.

    A row whose key is in `known` corrects it. `known` needs all groups and meters, and those
    enrollments, reads and intervals that could overlap the new ones: see `Parsed.span`.
    """
    found, known = parsed.findings.copy(), known or Facts.of({})
    everything = {name: _with_known(name, parsed, known) for name in ("groups", "meters")}
    ids = {
        name: frame.to_series() for name, frame in everything.items() if name not in parsed.unread
    }
    meters = meter_ids(everything["meters"])
    frames = {}
    for name, table in TABLES.items():
        if name not in parsed.parts:
            frames[name] = _in_schema(table, table.empty(), meters)
            continue
        parts = parsed.parts[name]
        if name in keys.SPANS:
            parts = [_numbered(part, meters, "meters" in ids, found) for part in parts]
        frame = pl.concat(parts, how="diagonal")
        frame = to_utc(table, frame, everything["meters"], book, found)
        references.check_ids(table, frame, ids, book, found)
        check_rows(name, frame, found)
        frame = _each_once(table, frame, known[name], meters, found)
        frames[name] = _in_schema(table, frame, meters)
    references.check_tariffs_agree(frames, everything, book, found)
    found.raise_faults()
    return Intake(Facts.of(frames), found.warnings())


def _with_known(name: str, parsed: Parsed, known: Facts) -> pl.DataFrame:
    """Each group with its tariff, or each meter with its rate, as they will stand."""
    key, terms = ("group", "tariff") if name == "groups" else ("meter", "rate")
    sides = [*parsed.parts.get(name, []), known[name]]
    both = pl.concat(side.select(col(key, terms).cast(pl.String)) for side in sides)
    return both.drop_nulls(key).filter(col(key).is_first_distinct())


def _numbered(part: pl.DataFrame, meters: pl.Enum, listed: bool, found: Findings) -> pl.DataFrame:
    numbered = recode(part["meter"], meters)
    if listed and numbered.null_count() > part["meter"].null_count():
        unknown = part.select("meter", "file", "row").filter(numbered.is_null())
        references.refuse_unknown(unknown, "meter", meters.categories, "meter", found)
    return part.with_columns(numbered)


def _each_once(
    table: Table, frame: pl.DataFrame, stored: pl.DataFrame, meters: pl.Enum, found: Findings
) -> pl.DataFrame:
    if FAULTY in frame.columns:
        frame = frame.filter(~col(FAULTY).fill_null(False))
    if any(frame[name].has_nulls() for name in table.key):
        frame = frame.drop_nulls(table.key)  # each has its fault already
    if table.name not in keys.SPANS:
        return keys.distinct(table, frame, found)
    frame = keys.in_sequence(table, frame, found)
    if stored.height and frame.height:
        stored = stored.with_columns(recode(stored["meter"], meters)).drop_nulls("meter")
        keys.against_stored(table, frame, stored, found)
    return frame


def _in_schema(table: Table, frame: pl.DataFrame, meters: pl.Enum) -> pl.DataFrame:
    frame = frame.select(table.schema.keys())
    if table.name in keys.SPANS:
        kind = pl.String() if table.name == "enrollments" else meters
        return frame.with_columns(frame["meter"].cast(kind))
    return frame
