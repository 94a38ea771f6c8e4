"""The second approver: whether there is one, and what was asked of them."""

from datetime import datetime

from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class ApprovalRule(SQLModel, table=True):
    """An act that needs approval. With no rows, none does."""

    __tablename__ = "approval_rules"

    act: str = Field(primary_key=True)
    above: int = big(default=0)  # cents, for an act that has an amount


class Approval(SQLModel, table=True):
    __tablename__ = "approvals"

    id: int = serial()
    act: str
    key: str = Field(index=True)  # a digest of exactly what would be done
    arguments: str  # JSON, with which it is carried out
    summary: str
    state: str  # unsigned, waiting, approved, done, refused or lapsed
    asked_by: str
    asked_at: datetime = moment()
    decided_by: str | None = None
    decided_at: datetime | None = moment(default=None)
    note: str | None = None
