"""Notices, the outbox that carries them, and the log of who was reached."""

from datetime import datetime

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class Notice(SQLModel, table=True):
    """The notice of record, for one recipient."""

    __tablename__ = "notices"
    __table_args__ = (
        Index("ix_notices_once", "key", "holder", "party", unique=True),
        Index("ix_notices_party", "holder", "party", "id"),
    )

    id: int = serial()
    key: str
    holder: str  # supplier, customer or staff
    party: str
    topic: str
    reference: str | None = Field(default=None, index=True)  # what it is about, such as an order
    subject: str
    body: str
    posted_at: datetime = moment()
    respond_by: datetime | None = moment(default=None)  # set if it asks to be acknowledged
    reached_at: datetime | None = moment(default=None)  # first sent, acknowledged or phoned
    acknowledged_at: datetime | None = moment(default=None)
    acknowledged_by: str | None = None
    phoned_at: datetime | None = moment(default=None)  # a call that was answered


class Message(SQLModel, table=True):
    """One notice on its way to one address."""

    __tablename__ = "outbox"
    __table_args__ = (Index("ix_outbox_due", "channel", "due_at"),)

    id: int = serial()
    notice_id: int = big(index=True)
    contact_id: int = big(index=True)
    channel: str  # email or webhook
    address: str
    token: str  # the same on every try, so that a receiver can drop a repeat
    status: str = "waiting"  # waiting, no_smtp, retrying, sent, failed or cancelled
    attempts: int = 0
    due_at: datetime | None = moment(default=None)  # empty once there is nothing more to try
    sent_at: datetime | None = moment(default=None)
    error: str | None = None


class NoticeEvent(SQLModel, table=True):
    __tablename__ = "notice_events"

    id: int = serial()
    notice_id: int = big(index=True)
    event: str  # sent, failed, acknowledged, phoned or no_answer
    at: datetime = moment()
    who: str  # the address, or the user
    detail: str | None = None
