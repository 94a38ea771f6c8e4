"""Loading facts: as they stand, or as they stood `at` a revision (see `batches.revision`).

load_facts(session)                                    # everything, for the rules
load_facts(session, groups=["G1"], first_day=day)      # one pool, with its recent usage
load_table(session, "nominations", where={"group": ["G1"]}, first_day=a, last_day=b)
fact(session, "orders", order="OFO-1")                 # one row as a dict, or None
row_on(session, "meters", "M1", day)                   # a meter or a group, as of a day
meters = current_on("meters", day)                     # for SQL that searches and pages
session.connection().execute(select(meters).where(meters.c.customer == "C1").limit(50))
history(session, "reads", meter="M1", first_day=day)   # every version, with who and when
"""

from collections.abc import Collection, Sequence
from datetime import date
from functools import cache, lru_cache, partial
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.facts import TABLES, Facts
from balancing.facts.history import IDS
from balancing.gasday import BEGINNING
from balancing.store import chunks
from balancing.store.batches import BATCHES, At, counting, is_withdrawn
from balancing.store.cache import loaded
from balancing.store.frames import FrameQuery, read_frame
from balancing.store.tables.facts import VERSIONS
from balancing.store.usage import load_usage, with_usage
from balancing.store.versions import (
    MOST_LISTED,
    Where,
    among,
    among_given,
    counting_versions,
    every_version,
    few_enough,
    touching_days,
)

_FEW = {"meter": MOST_LISTED, "group": 10}
_IN_USE = sa.select(*(rows.select().exists().label(name) for name, rows in VERSIONS.items()))


