"""Acknowledging with no sign-in, by the signed link in a message."""

import logging
import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, cast

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound
from balancing.notify import links
from balancing.services.core.access import Caller, Role
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.notices.attempts import MESSAGES, event
from balancing.services.notices.escalation import cancel
from balancing.services.notices.inbox import Posted, note_answer
from balancing.services.notices.posting import (
    ADDRESSES,
    CONTACTS,
    EVENTS,
    NOTICES,
    OUTBOX,
    PENDING,
    VOICE,
)
from balancing.store.database import lock
from balancing.store.encryption import decrypt, encrypt
from balancing.store.keys import KeyFault
from balancing.store.tables import table_of
from balancing.store.tables.notices import Notice, SigningKey

ANSWER_WITHIN = timedelta(days=14)  # of posting
_log = logging.getLogger("citygate.notices")
_KEYS = table_of(SigningKey)
_LINK_KEY = sa.select(_KEYS.c.key).where(_KEYS.c.purpose == "links")
# Someone who has left, or an address that was found wrong, can no longer answer for the party.
_STILL_THEIRS = ~CONTACTS.c.removed & sa.or_(
    *((OUTBOX.c.channel == c) & (OUTBOX.c.address == CONTACTS.c[at]) for c, at in ADDRESSES.items())
)


@dataclass(frozen=True)
class Linked:
    notice: Posted
    name: str  # of the contact who was sent the link
    answered: bool  # by this link


def link_key(session: Session) -> str | None:
    """None without the encryption key: an order must still go out, though with no link."""
    try:
        if not _link_key(session):
            lock(session, "secrets")
            if not _link_key(session):
                key = encrypt(session, secrets.token_hex())
                session.merge(SigningKey(purpose="links", key=key))
                session.flush()
        return _link_key(session)
    except KeyFault as error:
        _log.error("Messages go out with no link to acknowledge by. %s", error)
        return None


def _link_key(session: Session) -> str | None:
    stored = session.connection().scalar(_LINK_KEY)
    return decrypt(session, stored) if stored else None


def open_link(ctx: Context, code: str) -> Linked:
    """It changes nothing: mail scanners and previews fetch links too."""
    with ctx.db.read() as session:
        row = _linked(session, code, ctx.now())
        return Linked(Posted.of(session.get(Notice, row.notice)), row.name, bool(row.answered_at))


def acknowledge_by_link(ctx: Context, code: str) -> None:
    with ctx.db.write() as session:
        answer(session, _linked(session, code, ctx.now()), "By the link", ctx.now())


def answerable(now: datetime) -> sa.Select[Any]:
    """The rows of `MESSAGES` by which a notice can still be acknowledged."""
    return MESSAGES.where(
        _STILL_THEIRS,
        OUTBOX.c.attempts > 0,
        NOTICES.c.respond_by.is_not(None),
        NOTICES.c.posted_at > now - ANSWER_WITHIN,
    )


def answer(session: Session, row: Any, how: str, now: datetime) -> None:
    """A contact acknowledges by one of its messages. Doing it again changes nothing."""
    notice = session.get_one(Notice, row.notice, with_for_update=True)
    connection = session.connection()
    first_time = OUTBOX.update().where(OUTBOX.c.id == row.id, OUTBOX.c.answered_at.is_(None))
    if not connection.execute(first_time.values(answered_at=now)).rowcount:
        return
    note_answer(session, notice, row.name, now)
    its_own = (OUTBOX.c.notice_id == row.notice) & (OUTBOX.c.contact_id == row.contact_id)
    cancel(session, its_own, OUTBOX.c.channel == VOICE, PENDING)
    connection.execute(EVENTS.insert(), event(row, "acknowledged", now, how))
    role = cast(Role, notice.party if notice.holder == "staff" else notice.holder)
    contact, about = Caller(f"contact {row.contact_id}", role), notice.reference or notice.party
    audit(
        session,
        contact,
        now,
        "notice.acknowledged",
        about,
        notice=notice.id,
        name=row.name,
        how=how,
    )


def _linked(session: Session, code: str, now: datetime) -> Any:
    connection = session.connection()
    row = connection.execute(answerable(now).where(OUTBOX.c.id == links.message_of(code))).first()
    try:
        key = _link_key(session)
    except KeyFault as error:
        _log.error("A link to acknowledge by cannot be checked. %s", error)
        key = None
    if not (row and key and links.is_genuine(code, key, row.id, row.token)):
        raise NotFound("This link is incomplete or no longer works. Sign in, or phone gas control.")
    return row
