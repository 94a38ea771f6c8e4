"""What changed among the facts, and whether they still hold together."""

from collections.abc import Collection
from datetime import date

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session

from balancing.facts import TABLES, Table
from balancing.gasday import DAY, FOREVER
from balancing.store.batches import At, between
from balancing.store.facts import load_table
from balancing.store.versions import Where, every_version

SEQUENCES = ("enrollments", "reads", "intervals")  # one meter's rows may not overlap


def key_day(table: Table) -> str | None:
    """The column of the key that dates a row."""
    return next((n for n in table.key if table.column(n).kind in ("day", "month", "moment")), None)


def differs(table: Table, suffix: str) -> pl.Expr:
    """Whether a row's values are not those of the version joined beside it."""
    values = [name for name in table.names if name not in table.key]
    return pl.any_horizontal(col(name).ne_missing(col(name + suffix)) for name in values)


def changes(
    session: Session,
    name: str,
    after: int,
    through: int | None,
    last_day: date,
    where: Where | None = None,
) -> pl.DataFrame | None:
    """The keys, dated up to a day, that stand otherwise at one revision than at another.

    It has the table's columns and batch_id, the same with `_was`, and change: added, changed or
    withdrawn. `where` may name only columns of the key. None if there is no such key.
    """
    table = TABLES[name]
    day, key = key_day(table), list(table.key)
    limit = last_day + DAY if name == "intervals" else last_day
    touched = every_version(
        session, name, between(after, through), where or {}, (day and limit) or None
    )
    if day and touched.height:
        touched = touched.filter(col(day).cast(pl.Date) <= limit)
    if touched.is_empty():
        return None
    first_day = None
    if day:
        first_day, limit = touched.select(a=pl.min(day), b=pl.max(day)).cast(pl.Date).row(0)
    was, now = (
        load_table(
            session,
            name,
            at=at,
            where={key[0]: touched[key[0]].unique().to_list()},
            first_day=first_day,
            last_day=limit if day else None,
            batch_ids=True,
        )
        for at in (after, through)
    )
    latest = touched.sort("revision").unique(key, keep="last").select(*key, touched_by="batch_id")
    both = now.join(was, on=key, how="full", coalesce=True, suffix="_was").join(latest, on=key)
    change = (
        pl.when(col("batch_id_was").is_null())
        .then(pl.lit("added"))
        .when(col("batch_id").is_null())
        .then(pl.lit("withdrawn"))
        .when(differs(table, "_was"))
        .then(pl.lit("changed"))
    )
    found = both.with_columns(change=change, batch_id="touched_by").drop_nulls("change")
    return found.drop("touched_by") if found.height else None


def first_overlap(
    session: Session, name: str, batches: sa.ColumnElement[bool], at: At = None
) -> str | None:
    """Where rows overlap, among the meters and days that some batches have rows for."""
    touched = every_version(session, name, batches, {})
    if touched.is_empty():
        return None
    start = TABLES[name].key[1]
    if name == "intervals":
        end = col(start) + pl.duration(minutes="minutes")
    else:
        end = col("last_day").fill_null(FOREVER) + DAY
    rows = load_table(
        session,
        name,
        at=at,
        where={"meter": touched["meter"].unique().to_list()},
        first_day=touched.select(pl.min(start).cast(pl.Date)).item(),
    ).sort("meter", start)
    clash = rows.filter(col("meter") == col("meter").shift(), col(start) < end.shift())
    if clash.is_empty():
        return None
    return f"the {name} of meter {clash['meter'][0]} would overlap at {clash[start][0]}"


def first_use(session: Session, owner: str, ids: Collection[str], at: At = None) -> str | None:
    """A standing row that names one of these groups or meters; `owner` says which they are."""
    for table in TABLES.values() if ids else ():
        for column in table.columns:
            if column.refers_to == owner:
                rows = load_table(session, table.name, at=at, where={column.name: ids})
                if rows.height:
                    named = f"{owner.removesuffix('s')} {rows[column.name][0]}"
                    return f"{table.name} still has rows for {named}"
    return None
