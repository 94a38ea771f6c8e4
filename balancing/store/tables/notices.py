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
    priority: int = 2  # of its messages; see `posting.Priority`
    posted_at: datetime = moment()
    respond_by: datetime | None = moment(default=None)  # set if it asks to be acknowledged
    reached_at: datetime | None = moment(default=None)  # first sent, acknowledged or phoned
    acknowledged_at: datetime | None = moment(default=None)
    acknowledged_by: str | None = None
    phoned_at: datetime | None = moment(default=None)  # a call that was answered


class Message(SQLModel, table=True):
    """One notice on its way to one address."""

    __tablename__ = "outbox"
    __table_args__ = (
        Index("ix_outbox_due", "channel", "due_at"),
        Index("ix_outbox_tried", "channel", "tried_at"),
    )

    id: int = serial()
    notice_id: int = big(index=True)
    contact_id: int = big(index=True)
    channel: str  # email, webhook, text or voice
    address: str
    token: str = Field(index=True)  # the same on every try, so that a receiver can drop a repeat
    # standby, waiting, no_smtp, not_set_up, retrying, sent, delivered, failed or cancelled
    status: str = Field(default="waiting", index=True)
    step: int = 0  # of escalation; the first contacts have 0
    attempts: int = 0
    copies: int = 0  # the attempts that may have arrived
    in_flight: bool = False  # an attempt has begun, and its outcome is not recorded
    tried_at: datetime | None = moment(default=None)
    answered_at: datetime | None = moment(default=None)  # by its link, a reply or a key
    due_at: datetime | None = moment(default=None)  # empty once there is nothing more to try
    sent_at: datetime | None = moment(default=None)
    error: str | None = None


class NoticeEvent(SQLModel, table=True):
    __tablename__ = "notice_events"

    id: int = serial()
    notice_id: int = big(index=True)
    event: str  # see `inbox.EVENT_NAMES`
    at: datetime = moment()
    who: str  # the address, or the user
    detail: str | None = None
    message_id: int | None = big(default=None)
    channel: str | None = None  # a message's, or portal or phone
    name: str | None = None  # the contact's, at the time
    repeats: int = 0  # further attempts that failed in the same way
    last_at: datetime | None = moment(default=None)  # of the last of those


class ChannelState(SQLModel, table=True):
    """What was last learnt of the mail server or the phone provider."""

    __tablename__ = "channel_states"

    channel: str = Field(primary_key=True)
    checked_at: datetime = moment()
    down_since: datetime | None = moment(default=None)
    refusing: bool = False  # it can be reached, and takes no messages
    error: str | None = None


class SigningKey(SQLModel, table=True):
    """Made on first use, and kept here so that every server has the same."""

    __tablename__ = "signing_keys"

    purpose: str = Field(primary_key=True)
    key: str  # encrypted
