"""Telling people. A notice and its outbox messages commit with the change that they tell of.

tell(session, supplier("Acme"), now, key="cut:G1:2026-01-15", topic="cut", subject=..., body=...)
tell(session, staff(CONTROL), now, ...)
post(session, notices, now)       # many at once
"""

import uuid
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.core.access import CONTROL, Caller, Role
from balancing.store.facts import matching
from balancing.store.queries import insert_new
from balancing.store.tables import table_of
from balancing.store.tables.notices import Message, Notice, NoticeEvent
from balancing.store.tables.parties import Contact
from balancing.words import dates_in, prose

Holder = Literal["supplier", "customer", "staff"]
NOTICES, OUTBOX, EVENTS = table_of(Notice), table_of(Message), table_of(NoticeEvent)
CONTACTS = table_of(Contact)
EMAIL, WEBHOOK, TEXT, VOICE = "email", "webhook", "text", "voice"
# The column of a contact that has each channel's address.
ADDRESSES = {EMAIL: "email", WEBHOOK: "webhook_url", TEXT: "text_number", VOICE: "voice_number"}
PENDING = OUTBOX.c.due_at.is_not(None)
GETS_NOTICES = ~CONTACTS.c.billing_only
_MOST_LISTED = 500


class Priority(IntEnum):
    """Of the messages that are due on a channel, those with the lowest go first."""

    ORDER = 0  # each contact gets these in the order of posting
    TEST = 1  # every contact gets it at once, and answers for itself
    ROUTINE = 2
    BULK = 3  # an invoice's, whose e-mail is not the outbox's; see `services.sending`


class Recipient(NamedTuple):
    holder: Holder
    party: str


def recipient_of(caller: Caller) -> Recipient:
    if caller.is_staff:
        return Recipient("staff", caller.role)
    if caller.supplier:
        return Recipient("supplier", caller.supplier)
    return Recipient("customer", caller.customer or "")


def supplier(party: str) -> Recipient:
    return Recipient("supplier", party)


def customer(party: str) -> Recipient:
    return Recipient("customer", party)


def staff(role: Role = CONTROL) -> Recipient:
    return Recipient("staff", role)


@dataclass(frozen=True)
class NewNotice:
    to: Recipient
    key: str  # a recipient gets one notice for a key, however often it is posted
    topic: str
    subject: str
    body: str
    reference: str | None = None
    respond_by: datetime | None = None  # asks for an acknowledgement
    priority: Priority = Priority.ROUTINE


def tell(
    session: Session,
    to: Recipient,
    now: datetime,
    *,
    key: str,
    topic: str,
    subject: str,
    body: str,
    reference: str | None = None,
    respond_by: datetime | None = None,
    priority: Priority = Priority.ROUTINE,
) -> bool:
    """Post one notice. False if the recipient already has one with this key."""
    notice = NewNotice(to, key, topic, subject, body, reference, respond_by, priority)
    return bool(post(session, [notice], now))


def post(session: Session, notices: Iterable[NewNotice], now: datetime) -> int:
    """Post notices and queue a message for each address of each contact. Gives how many are new."""
    rows = [
        {name: value for name, value in vars(notice).items() if name != "to"}
        | {"holder": notice.to.holder, "party": notice.to.party, "posted_at": now}
        for notice in notices
    ]
    if not rows:
        return 0
    _reword_dates(session, rows)
    wanted = NOTICES.c["id", "holder", "party", "reference", "respond_by", "priority"]
    posted = (
        session.connection().execute(insert_new(session, NOTICES).returning(*wanted), rows).all()
    )
    contacts = contacts_of(session, {Recipient(row.holder, row.party) for row in posted})
    texted = _texted(session, {n.reference for n in posted if _ends_an_order(n)})
    messages = [
        message
        for notice in posted
        for message in _messages(
            notice, contacts.get(Recipient(notice.holder, notice.party), []), texted, now
        )
    ]
    queue(session, messages)
    return len(posted)


