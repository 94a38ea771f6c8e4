"""What surrounds the `nominations` facts: each version's story, estimates and confirmations."""

from datetime import date, datetime

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class NominationVersion(SQLModel, table=True):
    """Every nomination sent, whatever became of it. An accepted one is also a fact."""

    __tablename__ = "nomination_versions"
    __table_args__ = (Index("ix_nomination_versions_day", "group", "gas_day"),)

    id: int = serial()
    group: str
    gas_day: date
    point: str
    cycle: str | None = None  # none, if it was refused before one was found
    dth: int = big()
    contract: str | None = None
    point_dth: int | None = big(default=None)  # with the other contracts at the point
    status: str = Field(index=True)  # accepted, waiting, refused or superseded
    reason: str | None = None  # the name of what flagged, held, refused or released it
    detail: str | None = None
    closes_at: datetime | None = moment(default=None)
    entered_by: str
    entered_at: datetime = moment()
    note: str | None = None  # why gas control entered it
    decided_by: str | None = None
    decided_at: datetime | None = moment(default=None)


class EstimateVersion(SQLModel, table=True):
    """A group's estimate of its daily nominations in a month. The latest counts."""

    __tablename__ = "estimate_versions"
    __table_args__ = (Index("ix_estimate_versions_month", "group", "month"),)

    id: int = serial()
    group: str
    month: date  # its first day
    daily_dth: int = big()
    days: str  # JSON, from a gas day to its own figure
    late: bool
    entered_by: str
    entered_at: datetime = moment()
    note: str | None = None


class ConfirmationVersion(SQLModel, table=True):
    """What the pipeline confirmed for a point in a cycle. The latest counts."""

    __tablename__ = "confirmation_versions"
    __table_args__ = (Index("ix_confirmation_versions_day", "group", "gas_day"),)

    id: int = serial()
    group: str
    gas_day: date
    point: str
    cycle: str
    dth: int = big()
    note: str | None = None  # the pipeline's own reason
    entered_by: str
    entered_at: datetime = moment()


class DailyPosition(SQLModel, table=True):
    """A group's month so far, as it looked after a gas day. Null where the group was held."""

    __tablename__ = "daily_positions"

    gas_day: date = Field(primary_key=True)
    group: str = Field(primary_key=True)
    imbalance_dth: int | None = big(default=None)
    usage_dth: int | None = big(default=None)
    amount: int | None = big(default=None)
    estimated: bool
    hold: str | None = None
    worked_out_at: datetime = moment()
