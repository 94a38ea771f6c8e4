"""Reading and acknowledging notices, and the log of how each recipient was reached."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.services.core.access import ADMIN, CONTROL, Caller, Forbidden, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page, shaped
from balancing.services.notices.escalation import stand_down
from balancing.services.notices.posting import CONTACTS, EVENTS, NOTICES, OUTBOX, recipient_of
from balancing.store.queries import in_steps
from balancing.store.tables.notices import Notice, NoticeEvent

EVENT_NAMES = {
    "sent": "Sent",
    "failed": "Failed",
    "interrupted": "Outcome unknown",
    "delivered": "Delivered",
    "undelivered": "Not delivered",
    "escalated": "Escalated",
    "resent": "Sent again by hand",
    "replied": "Replied",
    "acknowledged": "Acknowledged",
    "phoned": "Reached by phone",
    "no_answer": "No answer",
}


@dataclass(frozen=True)
class Posted:
    id: int
    holder: str
    party: str
    topic: str
    reference: str | None
    subject: str
    body: str
    posted_at: datetime
    respond_by: datetime | None
    reached_at: datetime | None
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    phoned_at: datetime | None

    @classmethod
    def of(cls, row: Any) -> "Posted":
        return cls(**{field.name: getattr(row, field.name) for field in fields(cls)})


@dataclass(frozen=True)
class Delivery:
    channel: str
    address: str
    status: str  # see `tables.notices.Message`
    attempts: int
    due_at: datetime | None
    sent_at: datetime | None
    error: str | None
    contact_id: int
    name: str  # the contact's
    answered_at: datetime | None


@dataclass(frozen=True)
class Event:
    event: str  # one of EVENT_NAMES
    at: datetime
    who: str  # the address, or the user
    detail: str | None
    channel: str | None
    name: str | None  # the contact's
    repeats: int  # further attempts that failed in the same way, until `last_at`
    last_at: datetime | None


@dataclass(frozen=True)
class NoticeLog:
    notice: Posted
    deliveries: list[Delivery]
    events: list[Event]


def list_notices(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    unacknowledged: bool = False,
    topic: str | None = None,
    reference: str | None = None,
    holder: str | None = None,
    party: str | None = None,
) -> Page[Posted]:
    """The caller's own, newest first. Staff can name a holder or party to see others'."""
    wanted = [("topic", topic), ("reference", reference), ("holder", holder), ("party", party)]
    if not caller.is_staff or not (holder or party):
        own = list(recipient_of(caller)._asdict().items())
        wanted += own[:1] if caller.role == ADMIN else own  # an admin sees every staff role's
    query = sa.select(NOTICES).where(
        *(NOTICES.c[name] == value for name, value in wanted if value is not None),
        NOTICES.c.acknowledged_at.is_(None) if unacknowledged else sa.true(),
    )
    with ctx.db.read() as session:
        return page(session, query.order_by(NOTICES.c.id.desc()), paging, Posted.of)


def notice_log(ctx: Context, caller: Caller, notice_id: int) -> NoticeLog:
    with ctx.db.read() as session:
        return log_of(session, _visible(caller, session.get(Notice, notice_id), notice_id))


def log_of(session: Session, notice: Notice) -> NoticeLog:
    return logs_of(session, [Posted.of(notice)])[0]


def logs_of(session: Session, notices: Sequence[Posted]) -> list[NoticeLog]:
    logs = {notice.id: NoticeLog(notice, [], []) for notice in notices}
    deliveries = sa.select(OUTBOX, CONTACTS.c.name).where(CONTACTS.c.id == OUTBOX.c.contact_id)
    connection = session.connection()
    for some in in_steps(logs):
        query = deliveries.where(OUTBOX.c.notice_id.in_(some)).order_by(OUTBOX.c.id)
        for row in connection.execute(query):
            logs[row.notice_id].deliveries.append(shaped(Delivery, row._asdict()))
        events = sa.select(EVENTS).where(EVENTS.c.notice_id.in_(some)).order_by(EVENTS.c.id)
        for row in connection.execute(events):
            logs[row.notice_id].events.append(shaped(Event, row._asdict()))
    return list(logs.values())


def acknowledge(ctx: Context, caller: Caller, notice_id: int) -> Posted:
    """Only its recipient can. Doing it again changes nothing."""
    with ctx.db.write() as session:
        notice = held_notice(session, caller, notice_id)
        for_staff = notice.holder == "staff" and caller.role == ADMIN
        if (notice.holder, notice.party) != recipient_of(caller) and not for_staff:
            raise Forbidden(f"Only {notice.party} can acknowledge this. Log a phone call instead.")
        mark_acknowledged(session, caller, notice, ctx.now())
        return Posted.of(notice)


def mark_acknowledged(session: Session, caller: Caller, notice: Notice, now: datetime) -> None:
    if note_answer(session, notice, caller.name, now):
        log_event(session, caller, notice, "acknowledged", now)


def note_answer(session: Session, notice: Notice, by: str, now: datetime) -> bool:
    """Whether it is the notice's first acknowledgement."""
    if notice.acknowledged_at:
        return False
    notice.acknowledged_at, notice.acknowledged_by = now, by
    notice.reached_at = notice.reached_at or now
    session.flush()  # a notice is always locked before its messages
    stand_down(session, notice)
    return True


def log_call(
    ctx: Context, caller: Caller, notice_id: int, *, answered: bool, note: str | None = None
) -> Posted:
    """An answered call takes the recipient off the call list; an unanswered one is only logged."""
    require(caller, CONTROL)
    if answered and not (note and note.strip()):
        raise Refused("no_note", "Say in the note who took the call.")
    with ctx.db.write() as session:
        notice, now = held_notice(session, caller, notice_id), ctx.now()
        if answered:
            notice.phoned_at, notice.reached_at = notice.phoned_at or now, notice.reached_at or now
            stand_down(session, notice)
        log_event(session, caller, notice, "phoned" if answered else "no_answer", now, note)
        return Posted.of(notice)


def held_notice(session: Session, caller: Caller, notice_id: int) -> Notice:
    return _visible(caller, session.get(Notice, notice_id, with_for_update=True), notice_id)


def _visible(caller: Caller, notice: Notice | None, notice_id: int) -> Notice:
    if not notice or not (caller.is_staff or (notice.holder, notice.party) == recipient_of(caller)):
        raise NotFound(f"There is no notice {notice_id}.")
    return notice


def log_event(
    session: Session,
    caller: Caller,
    notice: Notice,
    event: str,
    now: datetime,
    note: str | None = None,
) -> None:
    """Something that a user did."""
    channel = "phone" if event in ("phoned", "no_answer") else "portal"
    session.add(
        NoticeEvent(
            notice_id=notice.id, event=event, at=now, who=caller.name, detail=note, channel=channel
        )
    )
    about = notice.reference or notice.party
    audit(session, caller, now, f"notice.{event}", about, notice=notice.id, note=note)
