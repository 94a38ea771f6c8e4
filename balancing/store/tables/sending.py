"""Invoices on their way to those who are to pay them."""

from datetime import date, datetime

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class Mailing(SQLModel, table=True):
    """Whether a run's invoices are to be sent. It is all that issuing itself has to write."""

    __tablename__ = "mailings"

    run_id: int = big(primary_key=True, sa_column_kwargs={"autoincrement": False})
    state: str  # off or before_go_live, which are not sent; queued; or addressed
    last_invoice: int = big(default=0)  # the id of the last that has its dispatches
    asked_by: str | None = None  # none if issuing queued it


class Dispatch(SQLModel, table=True):
    """One invoice, or one supplier's draft statements, to one address."""

    __tablename__ = "dispatches"
    __table_args__ = (Index("ix_dispatches_due", "channel", "status", "id"),)

    id: int = serial()
    month: date = Field(index=True)
    invoice: str | None = Field(default=None, index=True)  # none for drafts
    holder: str
    account: str
    channel: str  # email or paper
    address: str
    token: str  # of the Message-ID
    status: str  # see `sending.dispatches.STATUSES`
    replaced: bool = False  # it was sent again, and the later dispatches are those that count
    attempts: int = 0
    asked_by: str | None = None  # none if issuing queued it
    asked_at: datetime = moment()
    due_at: datetime | None = moment(default=None)  # of a retry
    tried_at: datetime | None = moment(default=None, index=True)
    error: str | None = None
    task: int | None = big(default=None)  # that has its print file
