"""The books of the outbox. An attempt is committed before it is made, and its outcome after.

So nothing is sent while the database cannot be written, and a crash is known to have been one.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.notify.envelope import Outcome
from balancing.services.notices.posting import (
    CONTACTS,
    EMAIL,
    EVENTS,
    NOTICES,
    OUTBOX,
    PENDING,
    TEXT,
    VOICE,
    Priority,
)
from balancing.store.tables import table_of
from balancing.store.tables.sending import Dispatch

RETRY_SECONDS = (5, 15, 30, 60, 120, 300, 300, 300, 600, 1800, 3600)
ORDER_RETRY_SECONDS = 25  # at most; with the timetable's own delay, that is within 30
GIVE_UP_AFTER = timedelta(days=3)
GIVE_UP_PHONING_AFTER = timedelta(hours=12)
MOST_COPIES = 3
_LOGGED_SINGLY = 3  # after so many attempts, a failure like the last is counted on its line
_INTERRUPTED = "Citygate stopped before it could record the outcome, so it may have arrived"
_TOO_MANY = f"it may have arrived {MOST_COPIES} times, so it is only sent again by hand"

MESSAGES = (
    sa.select(
        OUTBOX,
        NOTICES.c.id.label("notice"),
        *NOTICES.c["party", "topic", "reference", "subject", "body", "posted_at", "respond_by"],
        *NOTICES.c["priority", "acknowledged_at", "phoned_at"],
        CONTACTS.c.name,
        CONTACTS.c.webhook_secret.label("secret"),
    )
    .join_from(OUTBOX, NOTICES, NOTICES.c.id == OUTBOX.c.notice_id)
    .join(CONTACTS, CONTACTS.c.id == OUTBOX.c.contact_id)
)
_BY_ID = OUTBOX.update().where(OUTBOX.c.id == sa.bindparam("message"))
_earlier, _its_notice = OUTBOX.alias(), NOTICES.alias()
_IN_TURN = (NOTICES.c.priority != Priority.ORDER) | ~sa.exists().where(
    _earlier.c.contact_id == OUTBOX.c.contact_id,
    _earlier.c.channel + "" == OUTBOX.c.channel,  # or SQLite searches the whole channel each time
    _earlier.c.notice_id < OUTBOX.c.notice_id,
    _earlier.c.due_at.is_not(None),
    _its_notice.c.id == _earlier.c.notice_id,
    _its_notice.c.priority == Priority.ORDER,
)


def due(channel: str, now: datetime) -> sa.Select[Any]:
    """A wait that began after now is over too: the clock was put back."""
    is_time = (OUTBOX.c.due_at <= now) | (OUTBOX.c.tried_at > now) | (OUTBOX.c.attempts == 0)
    return MESSAGES.where(OUTBOX.c.channel == channel, PENDING, is_time)


def next_due(channel: str, now: datetime) -> sa.Select[Any]:
    in_turn = due(channel, now).where(_IN_TURN)
    return in_turn.order_by(NOTICES.c.priority, OUTBOX.c.attempts, OUTBOX.c.id)


def any_due(session: Session, channel: str, now: datetime) -> bool:
    first = due(channel, now).where(_IN_TURN).limit(1)
    return session.connection().execute(first).first() is not None


def sent_in_last_minute(session: Session, channel: str, now: datetime) -> int:
    query = sa.select(sa.func.count()).where(
        OUTBOX.c.channel == channel,
        OUTBOX.c.tried_at > now - timedelta(minutes=1),
        OUTBOX.c.tried_at <= now,
        OUTBOX.c.copies > 0,
    )
    invoices = invoices_tried(session, timedelta(minutes=1), now) if channel == EMAIL else 0
    return session.connection().execute(query).scalar_one() + invoices


def invoices_tried(session: Session, within: timedelta, now: datetime) -> int:
    """They go apart from the outbox, but count against the same mail server's limits."""
    rows = table_of(Dispatch)
    query = sa.select(sa.func.count()).where(
        rows.c.tried_at > now - within, rows.c.tried_at <= now, rows.c.attempts > 0
    )
    return session.connection().execute(query).scalar_one()


