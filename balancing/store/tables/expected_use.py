"""What each group is expected to use, kept so that the board need not work it out."""

from datetime import date

from sqlmodel import Field, SQLModel

from balancing.store.types import big


class ExpectedUse(SQLModel, table=True):
    __tablename__ = "expected_use"

    gas_day: date = Field(primary_key=True)
    group: str = Field(primary_key=True)
    therms: int = big()
    meters: int = big()
    unknown_meters: int = big()  # they have no read to go by, and their gas is not in `therms`
