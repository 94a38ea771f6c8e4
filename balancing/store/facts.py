"""Loading facts: as they stand, or as they stood `at` a revision (see `batches.revision`).

load_facts(session)                                    # everything, for the rules
load_facts(session, groups=["G1"], first_day=day)      # one pool, with its recent usage
load_table(session, "nominations", where={"group": ["G1"]}, first_day=a, last_day=b)
fact(session, "groups", group="G1")                    # one row as a dict, or None
meters = current("meters")                             # for SQL that searches and pages
session.connection().execute(select(meters).where(meters.c.customer == "C1").limit(50))
history(session, "reads", meter="M1", first_day=day)   # every version, with who and when
"""

from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime, time
from functools import cache, lru_cache
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.facts import TABLES, Facts
from balancing.facts.frames import meter_ids
from balancing.gasday import DAY
from balancing.store import chunks
from balancing.store.batches import BATCHES, counting
from balancing.store.frames import read_frame
from balancing.store.tables.facts import VERSIONS

Where = Mapping[str, Collection[Any]]
_MOST_LISTED = 5_000  # more values than this are sifted in Polars, not named in SQL
_DAY_COLUMNS = ("gas_day", "date", "month")


def load_facts(
    session: Session,
    *,
    at: int | None = None,
    groups: Collection[str] | None = None,
    meters: Collection[str] | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
    usage: bool = True,
) -> Facts:
    """The facts, whole or narrowed. The days narrow only reads and intervals.

    `groups` keeps those groups' rows and the meters ever enrolled in them; `meters` keeps those
    meters' rows. The groups, orders, trades and decisions stay whole, so every group is known.
    `usage=False` leaves out reads and intervals, which `with_usage` can add later.
    """
    if groups is not None and meters is None:
        meters = set(load_table(session, "enrollments", at=at, where={"group": groups})["meter"])
    frames = {}
    for name, table in TABLES.items():
        if name not in chunks.SPANS:
            narrowing = {"meter": meters, "group": None if name == "groups" else groups}
            where = {c: ids for c, ids in narrowing.items() if ids is not None and c in table.key}
            frames[name] = load_table(session, name, at=at, where=where)
    facts = Facts.of(frames)
    if not usage:
        return facts
    return with_usage(session, facts, at=at, meters=meters, first_day=first_day, last_day=last_day)


def with_usage(
    session: Session,
    facts: Facts,
    *,
    at: int | None = None,
    meters: Collection[str] | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
) -> Facts:
    """`facts` with the reads and intervals that touch some days; `meter` is `meter_ids`."""
    ids = meter_ids(facts.meters)
    usage = {
        name: _usage(session, name, at, meters, first_day, last_day, ids).select(
            *TABLES[name].schema
        )
        for name in chunks.SPANS
    }
    return Facts.of({name: facts[name] for name in TABLES} | usage)


def load_table(
    session: Session,
    table: str,
    *,
    at: int | None = None,
    where: Where | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
    batch_ids: bool = False,
) -> pl.DataFrame:
    """One table's rows, in no set order. `where` gives columns and the values to keep.

    The days keep rows that touch them. Intervals get a day's margin, since gas days vary by zone.
    """
    where = where or {}
    if table in chunks.SPANS:
        frame = _usage(session, table, at, where.get("meter"), first_day, last_day, pl.String())
    else:
        rows = current(table, at)
        query = sa.select(rows).where(*_among(rows, where), *_on(rows, table, first_day, last_day))
        frame = read_frame(session, query, TABLES[table].schema)
    for name, values in where.items():
        frame = frame.filter(pl.col(name).is_in(list(values)))
    return frame.select(*TABLES[table].schema, *(["batch_id"] if batch_ids else []))


