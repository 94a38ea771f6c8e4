"""What enrolling depends on, and the record of moves and defaults."""

from datetime import date, datetime

from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class MeterProfile(SQLModel, table=True):
    __tablename__ = "meter_profiles"

    meter: str = Field(primary_key=True)
    annual_therms: int | None = big(default=None)  # expected; for a meter without a year of reads
    alternate_fuel: str | None = None
    read_cycle: str | None = None


class ReadDay(SQLModel, table=True):
    """A scheduled read: the first gas day of a new bill period."""

    __tablename__ = "read_days"

    read_cycle: str = Field(primary_key=True)
    day: date = Field(primary_key=True)


class MeterContract(SQLModel, table=True):
    __tablename__ = "meter_contracts"

    meter: str = Field(primary_key=True)
    first_day: date = Field(primary_key=True)
    term_years: int
    demand: int | None = big(default=None)  # therms an hour
    last_day: date | None = None  # set when it is not to renew
    override_reason: str | None = None


class Move(SQLModel, table=True):
    """An enrollment, switch or return that was accepted here. The enrollments are facts."""

    __tablename__ = "enrollment_moves"

    id: int = serial()
    meter: str = Field(index=True)
    kind: str  # enrolled, switched, returned or dropped
    from_group: str | None = None
    group: str | None = None
    first_day: date
    at: datetime = moment()
    by: str
    cut_first_day: date | None = None  # the enrollment that it shortened, as it was,
    cut_last_day: date | None = None  # so that cancelling can put it back
    cancelled_at: datetime | None = moment(default=None)
    overridden: str = ""  # the checks that failed, with spaces between
    override_reason: str | None = None
    approval: str | None = None  # waiting, approved or declined, where the company's is needed
    decided_by: str | None = None
    decision_reason: str | None = None


class DefaultRecord(SQLModel, table=True):
    """A default as the watch found it. Settlement does not read this; it applies the same rule."""

    __tablename__ = "default_records"

    id: int = serial()
    group: str = Field(index=True)
    third_day: date
    first_day: date
    meters: int = big()
    status: str = "in_default"  # or unconfirmed, set_aside, or undone by later facts
    recorded_at: datetime = moment()
    closed_at: datetime | None = moment(default=None)
