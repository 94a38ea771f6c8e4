"""Loading files into the books: all of them or none, checked against what is stored."""

import hashlib
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from datetime import date

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, col, select

from balancing.errors import BadInput, Fault, Refused
from balancing.facts import TABLES, Facts
from balancing.facts.history import IDS
from balancing.findings import NO_FINDINGS, warnings_in
from balancing.gasday import FOREVER
from balancing.intake import Parsed, Source, check, gather, parse_files
from balancing.intake.core.source import Given
from balancing.services.core.mappings import with_saved
from balancing.services.imports.details import details_left_out, without_mere_details
from balancing.services.imports.rebilling import rebilled_months
from balancing.services.parties.directory_files import entries_in, store_entries
from balancing.store import batches, recording
from balancing.store.batches import BATCHES, Stamp
from balancing.store.changes import SEQUENCES, differs, first_overlap
from balancing.store.database import Database
from balancing.store.facts import load_table
from balancing.store.readings import stage_readings
from balancing.store.tables.facts import Batch, ImportedFile
from balancing.tariff.book import TariffBook

_ATTEMPTS = 3


@dataclass(frozen=True)
class Counts:
    new: int
    changed: int
    known: int


@dataclass
class ImportReport:
    number: int | None = None  # for `withdraw_import`; None for a dry run, or if nothing was read
    counts: dict[str, Counts] = field(default_factory=dict)  # by table
    skipped: dict[str, Batch] = field(default_factory=dict)  # file: the import that it was in
    warnings: pl.DataFrame = field(default_factory=lambda: warnings_in(NO_FINDINGS))


class _Overlap(Exception):
    """Rows that were recorded while the import was being checked overlap its own."""


def import_files(
    db: Database,
    book: TariffBook,
    given: Iterable[Given],
    stamp: Stamp,
    *,
    force: bool = False,
    dry_run: bool = False,
    step: Callable[[str], None] = lambda _: None,
    permit: Callable[[Collection[str]], None] = lambda _: None,
) -> ImportReport:
    """Import paths, folders and uploads (name, bytes). Raises BadInput, having stored nothing.

    Imports take turns. Other writers, such as nominations, go on meanwhile. `permit` sees which
    tables the files have, and refuses them by raising.
    """
    sources = with_saved(db, gather(given))
    digests = [_digest(source) for source in sources]
    with db.exclusive("import"):
        report, fresh = ImportReport(), []
        with db.read() as session:
            for source, digest in zip(sources, digests, strict=True):
                if earlier := None if force else _imported_in(session, source, digest):
                    report.skipped[source.name] = earlier
                else:
                    fresh.append((source, digest))
        step("Reading the files")
        parsed = parse_files(source for source, _ in fresh)
        permit(parsed.parts.keys())
        if not (parsed.parts or parsed.findings.faults or report.skipped):
            names = ", ".join(source.name for source in sources) or "The folder"
            raise BadInput([Fault(names, "has no input rows, as of meters.csv or reads.csv")])
        files = [
            ImportedFile(batch_id=0, name=source.name, sha256=digest, tables=tables)
            for source, digest in fresh
            if (tables := _tables_of(source, parsed))
        ]
        details = entries_in(parsed.directory)
        with db.read() as session:
            details.check_numbers(session)
        for _ in range(_ATTEMPTS):
            step("Checking them against the books")
            checked_at, rows, repeats, readings = _sort_out(db, book, parsed, report)
            report.warnings = pl.concat([report.warnings, warnings_in(details_left_out(details))])
            if dry_run or not (files or rows):
                return report
            step("Storing the rows")
            batch_id = recording.stage(db, rows, stamp)
            stage_readings(db, batch_id, readings)
            try:
                with db.write() as session:
                    _publish(session, batch_id, checked_at, rows, files, repeats)
                    for one in store_entries(session, details) if details.values else ():
                        report.counts[one.table] = Counts(one.new, one.changed, one.known)
            except _Overlap:
                continue  # the next check names the rows
            report.number = batch_id
            return report
    raise Refused("books_moving", "Overlapping rows kept arriving meanwhile. Import again.")


