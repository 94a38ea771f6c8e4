"""Picking stored versions of facts, whether or not they still stand."""

from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, date, datetime, time
from functools import lru_cache
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.facts import TABLES
from balancing.facts.history import IDS
from balancing.store import chunks, usage_index
from balancing.store.batches import BATCHES, At, counting
from balancing.store.frames import FrameQuery
from balancing.store.tables.facts import VERSIONS

Where = Mapping[str, Collection[Any]]
MOST_LISTED = 10_000  # more values than this are sifted in Polars, not named in SQL
_DAY_COLUMNS = ("gas_day", "date", "month")


def every_version(
    session: Session,
    table: str,
    batches: sa.ColumnElement[bool],
    where: Where,
    last_day: date | None = None,
) -> pl.DataFrame:
    """The versions in some batches, with withdrawn, batch_id and revision.

    `last_day` leaves out most rows that start after it.
    """
    rows = VERSIONS[table]
    narrowing = (*among(rows, where), *touching_days(rows, table, None, last_day))
    parts = [row_versions(session, table, batches, *narrowing).lazy()]
    if table in chunks.SPANS:
        until = last_day or date.max
        listed = chunks.listed(session, table, batches, where.get("meter"), last_day=until)
        parts += usage_index.scan(session, table, listed, where.get("meter"))
    wanted = [pl.col(name).is_in(list(values)) for name, values in where.items()]
    return pl.concat([typed(part, table).filter(True, *wanted) for part in parts]).collect()


def row_versions(session: Session, table: str, *where: sa.ColumnElement[bool]) -> pl.DataFrame:
    return _versions(table, *where).read(session)


def counting_versions(
    session: Session,
    table: str,
    at: At,
    where: Where,
    first_day: date | None = None,
    last_day: date | None = None,
) -> pl.DataFrame:
    """The versions in the batches that count at a revision. It may give more than `where` names."""
    listed = few_enough(where)
    return _counting(table, at, tuple(listed), first_day, last_day).read(session, **listed)


@lru_cache(maxsize=256)
def _counting(
    table: str, at: At, names: tuple[str, ...], first_day: date | None, last_day: date | None
) -> FrameQuery:
    rows = VERSIONS[table]
    narrowing = (*among_given(rows, names), *touching_days(rows, table, first_day, last_day))
    return _versions(table, counting(BATCHES, at), *narrowing)


def _versions(table: str, *where: sa.ColumnElement[bool]) -> FrameQuery:
    rows = VERSIONS[table]
    query = sa.select(rows, BATCHES.c.revision).where(BATCHES.c.id == rows.c.batch_id, *where)
    return FrameQuery(query, TABLES[table].schema)


def typed(versions: pl.LazyFrame, table: str) -> pl.LazyFrame:
    columns = (pl.col(name).cast(kind) for name, kind in TABLES[table].schema.items())
    return versions.select(*columns, "withdrawn", "batch_id", "revision")


def among(rows: sa.FromClause, where: Where) -> list[sa.ColumnElement[bool]]:
    return [rows.c[name].in_(ids) for name, ids in few_enough(where).items()]


def few_enough(where: Where) -> dict[str, list[Any]]:
    return {name: list(ids) for name, ids in where.items() if len(ids) <= MOST_LISTED}


def among_given(rows: sa.FromClause, names: Iterable[str]) -> list[sa.ColumnElement[bool]]:
    """As `among`, for a query that is kept: each list is given when it runs."""
    return [rows.c[name].in_(sa.bindparam(name, type_=rows.c[name].type)) for name in names]


def touching_days(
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
    elif table in IDS:  # only all its rows together tell when one of them holds
        return []
    elif "last_day" in names:
        start, end = "first_day" if "first_day" in names else "gas_day", "last_day"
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
