"""Facts as rows of text under the files' column names: entering and listing them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl
from sqlmodel import Session

from balancing.documents.input_files import as_text
from balancing.errors import Refused
from balancing.facts import TABLES, Facts
from balancing.findings import warnings_in
from balancing.intake import Parsed, check
from balancing.intake.parse.files import parse_rows
from balancing.services.core.access import ADMIN, SETTLEMENT, STAFF, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.imports import history
from balancing.services.imports.rebilling import rebilled_months
from balancing.services.tasks.results import Finding
from balancing.store import batches
from balancing.store.batches import BATCHES, Stamp
from balancing.store.changes import SEQUENCES, differs, first_overlap
from balancing.store.facts import load_table
from balancing.store.recording import record

Row = Mapping[str, str | None]
MOST_ROWS = 5000
# What gas control may enter; settlement may enter anything.
MEASUREMENTS = (
    "deliveries",
    "reads",
    "intervals",
    "prices",
    "weather",
    "normals",
    "targets",
    "system",
)
# These have rules of their own when they happen live. Here they are history, and need a reason.
_GOVERNED = ("nominations", "orders", "enrollments", "trades", "decisions")
_USAGE = ("reads", "intervals")


@dataclass(frozen=True)
class Recorded:
    table: str
    new: int
    changed: int
    known: int
    warnings: list[Finding]


@dataclass(frozen=True)
class FactVersion:
    row: dict[str, str | None]
    withdrawn: bool
    by: str
    at: datetime
    reason: str | None
    file: str | None


def require_table(caller: Caller, table: str) -> None:
    """The caller may change this table."""
    require(caller, *STAFF)
    history.check_table(table)
    if table not in MEASUREMENTS:
        require(caller, ADMIN if table == "go_live" else SETTLEMENT)


def record_rows(
    ctx: Context,
    caller: Caller,
    table: str,
    rows: Sequence[Row],
    reason: str | None = None,
    *,
    dry_run: bool = False,
) -> Recorded:
    """All or none, checked as a file is. A row whose key is known is a correction."""
    require_table(caller, table)
    stamp = Stamp(caller.name, ctx.now(), reason)
    if table in _GOVERNED:
        stamp.require_reason(f"Entering {table} as history")
    if not 0 < len(rows) <= MOST_ROWS:
        raise Refused("row_count", f"Send 1 to {MOST_ROWS:,} rows, or upload a file.")
    parsed = parse_rows(table, rows, "request")
    # Checking is done before the write, so that it holds up no nomination.
    with ctx.db.read() as session:
        checked_at, known = batches.revision(session), _known(session, table, parsed)
    intake = check(parsed, ctx.book, known)
    given, key = intake.facts[table], TABLES[table].key
    old = known[table].with_columns(pl.col(key[0]).cast(given.schema[key[0]], strict=False))
    both = given.join(old.with_columns(stored=True), on=key, how="left", suffix="_was")
    is_new = pl.col("stored").is_null()
    fresh = both.filter(is_new | differs(TABLES[table], "_was"))
    new = fresh.filter(is_new).height
    with ctx.db.read() as session:
        findings = pl.concat(
            [rebilled_months(session, table, known[table], fresh), intake.findings]
        )
    if fresh.height and not dry_run:
        with ctx.db.write() as session:
            batch = record(session, {table: fresh.select(TABLES[table].names)}, stamp)
            _check_again(session, table, batch, checked_at)
            subject = str(fresh[key[0]][0]) if fresh[key[0]].n_unique() == 1 else table
            details = {"new": new, "changed": fresh.height - new, "batch": batch, "reason": reason}
            audit(session, caller, stamp.at, f"{table}.record", subject, **details)
    warnings = [Finding(*row) for row in warnings_in(findings).rows()]
    return Recorded(table, new, fresh.height - new, given.height - fresh.height, warnings)


def list_rows(
    ctx: Context,
    caller: Caller,
    table: str,
    paging: Paging = FIRST_PAGE,
    *,
    group: str | None = None,
    meter: str | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
) -> Page[dict[str, str | None]]:
    """The current rows, in key order."""
    require(caller, *STAFF)
    history.check_table(table)
    where = {name: [value] for name, value in (("group", group), ("meter", meter)) if value}
    if strays := set(where) - set(TABLES[table].names):
        raise Refused("bad_filter", f"{table} has no column {min(strays)}.")
    if table in _USAGE and not meter:
        raise Refused("meter_needed", f"Name a meter; for all {table}, use an export.")
    with ctx.db.read() as session:
        rows = load_table(session, table, where=where, first_day=first_day, last_day=last_day)
    shown = rows.sort(TABLES[table].key).slice(paging.offset, paging.limit)
    return Page(as_text(table, shown).to_dicts(), rows.height, paging.limit, paging.offset)


def row_history(
    ctx: Context, caller: Caller, table: str, key: Mapping[str, str], paging: Paging = FIRST_PAGE
) -> Page[FactVersion]:
    """Every version of the rows with a key, or with its first columns, oldest first."""
    require(caller, *STAFF)
    history.check_table(table)
    if TABLES[table].key[0] not in key:
        raise Refused("bad_key", f"Name at least the {TABLES[table].key[0]}.")
    found = history.fact_history(ctx.db, table, key)
    withdrawn = pl.col("withdrawn") | pl.col("batch_withdrawn")
    why = "recorded_reason" if "reason" in TABLES[table].names else "reason"
    stamps = found.select(withdrawn, "recorded_by", "recorded_at", why, "file")
    pairs = zip(as_text(table, found).to_dicts(), stamps.rows(), strict=True)
    return page_of([FactVersion(row, *stamp) for row, stamp in pairs], paging)


def _known(session: Session, table: str, parsed: Parsed) -> Facts:
    """Only the stored rows that the new ones could name, correct or overlap."""

    def named(column: str) -> dict[str, set[object]]:
        parts = (part for part in parsed.parts.get(table, []) if column in part.columns)
        return {column: {value for part in parts for value in part[column].drop_nulls()}}

    frames = {
        "groups": load_table(session, "groups"),
        "meters": load_table(session, "meters", where=named("meter")),
    }
    if table not in frames:
        first_day, last_day = (table in _USAGE and parsed.span(table)) or (None, None)
        where = named(TABLES[table].key[0]) | (
            named("gas_day") if "gas_day" in TABLES[table].key else {}
        )
        frames[table] = load_table(
            session, table, where=where, first_day=first_day, last_day=last_day
        )
    return Facts.of(frames)


def _check_again(session: Session, table: str, batch: int, checked_at: int) -> None:
    if table not in SEQUENCES:
        return
    latest = batches.hold_revision(session)
    moved = table in batches.tables_changed(session, checked_at, latest)
    if moved and (overlap := first_overlap(session, table, BATCHES.c.id == batch)):
        raise Refused("overlap", f"With rows that arrived just now, {overlap}.")