@lru_cache(maxsize=256)
def current(table: str, at: int | None = None) -> sa.Subquery:
    """A table's standing rows, to select from. Not for reads and intervals."""
    if table in chunks.SPANS:
        raise ValueError(f"SQL cannot see all {table}; use load_table")
    rows, later = VERSIONS[table], VERSIONS[table].alias("later")
    later_batch = BATCHES.alias("later_batch")
    corrected = sa.exists().where(
        *(later.c[name] == rows.c[name] for name in TABLES[table].key),
        later.c.batch_id != rows.c.batch_id,
        later_batch.c.id == later.c.batch_id,
        later_batch.c.revision + 0 > BATCHES.c.revision,
        counting(later_batch, at),
    )
    return (
        sa.select(*rows.c[(*TABLES[table].schema, "batch_id")])
        .join_from(rows, BATCHES, BATCHES.c.id == rows.c.batch_id)
        .where(counting(BATCHES, at), ~rows.c.withdrawn, ~corrected)
        .subquery(f"current_{table}")
    )


def fact(session: Session, table: str, /, **key: Any) -> dict[str, Any] | None:
    """The standing row with a key."""
    found = matching(session, table, **key)
    return found[0] if found else None


def matching(session: Session, table: str, /, **values: Any) -> list[dict[str, Any]]:
    """Standing rows with these values, in key order: for a few rows, far quicker than a frame."""
    rows = session.connection().execute(_lookup(table, tuple(values)), values)
    return [dict(row) for row in rows.mappings()]


@cache
def _lookup(table: str, names: tuple[str, ...]) -> sa.Select[Any]:
    rows = current(table)
    query = sa.select(rows).where(*(rows.c[name] == sa.bindparam(name) for name in names))
    return query.order_by(*rows.c[TABLES[table].key])


def history(session: Session, table: str, /, **key: Any) -> pl.DataFrame:
    """Every version of the rows with a key, or with part of one, oldest first.

    Besides the table's columns: withdrawn (this version takes the fact back), batch_id, revision,
    recorded_by, recorded_at, reason, and batch_withdrawn (its whole batch was later taken back).
    """
    where = {name: [value] for name, value in key.items()}
    published = BATCHES.c.revision.is_not(None)
    parts = [_row_versions(session, table, published, *_among(VERSIONS[table], where)).lazy()]
    if table in chunks.SPANS:
        parts += chunks.scan(session, chunks.listed(session, table, published, where.get("meter")))
    wanted = [pl.col(name) == value for name, value in key.items()] or [pl.lit(True)]
    versions = pl.concat([_typed(part.filter(wanted), table) for part in parts]).collect()
    stamps = sa.select(
        BATCHES.c.id.label("batch_id"),
        *BATCHES.c["recorded_by", "recorded_at", "reason"],
        (~counting(BATCHES, None)).label("batch_withdrawn"),
    ).where(*_among(BATCHES, {"id": versions["batch_id"].unique().to_list()}))
    stamped = versions.join(read_frame(session, stamps), on="batch_id")
    return stamped.sort("revision", *TABLES[table].key)


