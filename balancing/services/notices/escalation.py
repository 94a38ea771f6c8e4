"""Trying a party's next contacts when nobody has answered, and stopping when somebody has."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.core.context import Context
from balancing.services.core.settings import mail_settings
from balancing.services.notices.attempts import MESSAGES, event
from balancing.services.notices.posting import EVENTS, NOTICES, OUTBOX, PENDING, VOICE, Priority
from balancing.store.queries import in_steps
from balancing.store.tables.notices import Notice

_STANDBY = OUTBOX.c.status == "standby"
_INSISTING = _STANDBY | ((OUTBOX.c.channel == VOICE) & PENDING)
_released = OUTBOX.alias()
_MAY_ARRIVE = sa.exists().where(
    _released.c.notice_id == NOTICES.c.id,
    (_released.c.status + "").in_(["waiting", "retrying", "sent", "delivered"]),  # by notice
)


def escalate(ctx: Context) -> None:
    """Each step waits its time, unless every message before it has failed."""
    now, wait = ctx.now(), timedelta(minutes=mail_settings(ctx.db).escalate_after_minutes)
    with ctx.db.read() as session:
        query = MESSAGES.add_columns(_MAY_ARRIVE.label("may_arrive")).where(_STANDBY)
        standing_by = session.connection().execute(query.order_by(OUTBOX.c.step)).all()
    first: dict[int, int] = {}
    due = [
        row
        for row in standing_by
        if (row.step == first.setdefault(row.notice, row.step) and not row.may_arrive)
        or abs(now - row.posted_at) >= row.step * wait  # the clock may have been put back
    ]
    for some in in_steps((row.id for row in due), 1000):
        with ctx.db.write() as session:
            _release(session, OUTBOX.c.id.in_(some), now, "Nobody had answered.")


def stand_down(session: Session, notice: Notice) -> None:
    """Somebody has answered, so nobody else is woken about this notice or an earlier one."""
    if notice.priority == Priority.ORDER:
        theirs = sa.select(NOTICES.c.id).where(
            NOTICES.c.holder == notice.holder,
            NOTICES.c.party == notice.party,
            NOTICES.c.reference == notice.reference,
            NOTICES.c.id <= notice.id,
        )
        cancel(session, _INSISTING, OUTBOX.c.notice_id.in_(theirs))


def before_the_end(
    session: Session,
    references: Collection[str],
    ends_at: datetime | None,
    now: datetime,
    parties: Collection[str] | None = None,
) -> None:
    """Nobody may first hear of an order after they have heard of its end.

    With no `ends_at`, only some of it ends, for these `parties`.
    """
    notices = sa.select(NOTICES.c.id).where(NOTICES.c.reference.in_(references))
    if parties is not None:
        notices = notices.where(NOTICES.c.party.in_(parties))
    about = OUTBOX.c.notice_id.in_(notices.correlate(None))
    if ends_at and ends_at <= now:
        cancel(session, _INSISTING, about)
    else:
        _release(session, about, now, "The order's end was announced.")


def cancel(session: Session, *which: Any) -> None:
    over = OUTBOX.update().where(*which).values(status="cancelled", due_at=None)
    session.connection().execute(over)


def _release(session: Session, which: Any, now: datetime, why: str) -> None:
    connection = session.connection()
    rows = connection.execute(MESSAGES.where(_STANDBY, which).with_for_update(of=OUTBOX)).all()
    if rows:
        connection.execute(
            OUTBOX.update().where(_STANDBY, which).values(status="waiting", due_at=now)
        )
        connection.execute(EVENTS.insert(), [event(row, "escalated", now, why) for row in rows])
