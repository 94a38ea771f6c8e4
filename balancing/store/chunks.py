"""Reads and intervals in bulk, as Parquet: millions of SQL rows would take minutes.

A chunk is a run of meters in one month, so one meter's page opens one chunk for each import.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.store.batches import BATCHES
from balancing.store.frames import from_parquet, read_blobs, to_parquet
from balancing.store.tables import table_of
from balancing.store.tables.facts import Chunk

CHUNKS = table_of(Chunk)
# The columns that a row starts and ends on.
SPANS = {"reads": ("first_day", "last_day"), "intervals": ("start", "start")}
FEWEST_ROWS = 2_000  # smaller batches are plain rows
CHUNK_ROWS = 100_000


@dataclass(frozen=True)
class Listed:
    id: int
    batch_id: int
    revision: int
    first_meter: str
    last_meter: str
    first_day: date
    last_start: date
    last_day: date

    @property
    def month(self) -> date:
        return self.first_day.replace(day=1)


def encode(table: str, rows: pl.DataFrame, batch_id: int) -> Iterator[dict[str, Any]]:
    """Rows of `fact_chunks` for a batch's versions."""
    start, end = (pl.col(name).cast(pl.Date) for name in SPANS[table])
    ordered = rows.sort("meter", SPANS[table][0])
    months = ordered.with_columns(_month=start.dt.month_start())
    for month in months.partition_by("_month", include_key=False):
        for part in month.iter_slices(CHUNK_ROWS):
            part = part.with_columns(pl.col("meter", "file").cast(pl.String))
            yield part.select(
                first_meter=pl.col("meter").min(),
                last_meter=pl.col("meter").max(),
                first_day=start.min(),
                last_start=start.max(),
                last_day=end.max(),
            ).row(0, named=True) | {
                "batch_id": batch_id,
                "table": table,
                "parquet": to_parquet(part),
            }


def listed(
    session: Session,
    table: str,
    batches: sa.ColumnElement[bool],
    meters: Collection[str] | None,
    first_day: date = date.min,
    last_day: date = date.max,
) -> list[Listed]:
    """The chunks of some batches that may hold some meters and days, oldest first."""
    names = ("first_meter", "last_meter", "first_day", "last_start", "last_day")
    query = (
        sa.select(CHUNKS.c.id, CHUNKS.c.batch_id, BATCHES.c.revision, *CHUNKS.c[names])
        .join_from(CHUNKS, BATCHES, BATCHES.c.id == CHUNKS.c.batch_id)
        .where(CHUNKS.c.table == table, batches)
        .where(CHUNKS.c.last_day >= first_day, CHUNKS.c.first_day <= last_day)
        .order_by(BATCHES.c.revision, CHUNKS.c.id)
    )
    chunks = [Listed(*row) for row in session.connection().execute(query)]
    if meters is None:
        return chunks
    # Compared here, because a server's collation may order ids otherwise than Polars did.
    wanted = sorted(meters)
    return [
        chunk
        for chunk in chunks
        if (at := bisect_left(wanted, chunk.first_meter)) < len(wanted)
        and wanted[at] <= chunk.last_meter
    ]


def scan(session: Session, chunks: list[Listed]) -> list[pl.LazyFrame]:
    """The chunks' rows, with their batch_id and revision."""
    if not chunks:
        return []
    query = sa.select(*CHUNKS.c["id", "parquet"]).where(CHUNKS.c.id.in_([c.id for c in chunks]))
    blobs = {row.id: row.parquet for row in read_blobs(session, query)}
    return [
        _scan(blobs[chunk.id]).with_columns(
            batch_id=pl.lit(chunk.batch_id, pl.Int64), revision=pl.lit(chunk.revision, pl.Int64)
        )
        for chunk in chunks
    ]


def _scan(parquet: bytes) -> pl.LazyFrame:
    """Intervals that release 0.1.0 stored have no basis, and are all measured."""
    rows = from_parquet(parquet)
    return rows if "basis" in rows.collect_schema() else rows.with_columns(basis=pl.lit("measured"))
