"""Numbers with no gaps."""

from sqlmodel import Field, SQLModel

from balancing.store.types import big


class Counter(SQLModel, table=True):
    __tablename__ = "counters"

    name: str = Field(primary_key=True)
    value: int = big()