def _digest(source: Source) -> str:
    try:
        with source.open() as file:
            digest = hashlib.sha256()
            while block := file.read(1 << 20):
                digest.update(block)
    except OSError as error:
        raise BadInput([Fault(source.name, f"cannot be read: {error.strerror}")]) from None
    return digest.hexdigest()


def _imported_in(session: Session, source: Source, digest: str) -> Batch | None:
    """The standing import that had this file, under any name."""
    query = select(ImportedFile, Batch).where(
        ImportedFile.sha256 == digest,
        ImportedFile.batch_id == Batch.id,
        batches.counting(BATCHES, None),
    )
    for file, batch in session.exec(query.order_by(sa.desc(col(Batch.id)))).all():
        same_name = file.name == source.name and source.table in (None, file.tables)
        if same_name or file.tables == _tables_of(source, parse_files([source])):
            return batch
    return None


def _tables_of(source: Source, parsed: Parsed) -> str:
    """A workbook's rows cite the file's name and then the sheet's."""
    return " ".join(
        name
        for name, parts in sorted(parsed.parts.items())
        if any(file.startswith(source.name) for part in parts for file in part["file"].unique())
    )


def _sort_out(
    db: Database, book: TariffBook, parsed: Parsed, report: ImportReport
) -> tuple[int, dict[str, pl.DataFrame], Counter[int], pl.DataFrame]:
    """The revision checked against, new rows, known rows' count by batch, and register readings."""
    stored = {}
    with db.read() as session:
        checked_at = batches.revision(session)
        for name in {"groups", "meters", *parsed.parts}:
            first_day, last_day = _days_to_compare(parsed, name)
            stored[name] = load_table(
                session, name, first_day=first_day, last_day=last_day, batch_ids=True
            )
    intake = check(parsed, book, Facts.of({n: rows.drop("batch_id") for n, rows in stored.items()}))
    to_store, repeats = {}, Counter[int]()
    for name, table in TABLES.items():
        if (rows := intake.facts[name]).is_empty():
            continue
        given = rows.height
        if name in stored:
            rows = without_mere_details(name, rows, stored[name], parsed)
        counts = Counts(rows.height, 0, given - rows.height)
        if name in stored and stored[name].height:
            first = table.key[0]
            old = stored[name].with_columns(pl.col(first).cast(rows.schema[first], strict=False))
            both = rows.join(old, on=table.key, how="left", suffix="_was", maintain_order="left")
            is_new = pl.col("batch_id").is_null()
            is_known = ~is_new & ~differs(table, "_was")
            repeats.update(dict(both.filter(is_known)["batch_id"].value_counts().rows()))
            new, known = both.select(new=is_new.sum(), known=is_known.sum()).row(0)
            counts = Counts(new, rows.height - new - known, known + counts.known)
            rows = both.filter(~is_known).select(rows.columns)
        report.counts[name] = counts
        if rows.height:
            to_store[name] = rows
    with db.read() as session:
        rebilled = [
            rebilled_months(session, n, stored[n], to_store[n]) for n in IDS if n in to_store
        ]
    report.warnings = warnings_in(pl.concat([*rebilled, intake.findings]))
    return checked_at, to_store, repeats, intake.readings


def _days_to_compare(parsed: Parsed, table: str) -> tuple[date | None, date | None]:
    """Of the tables that grow by the day, only the days that the new rows touch."""
    if table in ("reads", "intervals"):
        return parsed.span(table) or (FOREVER, FOREVER)
    if table in ("nominations", "deliveries"):
        days = pl.concat(part.select("gas_day") for part in parsed.parts[table])
        return days.select(first=pl.min("gas_day"), last=pl.max("gas_day")).row(0)
    return None, None


def _publish(
    session: Session,
    batch_id: int,
    checked_at: int,
    rows: dict[str, pl.DataFrame],
    files: list[ImportedFile],
    repeats: Counter[int],
) -> None:
    latest = batches.hold_revision(session)
    recording.publish_staged(session, batch_id, files, repeats)
    for name in batches.tables_changed(session, checked_at, latest) & {*SEQUENCES} & {*rows}:
        if first_overlap(session, name, batches.between(checked_at, latest)):
            raise _Overlap