def _reword_dates(session: Session, rows: list[dict[str, Any]]) -> None:
    """Whoever wrote a notice, its dates read as the pages' do."""
    texts = {row[part] for row in rows for part in ("subject", "body")}
    if not (found := sorted(set().union(*map(dates_in, texts)))):
        return
    ids = {
        row[column]
        for table, column in (("meters", "meter"), ("groups", "group"))
        for row in matching(session, table, **{column: found})
    }
    written = {text: prose(text, ids) for text in texts}
    for row in rows:
        row.update(subject=written[row["subject"]], body=written[row["body"]])


def addresses(notice: Any, contact: Any) -> dict[str, str]:
    """By channel. Routine notices are not texted, and only one that wants an answer is phoned."""
    channels = [EMAIL] * (notice.priority != Priority.BULK) + [WEBHOOK]
    channels += [TEXT] * (notice.priority <= Priority.TEST)
    channels += [VOICE] * (TEXT in channels and notice.respond_by is not None)
    return {c: address for c in channels if (address := getattr(contact, ADDRESSES[c]))}


def new_message(
    notice: int, contact: int, channel: str, address: str, now: datetime, step: int = 0
) -> dict[str, Any]:
    return {
        "notice_id": notice,
        "contact_id": contact,
        "channel": channel,
        "address": address,
        "token": uuid.uuid4().hex,
        "step": step,
        "status": "standby" if step else "waiting",
        "due_at": None if step else now,
    }


def queue(session: Session, messages: list[dict[str, Any]]) -> None:
    if messages:
        session.connection().execute(OUTBOX.insert(), messages)


def _messages(
    notice: Any, contacts: list[Any], texted: set[int], now: datetime
) -> Iterator[dict[str, Any]]:
    """Later contacts stand by until a notice escalates, and are not woken by an order's end."""
    places = sorted({c.call_order for c in contacts if addresses(notice, c)})
    escalates = notice.priority == Priority.ORDER and notice.respond_by is not None
    for contact in contacts:
        for channel, address in addresses(notice, contact).items():
            step = places.index(contact.call_order)
            if not (step and channel == TEXT and _ends_an_order(notice)) or contact.id in texted:
                yield new_message(notice.id, contact.id, channel, address, now, step * escalates)


def _ends_an_order(notice: Any) -> bool:
    return notice.priority == Priority.ORDER and notice.respond_by is None


def _texted(session: Session, references: set[str]) -> set[int]:
    """The contacts who were sent a text about these things."""
    query = sa.select(OUTBOX.c.contact_id).where(
        OUTBOX.c.notice_id == NOTICES.c.id,
        NOTICES.c.reference.in_(references),
        OUTBOX.c.channel == TEXT,
        OUTBOX.c.status.not_in(["standby", "cancelled"]),
    )
    return set(session.connection().scalars(query)) if references else set()


def contacts_of(
    session: Session,
    recipients: Collection[Recipient],
    which: sa.ColumnElement[bool] = GETS_NOTICES,
) -> dict[Recipient, list[Any]]:
    """Rows of `contacts`, for those recipients that have any."""
    found: dict[Recipient, list[Any]] = {}
    if not recipients:
        return found
    query = sa.select(CONTACTS).where(
        ~CONTACTS.c.removed, which, CONTACTS.c.holder.in_({to.holder for to in recipients})
    )
    if len(recipients) <= _MOST_LISTED:
        query = query.where(CONTACTS.c.party.in_([to.party for to in recipients]))
    for row in session.connection().execute(query.order_by(*CONTACTS.c["call_order", "id"])):
        if (to := Recipient(row.holder, row.party)) in recipients:
            found.setdefault(to, []).append(row)
    return found


def told_of(session: Session, *references: str) -> list[Recipient]:
    """Everyone who has had a notice about these things."""
    query = sa.select(*NOTICES.c["holder", "party"]).where(NOTICES.c.reference.in_(references))
    return sorted(Recipient(*row) for row in session.connection().execute(query.distinct()))
