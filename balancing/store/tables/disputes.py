"""Disputed lines, and what was said about them."""

from datetime import date, datetime

from sqlalchemy import Index
from sqlmodel import SQLModel

from balancing.store.types import big, moment, serial


class Dispute(SQLModel, table=True):
    __tablename__ = "disputes"
    __table_args__ = (Index("ix_disputes_account", "account", "holder"),)

    id: int = serial()
    holder: str
    account: str
    document: str
    line: int = big()
    code: str
    description: str
    amount: int = big()  # cents in dispute
    state: str  # open, corrected, waived, denied or withdrawn
    opened_on: date
    last_run: int = big()  # when it was opened; only a later run can correct it
    closed_on: date | None = None
    credited: int = big(default=0)  # by its correction or waiver
    adjustment: str | None = None
    entry: int | None = big(default=None)  # its waiver
    due_on: date | None = None  # once it is closed, of what is left to pay of it


class DisputeMessage(SQLModel, table=True):
    __tablename__ = "dispute_messages"

    id: int = serial()
    dispute: int = big(index=True)
    text: str
    by: str
    by_staff: bool
    at: datetime = moment()
