"""Keeping the register readings of an import, and finding those that still stand."""

from collections.abc import Collection
from datetime import date

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.store.batches import BATCHES, counting
from balancing.store.database import Database
from balancing.store.facts import load_table
from balancing.store.frames import read_frame, stage_frame
from balancing.store.tables import table_of
from balancing.store.tables.readings import RegisterReading
from balancing.store.versions import among

READINGS = table_of(RegisterReading)
_READ = ["meter", "first_day", "last_day", "quantity", "unit", "basis"]


def stage_readings(db: Database, batch_id: int, readings: pl.DataFrame) -> None:
    """Those of known reads too, since other readings can give the same gas."""
    if readings.height:
        rows = readings.with_columns(batch_id=pl.lit(batch_id, pl.Int64))
        stage_frame(db, READINGS, rows.sort("meter", "first_day", "position"))


def standing_readings(
    session: Session, meters: Collection[str], first_day: date, last_day: date
) -> pl.DataFrame:
    """Each read's latest readings, unless the read has since been corrected or withdrawn."""
    query = sa.select(READINGS).where(
        *among(READINGS, {"meter": meters}),
        READINGS.c.first_day.between(first_day, last_day),
        READINGS.c.batch_id == BATCHES.c.id,
        counting(BATCHES, None),
    )
    rows = read_frame(session, query)
    if rows.is_empty():
        return rows
    # Imports take turns, so the highest id is the latest.
    rows = rows.filter(pl.col("batch_id") == pl.max("batch_id").over("meter", "first_day"))
    theirs = {"meter": set(rows["meter"])}
    reads = load_table(session, "reads", where=theirs, first_day=first_day, last_day=last_day)
    reads = reads.with_columns(pl.col("meter", "unit", "basis").cast(pl.String))
    return rows.join(reads, on=_READ, how="semi").sort("meter", "first_day", "position")
