"""A copy of each month's chunks in order of group, so that a page need not open them all.

A chunk is a run of meter ids, so any one group has rows in nearly every chunk. The copy has every
version with its batch, and chunks never change. It can therefore be incomplete, but never wrong:
what it lacks is read from the chunks.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import lru_cache
from typing import Any

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session

from balancing.store import batches, chunks
from balancing.store.batches import BATCHES
from balancing.store.chunks import CHUNKS, Listed
from balancing.store.database import Database
from balancing.store.frames import delete_in_steps, from_parquet, read_blobs, to_parquet
from balancing.store.tables import table_of
from balancing.store.tables.kept import UsageIndex, UsagePart

INDEXES, PARTS = table_of(UsageIndex), table_of(UsagePart)
PART_ROWS = 8_000
MOST_MOVED_PCT = 5  # of a month's meters can change group before the month is put in order again
_PARTS_A_WRITE = 25


def scan(
    session: Session, table: str, wanted: list[Listed], meters: Collection[str] | None
) -> list[pl.LazyFrame]:
    """As `chunks.scan`. Given `meters`, it may leave out the rows of others."""
    if meters is None or not wanted:
        return chunks.scan(session, wanted)
    months = {chunk.month for chunk in wanted}
    query = INDEXES.select().where(INDEXES.c.table == table, INDEXES.c.month.in_(months))
    ids, parts, counting = pl.Series(list(meters), dtype=pl.String), [], {}
    for index in read_blobs(session, query):
        needed = _parts_with(index.parquet, ids)
        covered = {c for c in wanted if c.month == index.month and c.revision <= index.revision}
        if len(needed) * index.chunks < len(covered) * index.parts:  # it is the less to read
            wanted = [chunk for chunk in wanted if chunk not in covered]
            counting[index.month] = list({chunk.batch_id for chunk in covered})
            this_copy = _parts_of(table, index.month) & (PARTS.c.revision == index.revision)
            parts.append(this_copy & PARTS.c.part.in_(needed))
    blobs = defaultdict(list)
    query = sa.select(*PARTS.c["month", "parquet"]).where(sa.or_(sa.false(), *parts))
    for row in read_blobs(session, query) if parts else ():
        blobs[row.month].append(row.parquet)
    found = [
        from_parquet(*its).filter(col("batch_id").is_in(counting[m])) for m, its in blobs.items()
    ]
    return found + chunks.scan(session, wanted)


def _parts_with(index: bytes, meters: pl.Series) -> list[int]:
    known, parts = _decoded(index)
    row = known.search_sorted(meters, "left").clip(upper_bound=len(known) - 1)
    return parts.gather(row).filter(known.gather(row) == meters).unique().to_list()


@lru_cache(maxsize=16)
def _decoded(index: bytes) -> tuple[pl.Series, pl.Series]:
    rows = from_parquet(index).select("meter", "part").collect().rechunk()
    return rows["meter"], rows["part"]


def months_behind(session: Session) -> list[tuple[str, date]]:
    """The tables and months that have chunks which the copy lacks, the latest first."""
    connection = session.connection()
    indexed = {
        (table, month): revision
        for table, month, revision in connection.execute(
            sa.select(*INDEXES.c["table", "month", "revision"])
        )
    }
    stored = (
        sa.select(CHUNKS.c.table, CHUNKS.c.first_day, sa.func.max(BATCHES.c.revision))
        .where(BATCHES.c.id == CHUNKS.c.batch_id, BATCHES.c.revision.is_not(None))
        .group_by(CHUNKS.c.table, CHUNKS.c.first_day)
    )
    behind = {
        (table, day.replace(day=1))
        for table, day, revision in connection.execute(stored)
        if revision > indexed.get((table, day.replace(day=1)), 0)
    }
    return sorted(behind, key=lambda each: each[1], reverse=True)


def months_out_of_order(
    session: Session, groups: pl.DataFrame, since: date
) -> Iterator[tuple[str, date]]:
    """Those in which many meters are not with their group. `groups` has meter and group."""
    for index in read_blobs(session, INDEXES.select().where(INDEXES.c.month >= since)):
        both = from_parquet(index.parquet).join(groups.lazy(), on="meter", how="left").collect()
        if 100 * both["group"].ne_missing(both["group_right"]).sum() > MOST_MOVED_PCT * len(both):
            yield index.table, index.month


def rebuild(db: Database, table: str, month: date, groups: pl.DataFrame) -> None:
    """Copy one month afresh. The caller holds `db.exclusive("usage index")`.

    Readers keep to the last copy until this one is whole.
    """
    with db.read() as session:
        revision = batches.revision(session)
        listed = chunks.listed(session, table, BATCHES.c.revision <= revision, None)
        listed = [chunk for chunk in listed if chunk.month == month]
        rows = pl.concat(chunks.scan(session, listed), how="diagonal_relaxed").collect()
    meters = (
        rows.group_by("meter")
        .len()
        .join(groups, on="meter", how="left")
        .sort("group", "meter")
        .with_columns(part=((col("len").cum_sum() - col("len")) // PART_ROWS).rle_id())
    )
    order = rows.select(col("meter").cast(pl.Enum(meters["meter"])).to_physical().arg_sort())
    sizes = meters.group_by("part", maintain_order=True).agg(pl.sum("len"))["len"]
    places = zip(sizes.cum_sum() - sizes, sizes, strict=True)
    with ThreadPoolExecutor(2) as pool:
        blobs = list(pool.map(lambda at: to_parquet(rows[order["meter"].slice(*at)]), places))
    key: dict[str, Any] = {"table": table, "month": month, "revision": revision}
    mine, this_copy = _parts_of(table, month), PARTS.c.revision == revision
    its_index = (INDEXES.c.table == table) & (INDEXES.c.month == month)
    with db.write(bulk=True) as session:
        session.connection().execute(
            INDEXES.delete().where(its_index, INDEXES.c.revision == revision)
        )
    delete_in_steps(db, PARTS, mine & this_copy)  # as left by a process that died
    parts = [key | {"part": number, "parquet": blob} for number, blob in enumerate(blobs)]
    for start in range(0, len(parts), _PARTS_A_WRITE):
        with db.write(bulk=True) as session:
            session.connection().execute(PARTS.insert(), parts[start : start + _PARTS_A_WRITE])
    directory = to_parquet(meters.drop("len").sort("meter"))
    index = {"chunks": len(listed), "parts": len(parts), "parquet": directory}
    with db.write() as session:
        session.connection().execute(INDEXES.delete().where(its_index))
        session.connection().execute(INDEXES.insert(), key | index)
    delete_in_steps(db, PARTS, mine & ~this_copy)


def _parts_of(table: str, month: date) -> sa.ColumnElement[bool]:
    return (PARTS.c.table == table) & (PARTS.c.month == month)
