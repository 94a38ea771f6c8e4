"""Sending a notice again: by hand, or because an address was corrected."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.services.core.access import CONTROL, STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page, shaped
from balancing.services.notices.attempts import MESSAGES, patience
from balancing.services.notices.escalation import cancel
from balancing.services.notices.inbox import NoticeLog, held_notice, log_event, log_of
from balancing.services.notices.posting import (
    ADDRESSES,
    NOTICES,
    OUTBOX,
    PENDING,
    VOICE,
    Priority,
    Recipient,
    addresses,
    contacts_of,
    new_message,
    queue,
)

_UNSENT = PENDING | (OUTBOX.c.status == "standby")


@dataclass(frozen=True)
class Undelivered:
    notice: int
    holder: str
    party: str
    subject: str
    name: str
    channel: str
    address: str
    status: str
    attempts: int
    tried_at: datetime | None
    error: str | None


def undelivered(ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE) -> Page[Undelivered]:
    """Messages that are being retried, or were given up and not sent again. The newest first."""
    require(caller, *STAFF)
    newer = OUTBOX.alias()
    sent_again = sa.exists().where(
        *(newer.c[name] == OUTBOX.c[name] for name in ("notice_id", "contact_id")),
        newer.c.id > OUTBOX.c.id,
        newer.c.channel + "" == OUTBOX.c.channel,  # so that SQLite searches by notice
    )
    query = MESSAGES.where(OUTBOX.c.status.in_(["retrying", "failed"]), ~sent_again)
    with ctx.db.read() as session:
        ordered = query.add_columns(NOTICES.c.holder).order_by(OUTBOX.c.id.desc())
        return page(session, ordered, paging, lambda row: shaped(Undelivered, row._asdict()))


def resend(ctx: Context, caller: Caller, notice_id: int) -> NoticeLog:
    """To every contact that its recipient now has, at once."""
    require(caller, CONTROL)
    with ctx.db.write() as session:
        notice, now = held_notice(session, caller, notice_id), ctx.now()
        to = Recipient._make((notice.holder, notice.party))
        contacts = contacts_of(session, [to]).get(to, [])
        if not any(addresses(notice, contact) for contact in contacts):
            raise Refused("no_address", f"{to.party} has no address to send it to. Add a contact.")
        for contact in contacts:
            _send_again(session, [notice], contact, ADDRESSES, now)
        log_event(session, caller, notice, "resent", now)
        session.flush()
        return log_of(session, notice)


def readdress(session: Session, contact: Any, channel: str, now: datetime) -> None:
    """After a change of address. What was sent and never answered may have gone astray too."""
    its = (OUTBOX.c.contact_id == contact.id) & (OUTBOX.c.channel == channel)
    if not (address := getattr(contact, ADDRESSES[channel])) or contact.removed:
        cancel(session, its, _UNSENT)
        return
    connection = session.connection()
    connection.execute(
        OUTBOX.update().where(its).filter_by(status="standby").values(address=address)
    )

    def has(*message: Any) -> Any:
        return NOTICES.c.id.in_(sa.select(OUTBOX.c.notice_id).where(its, *message))

    unanswered = (
        NOTICES.c.respond_by.is_not(None)
        & NOTICES.c.acknowledged_at.is_(None)
        & NOTICES.c.phoned_at.is_(None)
    )
    astray = unanswered & has(OUTBOX.c.status.in_(["sent", "delivered"]))
    is_recent = NOTICES.c.posted_at > now - patience(channel)
    missed = has(PENDING) | (is_recent & (astray | has(OUTBOX.c.status == "failed")))
    notices = connection.execute(sa.select(NOTICES).where(missed)).all()
    _send_again(session, notices, contact, [channel], now)


def _send_again(
    session: Session, notices: Sequence[Any], contact: Any, channels: Collection[str], now: datetime
) -> None:
    """Later notices of orders follow, so that an old one is never the last word."""
    wanted = {notice.id: notice for notice in notices}
    if of_orders := [notice.id for notice in notices if notice.priority == Priority.ORDER]:
        later = sa.select(NOTICES).filter_by(
            holder=contact.holder, party=contact.party, priority=Priority.ORDER
        )
        found = session.connection().execute(later.where(NOTICES.c.id > min(of_orders)))
        wanted |= {notice.id: notice for notice in found}
    cancel(
        session,
        _UNSENT,
        OUTBOX.c.contact_id == contact.id,
        OUTBOX.c.channel.in_(list(channels)),
        OUTBOX.c.notice_id.in_(list(wanted)),
    )
    # A call is only for the latest word on a subject, and only while it wants an answer.
    latest = {notice.reference: number for number, notice in sorted(wanted.items())}
    messages = [
        new_message(number, contact.id, channel, address, now)
        for number, notice in sorted(wanted.items())
        for channel, address in addresses(notice, contact).items()
        if channel in channels
        and (
            channel != VOICE or (latest[notice.reference] == number and not notice.acknowledged_at)
        )
    ]
    queue(session, messages)
