"""Telling people. A notice and its outbox messages commit with the change that they tell of.

tell(session, supplier("Acme"), now, key="cut:G1:2026-01-15", topic="cut", subject=..., body=...)
tell(session, staff(CONTROL), now, ...)
post(session, notices, now)       # many at once
"""

import uuid
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlmodel import Session

from balancing.services.core.access import CONTROL, Caller, Role
from balancing.store.tables import table_of
from balancing.store.tables.notices import Message, Notice, NoticeEvent
from balancing.store.tables.parties import Contact

Holder = Literal["supplier", "customer", "staff"]
NOTICES, OUTBOX, EVENTS = table_of(Notice), table_of(Message), table_of(NoticeEvent)
CONTACTS = table_of(Contact)
EMAIL, WEBHOOK = "email", "webhook"
_MOST_LISTED = 500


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
    respond_by: datetime | None = None  # asks for an acknowledgement, and goes out first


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
) -> bool:
    """Post one notice. False if the recipient already has one with this key."""
    return bool(
        post(session, [NewNotice(to, key, topic, subject, body, reference, respond_by)], now)
    )


def post(session: Session, notices: Iterable[NewNotice], now: datetime) -> int:
    """Post notices and queue a message for each address of each contact. Gives how many are new."""
    rows = [
        {name: value for name, value in vars(notice).items() if name != "to"}
        | {"holder": notice.to.holder, "party": notice.to.party, "posted_at": now}
        for notice in notices
    ]
    if not rows:
        return 0
    connection = session.connection()
    insert = postgresql.insert if connection.dialect.name == "postgresql" else sqlite.insert
    once = insert(NOTICES).on_conflict_do_nothing().returning(*NOTICES.c["id", "holder", "party"])
    posted = connection.execute(once, rows).all()
    contacts = contacts_of(session, {Recipient(row.holder, row.party) for row in posted})
    messages = [
        {
            "notice_id": notice_id,
            "contact_id": contact.id,
            "channel": channel,
            "address": address,
            "token": uuid.uuid4().hex,
            "due_at": now,
        }
        for notice_id, holder, party in posted
        for contact in contacts.get(Recipient(holder, party), ())
        for channel, address in ((EMAIL, contact.email), (WEBHOOK, contact.webhook_url))
        if address
    ]
    if messages:
        connection.execute(OUTBOX.insert(), messages)
    return len(posted)


def contacts_of(session: Session, recipients: Collection[Recipient]) -> dict[Recipient, list[Any]]:
    """Rows of `contacts`, for those recipients that have any."""
    found: dict[Recipient, list[Any]] = {}
    if not recipients:
        return found
    query = sa.select(CONTACTS).where(
        ~CONTACTS.c.removed, CONTACTS.c.holder.in_({to.holder for to in recipients})
    )
    if len(recipients) <= _MOST_LISTED:
        query = query.where(CONTACTS.c.party.in_([to.party for to in recipients]))
    for row in session.connection().execute(query.order_by(CONTACTS.c.id)):
        if (to := Recipient(row.holder, row.party)) in recipients:
            found.setdefault(to, []).append(row)
    return found


def told_of(session: Session, *references: str) -> list[Recipient]:
    """Everyone who has had a notice about these things."""
    query = sa.select(*NOTICES.c["holder", "party"]).where(NOTICES.c.reference.in_(references))
    return sorted(Recipient(*row) for row in session.connection().execute(query.distinct()))


def listing(names: Collection[str], most: int = 20) -> str:
    """Ids for a notice's text."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(sorted(names)[:most]) + more
