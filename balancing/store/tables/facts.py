"""Stored facts: every version of every row, and the batch that brought it."""

from datetime import date, datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Field, SQLModel

from balancing.facts import TABLES, Table
from balancing.store.types import UtcMoment, big, moment, serial


class Batch(SQLModel, table=True):
    """Facts that were recorded together. They count once the batch has a revision.

    Revisions are given at commit, in order, so "the facts at revision N" never changes.
    Ids would not do: on PostgreSQL a lower one can commit later.
    """

    __tablename__ = "batches"

    id: int = serial()
    revision: int | None = big(default=None, index=True, unique=True)
    kind: str  # import, entry or withdrawal
    recorded_at: datetime = moment()
    recorded_by: str
    reason: str | None = None
    tables: str = ""  # those that it changes, with spaces between
    withdraws: int | None = big(default=None, index=True)  # a batch that stops counting
    abandoned: bool = False  # staged by a process that died


class ImportedFile(SQLModel, table=True):
    __tablename__ = "imported_files"

    id: int = serial()
    batch_id: int = big(index=True)
    name: str
    sha256: str = Field(index=True)
    tables: str  # that it had rows for: the same bytes can be nominations, or deliveries


class SavedMapping(SQLModel, table=True):
    """How to read a layout, as it was corrected in the portal. It serves every later import."""

    __tablename__ = "saved_mappings"

    id: int = serial()
    toml: str
    saved_by: str
    saved_at: datetime = moment()


class Repeat(SQLModel, table=True):
    """An import had rows that an earlier batch had brought, and did not store them again."""

    __tablename__ = "repeats"

    earlier_id: int = big(primary_key=True)
    batch_id: int = big(primary_key=True)
    rows: int = big()


class Chunk(SQLModel, table=True):
    """Part of a large batch's reads or intervals, as Parquet: a run of meters in one month."""

    __tablename__ = "fact_chunks"

    id: int = serial()
    batch_id: int = big(index=True)
    table: str
    first_meter: str
    last_meter: str
    first_day: date  # the rows start from this day
    last_start: date  # to this one,
    last_day: date  # and end by this one
    parquet: bytes


_TYPES: dict[str, Any] = {
    "id": sa.String,
    "text": sa.String,
    "choice": sa.String,
    "day": sa.Date,
    "month": sa.Date,
    "moment": UtcMoment,
    "number": sa.BigInteger,
    "flag": sa.Boolean,
}
_LOOKUPS = {
    "meters": ("customer",),
    "enrollments": ("group",),
    "nominations": ("gas_day",),
    "deliveries": ("gas_day",),
    "reads": ("last_day",),
    "intervals": ("start",),
}


def _versions(table: Table) -> sa.Table:
    name = f"fact_{table.name}"
    return sa.Table(
        name,
        SQLModel.metadata,
        *(sa.Column(c.name, _TYPES[c.kind], nullable=c.optional and c.name not in table.key)
          for c in table.columns),
        sa.Column("file", sa.String),
        sa.Column("row", sa.BigInteger),
        sa.Column("batch_id", sa.BigInteger, nullable=False),
        sa.Column("withdrawn", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint(*table.key, "batch_id"),
        *(sa.Index(f"ix_{name}_{c}", c) for c in ("batch_id", *_LOOKUPS.get(table.name, ()))),
    )  # fmt: skip


VERSIONS: dict[str, sa.Table] = {name: _versions(table) for name, table in TABLES.items()}
