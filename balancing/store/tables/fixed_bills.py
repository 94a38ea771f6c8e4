"""What goes with a fixed-bill term, which itself is a fact. No bill rests on these."""

from datetime import date

from sqlmodel import Field, SQLModel

from balancing.store.types import big, serial


class FixedBillAgreement(SQLModel, table=True):
    """The profile and the price as they were quoted."""

    __tablename__ = "fixed_bill_agreements"

    meter: str = Field(primary_key=True)
    first_month: date = Field(primary_key=True)
    base: int = big()
    slope: int = big()
    monthly: int = big()
    rescind_by: date


class FixedBillNotice(SQLModel, table=True):
    __tablename__ = "fixed_bill_notices"

    id: int = serial()
    meter: str = Field(index=True)
    first_month: date
    kind: str  # overuse, cause, declined or lapsed
    reason: str
    given_on: date
    given_by: str
    remedy_by: date | None = None
    closed_on: date | None = None