def _usage(
    session: Session,
    table: str,
    at: int | None,
    meters: Collection[str] | None,
    first_day: date | None,
    last_day: date | None,
    ids: pl.DataType,
) -> pl.DataFrame:
    """Reads or intervals, from plain rows and chunks together."""
    if table == "intervals":
        first_day, last_day = first_day and first_day - DAY, last_day and last_day + 2 * DAY
    first, last = first_day or date.min, last_day or date.max
    rows, counts = VERSIONS[table], counting(BATCHES, at)
    start, end = chunks.SPANS[table]
    mine = _among(rows, {} if meters is None else {"meter": meters})
    known = [c for c in chunks.listed(session, table, counts, meters) if c.first_day <= last]
    plain = _row_versions(session, table, counts, *mine, *_on(rows, table, first_day, last_day))
    touching = [chunk for chunk in known if chunk.last_day >= first]
    if table == "reads" and first_day:
        # A correction can shorten a read so that it ends before these days. It still corrects.
        since = min([first, *(chunk.first_day for chunk in touching), *plain[start].unique()])
        oldest = min([*(c.revision for c in touching), *plain["revision"].unique()], default=0)
        touching = [
            chunk
            for chunk in known
            if chunk.last_day >= first or (chunk.last_start >= since and chunk.revision > oldest)
        ]
        if since < first:
            plain = _row_versions(session, table, counts, *mine, *_on(rows, table, since, last_day))
    parts = [plain.lazy(), *chunks.scan(session, touching)]
    if meters is not None:
        wanted = pl.Series(list(meters), dtype=pl.String).implode()
        parts = [part.filter(pl.col("meter").is_in(wanted)) for part in parts]
    # A withdrawn meter's old versions are not among `ids`; they become null and are dropped.
    typed = [
        _typed(part, table).with_columns(pl.col("meter").cast(ids, strict=False)) for part in parts
    ]
    versions = _newest(pl.concat(pl.collect_all(typed)), start)
    keep = ~pl.col("withdrawn") & pl.col("meter").is_not_null()
    if first_day:
        keep &= pl.col(end).cast(pl.Date) >= first_day
    if last_day:
        keep &= pl.col(start).cast(pl.Date) <= last_day
    return versions.filter(keep)


def _newest(versions: pl.DataFrame, start: str) -> pl.DataFrame:
    """Each key's latest version. The largest batch's keys are only looked up, never sorted."""
    revisions = versions["revision"]
    if revisions.min() == revisions.max():
        return versions
    in_largest = pl.col("revision") == revisions.mode()[0]
    others = versions.lazy().filter(~in_largest).select(pl.col("meter").unique().implode())
    starts = versions.lazy().filter(~in_largest).select(pl.col(start).unique().implode())
    contested = versions.select(
        pl.col("meter").is_in(others.collect().to_series())
        & pl.col(start).is_in(starts.collect().to_series())
    ).to_series()
    contested = contested.fill_null(False)
    latest = versions.filter(contested).sort("revision").unique(["meter", start], keep="last")
    return pl.concat([versions.filter(~contested), latest])


def _row_versions(session: Session, table: str, *where: sa.ColumnElement[bool]) -> pl.DataFrame:
    rows = VERSIONS[table]
    query = sa.select(rows, BATCHES.c.revision).where(BATCHES.c.id == rows.c.batch_id, *where)
    return read_frame(session, query, TABLES[table].schema)


def _typed(versions: pl.LazyFrame, table: str) -> pl.LazyFrame:
    columns = (pl.col(name).cast(kind) for name, kind in TABLES[table].schema.items())
    return versions.select(*columns, "withdrawn", "batch_id", "revision")


def _among(rows: sa.FromClause, where: Where) -> list[sa.ColumnElement[bool]]:
    return [rows.c[name].in_(list(ids)) for name, ids in where.items() if len(ids) <= _MOST_LISTED]


def _on(
    rows: sa.FromClause, table: str, first_day: date | None, last_day: date | None
) -> list[sa.ColumnElement[bool]]:
    """The conditions for rows that touch some days. A table with no days is kept whole."""
    names = TABLES[table].names
    first: date | None = first_day
    last: date | None = last_day
    if table == "intervals":
        start = end = "start"
        first = first and datetime.combine(first, time.min, UTC)
        last = last and datetime.combine(last, time.max, UTC)
    elif "last_day" in names:
        start, end = "first_day", "last_day"
    elif day := next((name for name in _DAY_COLUMNS if name in names), None):
        start = end = day
        first = first and (first.replace(day=1) if day == "month" else first)
    else:
        return []
    bounds = [(end, rows.c[end] >= first)] if first else []
    bounds += [(start, rows.c[start] <= last)] if last else []
    return [
        within | rows.c[name].is_(None) if TABLES[table].column(name).optional else within
        for name, within in bounds
    ]