def begin(session: Session, channel: str, most: int, now: datetime) -> list[Any]:
    """Take the next messages, as they stood before, and count an attempt at each."""
    connection = session.connection()
    rows = list(connection.execute(next_due(channel, now).limit(most).with_for_update(of=OUTBOX)))
    if rows and rows[0].in_flight:
        # It goes alone, so that another crash is not counted against those behind it.
        rows = rows[:1]
        connection.execute(EVENTS.insert(), event(rows[0], "interrupted", now, _INTERRUPTED))
        if rows[0].copies >= MOST_COPIES:
            over = {"status": "failed", "due_at": None, "in_flight": False, "error": _TOO_MANY}
            connection.execute(_BY_ID, over | {"message": rows[0].id})
            return []
    else:
        rows = list(takewhile(lambda row: not row.in_flight, rows))
    connection.execute(
        OUTBOX.update()
        .where(OUTBOX.c.id.in_([row.id for row in rows]))
        .values(
            attempts=OUTBOX.c.attempts + 1,
            copies=OUTBOX.c.copies + 1,
            in_flight=True,
            tried_at=now,
            due_at=now + timedelta(seconds=ORDER_RETRY_SECONDS),
        )
    )
    return rows


def take_back(session: Session, rows: Sequence[Any]) -> None:
    """Attempts that were begun, and then not made."""
    kept = ("attempts", "copies", "tried_at", "due_at")
    as_before = [
        {name: getattr(row, name) for name in kept} | {"message": row.id, "in_flight": False}
        for row in rows
    ]
    if as_before:
        session.connection().execute(_BY_ID.where(PENDING), as_before)


def finish(session: Session, tried: Sequence[tuple[Any, Outcome]], now: datetime) -> None:
    if not tried:
        return
    connection = session.connection()
    # A text or a call has only reached the provider so far.
    through = [r.notice for r, how in tried if not how.error and r.channel not in (TEXT, VOICE)]
    mark_reached(session, through, now)
    # One that was cancelled meanwhile stays so, unless it got through. A report may have come too.
    cancelled = (OUTBOX.c.status == "cancelled") & sa.bindparam("through", type_=sa.Boolean)
    unreported = OUTBOX.c.in_flight | (OUTBOX.c.attempts < sa.bindparam("tries"))
    connection.execute(
        _BY_ID.where((PENDING & unreported) | cancelled), [_after(r, how, now) for r, how in tried]
    )
    events, repeated = [], []
    for row, how in tried:
        if (
            how.error
            and how.error == row.error
            and row.attempts >= _LOGGED_SINGLY
            and not how.unsure
        ):
            repeated.append({"its_notice": row.notice, "message": row.id})
        else:
            what = "interrupted" if how.unsure else "failed" if how.error else "sent"
            events.append(event(row, what, now, how.error or how.receipt))
    if events:
        connection.execute(EVENTS.insert(), events)
    if repeated:
        own = EVENTS.alias()
        last = sa.select(sa.func.max(own.c.id)).where(
            own.c.notice_id == sa.bindparam("its_notice"),
            own.c.message_id == sa.bindparam("message"),
            own.c.event == "failed",
        )
        again = EVENTS.update().values(repeats=EVENTS.c.repeats + 1, last_at=now)
        connection.execute(again.where(EVENTS.c.id == last.scalar_subquery()), repeated)


def event(row: Any, what: str, now: datetime, detail: str | None = None) -> dict[str, Any]:
    """A row of the log, about one of `MESSAGES`."""
    about = {"notice_id": row.notice, "message_id": row.id, "channel": row.channel}
    return about | {
        "who": row.address,
        "name": row.name,
        "event": what,
        "at": now,
        "detail": detail,
    }


def mark_reached(session: Session, notices: Sequence[int], now: datetime) -> None:
    first_time = NOTICES.update().where(NOTICES.c.id.in_(notices), NOTICES.c.reached_at.is_(None))
    session.connection().execute(first_time.values(reached_at=now))


def patience(channel: str) -> timedelta:
    return GIVE_UP_PHONING_AFTER if channel in (TEXT, VOICE) else GIVE_UP_AFTER


def _after(row: Any, how: Outcome, now: datetime) -> dict[str, Any]:
    copies = row.copies + (how.unsure or not how.error)
    if how.unsure and copies >= MOST_COPIES:
        how = replace(how, error=f"{how.error}; {_TOO_MANY}", final=True)
    status = "sent" if how.error is None else "retrying"
    if how.error and (how.final or now - row.posted_at >= patience(row.channel)):
        status = "failed"
    seconds = RETRY_SECONDS[min(row.attempts, len(RETRY_SECONDS) - 1)]
    if row.priority == Priority.ORDER:
        seconds = min(seconds, ORDER_RETRY_SECONDS)
    return {
        "message": row.id,
        "through": status == "sent",
        "tries": row.attempts + 1,
        "status": status,
        "attempts": row.attempts + 1,
        "copies": copies,
        "in_flight": False,
        "tried_at": now,
        "due_at": now + timedelta(seconds=seconds) if status == "retrying" else None,
        "sent_at": now if status == "sent" else None,
        "error": how.error,
    }
