"""The second step of intake: parsed rows against each other, the tariffs and what is known."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import polars as pl
from polars import col

from balancing.errors import Fault
from balancing.facts import TABLES, Facts, Table
from balancing.facts.frames import meter_ids
from balancing.facts.history import has_history
from balancing.findings import NO_FINDINGS
from balancing.intake.check import history, keys, plausibility, references
from balancing.intake.check.clocks import clocks_of
from balancing.intake.check.local_times import to_utc
from balancing.intake.check.rows import check_rows
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.map.registers import READINGS, readings_behind
from balancing.intake.parse.cells.column import recode
from balancing.intake.parse.cells.words import says_nothing
from balancing.intake.parse.files import Parsed
from balancing.intake.parse.typed import FAULTY
from balancing.tariff.book import TariffBook

_NOTHING = Facts.of({})
_RATES = {"reads": plausibility.daily_rates, "intervals": plausibility.daily_totals}


@dataclass(frozen=True)
class Intake:
    facts: Facts  # what came in, without what was known
    warnings: pl.DataFrame  # party, reason
    findings: pl.DataFrame = field(default_factory=NO_FINDINGS.clone)  # the warnings, as data
    readings: pl.DataFrame = field(default_factory=pl.DataFrame)  # of registers, behind the reads


def check(parsed: Parsed, book: TariffBook, known: Facts | None = None) -> Intake:
    """Raises BadInput with every fault, those of parsing too.

    A row whose key is in `known` corrects it. `known` needs all groups and meters, and those
    enrollments, reads and intervals that could overlap the new ones: see `Parsed.span`.
    """
    found, known = parsed.findings.copy(), known or _NOTHING
    parts = {
        name: [references.as_the_tariffs_spell(part, book) for part in given]
        for name, given in parsed.parts.items()
    }
    parsed = replace(parsed, parts=parts)
    everything = {name: _with_known(name, parsed, known) for name in ("groups", "meters")}
    ids = {name: rows.to_series() for name, rows in everything.items() if name not in parsed.unread}
    meters = meter_ids(everything["meters"])
    frames = {name: _NOTHING[name] for name in TABLES}
    from_registers: list[pl.DataFrame] = []

    def checked(name: str) -> tuple[pl.DataFrame, Findings]:
        table, parts, own = TABLES[name], parsed.parts[name], Findings()
        if name in keys.SPANS:
            parts = [_named(part, parsed, ids.get("meters"), own) for part in parts]
            parts = parsed.placed(name, parts, lambda: clocks_of(everything["meters"], book), own)
            parts = [_numbered(part, meters, "meters" in ids, own) for part in parts]
        frame = _with_blanks(table, pl.concat(parts, how="diagonal"), ids)
        frame = to_utc(table, frame, everything["meters"], book, own)
        references.check_ids(table, frame, ids, book, own)
        check_rows(name, frame, own)
        if READINGS in frame.columns:
            from_registers.append(frame)
        return _each_once(table, frame, known[name], meters, own), own

    given = [name for name in TABLES if parsed.parts.get(name)]
    with ThreadPoolExecutor(2) as pool:  # the large tables first, with the rest beside them
        checks = {
            name: pool.submit(checked, name)
            for name in sorted(given, key=lambda name: name not in _RATES)
        }
    for name in given:
        frames[name], own = checks[name].result()
        found.faults += own.faults
        found.notes += own.notes
    for name in _RATES.keys() - parsed.parts.keys():
        frames[name] = frames[name].cast({"meter": meters})
    references.check_tariffs_agree(frames, everything, book, found)
    history.check_histories(frames, known, book, found)
    found.raise_faults()
    if frames["nominations"].height and frames["deliveries"].height:
        plausibility.check_deliveries(frames["nominations"], frames["deliveries"], found)
    if frames["nominations"].height + frames["deliveries"].height > 1:
        plausibility.check_points(frames["nominations"], frames["deliveries"], found)
    findings = found.warnings()
    readings = map(readings_behind, from_registers)
    return Intake(Facts(**frames), findings.select("party", "reason"), findings, *readings)


def _with_known(name: str, parsed: Parsed, known: Facts) -> pl.DataFrame:
    """Each group with its tariff, or each meter with a rate, as they will stand.

    `steady` says that it has no other in its history.
    """
    key, terms = ("group", "tariff") if name == "groups" else ("meter", "rate")
    sides = [*parsed.parts.get(name, []), known[name]]
    both = pl.concat(side.select(col(key, terms).cast(pl.String), "effective") for side in sides)
    both, steady = both.drop_nulls(key), pl.lit(True)
    if has_history(both):
        both = both.unique([key, "effective"], keep="first", maintain_order=True)
        steady = col(terms).n_unique().over(key) == 1
    return both.select(key, terms, steady=steady).filter(col(key).is_first_distinct())


def _named(
    part: pl.DataFrame, parsed: Parsed, meters: pl.Series | None, found: Findings
) -> pl.DataFrame:
    """A customer's download, under the listed meter that it is for."""
    download = parsed.unnamed.get(part["meter"][0]) if part.height else None
    if download is None or meters is None:
        return part
    meter = next((name for name in download.meters if name in meters), None)
    if meter is None and meters.len() == 1:
        meter = meters[0]
        found.warn(
            "meter_assumed",
            meter,
            f"{download.file} names no listed meter, and was taken for the only one",
        )
    if meter is None:
        tried = ", ".join(map(quoted, dict.fromkeys(download.meters)))
        cause = (
            f"is missing, and no meter is listed as {tried}; put the meter in the file's name, "
            "as reads-0100.csv, or give it in a mapping"
        )
        found.faults.append(Fault(download.file, cause, column="meter"))
    return part.with_columns(meter=pl.lit(meter, pl.String))


def _with_blanks(table: Table, frame: pl.DataFrame, ids: dict[str, pl.Series]) -> pl.DataFrame:
    """In an optional id, a word such as NA means none, unless something is really called so."""
    for column in table.columns:
        if column.optional and column.refers_to and column.refers_to in ids:
            name = col(column.name)
            is_id = ~says_nothing(name) | name.is_in(ids[column.refers_to].implode())
            frame = frame.with_columns(pl.when(is_id).then(name).otherwise(pl.lit(column.default)))
    return frame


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
    frame = frame.select(table.schema.keys())
    if any(frame[name].has_nulls() for name in table.key):
        frame = frame.drop_nulls(table.key)  # each has its fault already
    if table.name not in keys.SPANS:
        return keys.distinct(table, frame, found)
    frame = whole = keys.in_sequence(table, frame, found)
    if stored.height and frame.height:
        stored = stored.with_columns(recode(stored["meter"], meters)).drop_nulls("meter")
        whole = keys.with_stored(table, frame, stored, found)
    if table.name not in _RATES:
        return frame.with_columns(frame["meter"].cast(pl.String))
    if frame.height and not found.faults:
        plausibility.check_usage(_RATES[table.name](whole), found)
        if table.name == "reads":
            plausibility.check_gaps(whole, found)
    return frame
