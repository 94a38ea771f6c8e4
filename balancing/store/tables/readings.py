"""Register readings. They price nothing, so they are no facts: bills only show them."""

from datetime import date

from sqlmodel import Field, SQLModel

from balancing.store.types import big


class RegisterReading(SQLModel, table=True):
    """A pair of readings. A read has more than one if its meter was exchanged."""

    __tablename__ = "register_readings"

    meter: str = Field(primary_key=True)
    first_day: date = Field(primary_key=True)
    batch_id: int = big(primary_key=True)  # the import, with which it stands or is withdrawn
    position: int = big(primary_key=True)
    last_day: date  # this and the next three are the whole read's
    quantity: int = big()
    unit: str
    basis: str
    previous_on: date
    previous: int = big()
    present_on: date
    present: int = big()
    dials: int | None = big(default=None)
    steps: int = big()  # from the one to the other, past any rollover
    multiplier: int = big()
    pressure_factor: int = big()
    metered: int = big()  # the steps times both
    metered_unit: str
    estimated: bool
