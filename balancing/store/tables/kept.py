"""What is kept only to make pages quick. All of it can be worked out again from the facts."""

from datetime import date

from sqlmodel import Field, SQLModel

from balancing.store.types import big


class UsageIndex(SQLModel, table=True):
    """Which part has each meter's reads or intervals of one month."""

    __tablename__ = "usage_indexes"

    table: str = Field(primary_key=True)
    month: date = Field(primary_key=True)
    revision: int = big()  # the parts have the rows of every chunk up to this one
    chunks: int = big()
    parts: int = big()
    parquet: bytes  # meter, group, part; in order of meter


class UsagePart(SQLModel, table=True):
    """The rows of a month's chunks for some meters that are next to each other by group."""

    __tablename__ = "usage_parts"

    table: str = Field(primary_key=True)
    month: date = Field(primary_key=True)
    revision: int = big(primary_key=True)
    part: int = big(primary_key=True)
    parquet: bytes


class KeptDraft(SQLModel, table=True):
    """One frame of many groups' draft statements, for the month up to a day."""

    __tablename__ = "kept_drafts"

    last_day: date = Field(primary_key=True)
    is_provisional: bool = Field(primary_key=True)  # it is as of that day, and knows no later price
    frame: str = Field(primary_key=True)
    revision: int = big()
    basis: str  # a digest of all else that it rests on: the release, the tariffs, the carry
    parquet: bytes