def load_facts(
    session: Session,
    *,
    at: At = None,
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
    frames, in_use = {}, session.connection().execute(_IN_USE).mappings().one()
    for name, table in TABLES.items():
        if in_use[name] and name not in chunks.SPANS:
            narrowing = {"meter": meters, "group": None if name == "groups" else groups}
            where = {
                c: {*ids, ""} if table.column(c).optional else ids  # a row may name no party
                for c, ids in narrowing.items()
                if ids is not None and c in table.key
            }
            frames[name] = load_table(session, name, at=at, where=where)
    facts = Facts.of(frames)
    if not usage:
        return facts
    return with_usage(session, facts, at=at, meters=meters, first_day=first_day, last_day=last_day)


def load_table(
    session: Session,
    table: str,
    *,
    at: At = None,
    where: Where | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
    batch_ids: bool = False,
) -> pl.DataFrame:
    """One table's rows, in no set order. `where` gives columns and the values to keep.

    The days keep rows that touch them. Intervals get a day's margin, since gas days vary by zone.
    """
    where = where or {}
    load = partial(_load_table, session, table, at, where, first_day, last_day)
    if table in chunks.SPANS:
        frame = load()
    else:
        ids = tuple((column, frozenset(values)) for column, values in where.items())
        name = (table, at, ids, first_day, last_day)
        frame = loaded(session, name, () if isinstance(at, int) else [table], load)
    return frame[[*TABLES[table].schema, *(["batch_id"] if batch_ids else [])]]


def _load_table(
    session: Session,
    table: str,
    at: At,
    where: Where,
    first_day: date | None,
    last_day: date | None,
) -> pl.DataFrame:
    if not all(map(len, where.values())):
        frame = pl.DataFrame(schema=TABLES[table].schema | {"batch_id": pl.Int64()})
    elif table in chunks.SPANS:
        frame = load_usage(session, table, at, where.get("meter"), first_day, last_day, pl.String())
    elif not (where or first_day or last_day):
        frame = _whole(session, table, at)
    else:
        few = any(len(where[name]) <= most for name, most in _FEW.items() if name in where)
        # Asked for some days of many groups, PostgreSQL may walk every day of each.
        by_days = first_day and "gas_day" in TABLES[table].key and not few
        listed = {} if by_days else few_enough(where)
        frame = _narrowed(table, at, few, tuple(listed), first_day, last_day).read(
            session, **listed
        )
    for name, values in where.items():
        frame = frame.filter(pl.col(name).is_in(list(values)))
    return frame


@lru_cache(maxsize=256)
def _narrowed(
    table: str,
    at: At,
    few: bool,
    names: tuple[str, ...],
    first_day: date | None,
    last_day: date | None,
) -> FrameQuery:
    rows = current(table, at, few)
    narrowing = (*among_given(rows, names), *touching_days(rows, table, first_day, last_day))
    return FrameQuery(sa.select(rows).where(*narrowing), TABLES[table].schema)


def _whole(session: Session, table: str, at: At) -> pl.DataFrame:
    """As `current`. Polars finds the corrected rows sooner than SQL can look up every key."""
    versions = counting_versions(session, table, at, {})
    if versions["revision"].min() != versions["revision"].max():
        versions = versions.sort("revision").unique(TABLES[table].key, keep="last")
    return versions.filter(~pl.col("withdrawn"))


@lru_cache(maxsize=256)
def current(table: str, at: At = None, few: bool = False) -> sa.Subquery:
    """A table's standing rows, to select from. Not for reads and intervals.

    `few` has each row's key looked up. PostgreSQL would rather hash the whole table.
    """
    if table in chunks.SPANS:
        raise ValueError(f"SQL cannot see all {table}; use load_table")
    rows, later = VERSIONS[table], VERSIONS[table].alias("later")
    later_batch = BATCHES.alias("later_batch")
    # As a join, PostgreSQL may walk every batch for each row, and each nomination is a batch.
    its_revision = (
        sa.select(later_batch.c.revision)
        .where(later_batch.c.id == later.c.batch_id, counting(later_batch, at))
        .correlate(later)
        .scalar_subquery()
    )
    newer = sa.select(later.c.batch_id).where(
        *(later.c[name] == rows.c[name] for name in TABLES[table].key),
        later.c.batch_id != rows.c.batch_id,
        its_revision > BATCHES.c.revision,
    )
    corrected = (newer.offset(0) if few else newer).exists()
    return (
        sa.select(*rows.c[(*TABLES[table].schema, "batch_id")])
        .join_from(rows, BATCHES, BATCHES.c.id == rows.c.batch_id)
        .where(counting(BATCHES, at), ~rows.c.withdrawn, ~corrected)
        .subquery(f"current_{table}")
    )


def current_on(table: str, day: date) -> sa.Subquery:
    """`current` for meters or groups, with one row of each, as `facts.history.as_of` picks it."""
    rows, other = current(table), current(table).element.subquery("other")
    later = sa.and_(other.c.effective > rows.c.effective, other.c.effective <= day)
    earlier = other.c.effective < rows.c.effective
    same = other.c[IDS[table]] == rows.c[IDS[table]]
    replaced = sa.exists().where(same, other.c.effective > BEGINNING, later)
    begun = (rows.c.effective <= day) | ~sa.exists().where(same, earlier)
    return sa.select(rows).where(~replaced, begun).subquery(f"{table}_on_day")


def rows_on(session: Session, table: str, day: date, **values: Any) -> dict[str, dict[str, Any]]:
    """The same as dicts, by id. `values` can name some meters or groups, as in `matching`."""
    return pick_rows(matching(session, table, **values), IDS[table], day)


def row_on(session: Session, table: str, name: str, day: date) -> dict[str, Any] | None:
    return rows_on(session, table, day, **{IDS[table]: name}).get(name)


def pick_rows(rows: list[dict[str, Any]], name: str, day: date) -> dict[str, dict[str, Any]]:
    """From rows in key order, each id's row of a day, or its first if it has none by then."""
    found: dict[str, dict[str, Any]] = {}
    for row in rows:
        if row[name] not in found or row["effective"] <= day:
            found[row[name]] = row
    return found


def fact(session: Session, table: str, /, **key: Any) -> dict[str, Any] | None:
    """The standing row with a key."""
    found = matching(session, table, **key)
    return found[0] if found else None


def matching(session: Session, table: str, /, **values: Any) -> list[dict[str, Any]]:
    """Standing rows with these values, in key order: for a few rows, far quicker than a frame.

    A list stands for any of its values.
    """
    shape = tuple((name, isinstance(value, list)) for name, value in values.items())

    def load() -> Sequence[sa.RowMapping]:
        return session.connection().execute(_lookup(table, shape), values).mappings().all()

    return [
        dict(row) for row in (load() if values else loaded(session, ("all", table), [table], load))
    ]


@cache
def _lookup(table: str, shape: tuple[tuple[str, bool], ...]) -> sa.Select[Any]:
    rows = current(table)
    query = sa.select(rows)
    for name, is_list in shape:
        column = rows.c[name]
        value = sa.bindparam(name, type_=column.type)
        query = query.where(column.in_(value) if is_list else column == value)
    return query.order_by(*rows.c[TABLES[table].key])


def history(session: Session, table: str, /, **key: Any) -> pl.DataFrame:
    """Every version of the rows with a key, or with part of one, oldest first.

    Besides the table's columns: withdrawn (this version takes the fact back), batch_id, revision,
    recorded_by, recorded_at, reason, and batch_withdrawn (its whole batch was later taken back).
    """
    where = {name: [value] for name, value in key.items()}
    versions = every_version(session, table, BATCHES.c.revision.is_not(None), where)
    return stamped(session, versions).sort("revision", *TABLES[table].key)


def stamped(session: Session, rows: pl.DataFrame) -> pl.DataFrame:
    """Rows that have a batch_id, with recorded_by, recorded_at, reason and batch_withdrawn."""
    stamps = sa.select(
        BATCHES.c.id.label("batch_id"),
        *BATCHES.c["recorded_by", "recorded_at"],
        BATCHES.c.reason.label("recorded_reason"),
        is_withdrawn().label("batch_withdrawn"),
    ).where(*among(BATCHES, {"id": rows["batch_id"].drop_nulls().unique().to_list()}))
    found = rows.join(read_frame(session, stamps), on="batch_id", how="left", maintain_order="left")
    # A decision has a reason of its own.
    return found if "reason" in rows.columns else found.rename({"recorded_reason": "reason"})
