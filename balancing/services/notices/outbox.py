"""Sending what is due in the outbox, with retries. One process at a time works each channel."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa
from pydantic import ValidationError
from sqlmodel import Session

from balancing.notify import webhooks
from balancing.notify.envelope import Envelope, Outcome
from balancing.notify.mail import NO_SMTP, Mailer, ServerDown
from balancing.services.core.access import STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.notices.posting import CONTACTS, EMAIL, EVENTS, NOTICES, OUTBOX, WEBHOOK
from config.mail import MailSettings

# Short at first: a notice period can be as little as half an hour.
RETRY_SECONDS = (5, 15, 30, 60, 120, 300, 300, 300, 600, 1800, 3600)
GIVE_UP_AFTER = timedelta(days=3)
MAIL_STEP = 20  # a crash can repeat at most this many messages, each with its first Message-ID
_OUTAGE_STEP = 1000
_RUN_SECONDS = 15  # then the next run takes over, so that a server can stop in good time
_ENVELOPE = [field.name for field in fields(Envelope)]
_DUE = (
    sa.select(
        *OUTBOX.c["id", "token", "address", "attempts"],
        NOTICES.c.id.label("notice"),
        *NOTICES.c["party", "topic", "reference", "subject", "body", "posted_at", "respond_by"],
        CONTACTS.c.webhook_secret.label("secret"),
    )
    .join_from(OUTBOX, NOTICES, NOTICES.c.id == OUTBOX.c.notice_id)
    .join(CONTACTS, CONTACTS.c.id == OUTBOX.c.contact_id)
    .order_by(NOTICES.c.respond_by.is_(None), OUTBOX.c.attempts, OUTBOX.c.id)
)


@dataclass(frozen=True)
class OutboxState:
    smtp_set_up: bool
    warning: str | None
    unsent: int  # still to be tried
    failed: int  # given up
    oldest_unsent_at: datetime | None
    last_error: str | None


def mail_warning() -> str | None:
    """What to tell whoever posts a notice, if e-mail cannot go out at all."""
    try:
        return None if MailSettings().smtp_host else NO_SMTP
    except ValidationError as error:  # that must not stop an order
        fault = error.errors()[0]
        cause = " ".join([*map(str, fault["loc"]), fault["msg"].removeprefix("Value error, ")])
        return f"The mail settings are wrong, so nothing is sent: {cause}."


def outbox_state(ctx: Context, caller: Caller) -> OutboxState:
    require(caller, *STAFF)
    unsent = OUTBOX.c.channel.in_([EMAIL, WEBHOOK]) & OUTBOX.c.due_at.is_not(None)
    waiting = sa.select(sa.func.count(), sa.func.min(NOTICES.c.posted_at)).where(
        unsent, NOTICES.c.id == OUTBOX.c.notice_id
    )
    given_up = sa.select(sa.func.count()).where(OUTBOX.c.status == "failed")
    errors = sa.select(OUTBOX.c.error).where(unsent, OUTBOX.c.error.is_not(None))
    with ctx.db.read() as session:
        connection = session.connection()
        count, oldest = connection.execute(waiting).one()
        failed = connection.execute(given_up).scalar_one()
        error = connection.scalar(errors.order_by(OUTBOX.c.id.desc()).limit(1))
    warning = mail_warning()
    return OutboxState(warning is None, warning, count, failed, oldest, error)


def send_mail(ctx: Context, settings: MailSettings | None = None) -> None:
    settings = settings or MailSettings()
    if not settings.smtp_host:
        _mark_no_smtp(ctx)
        return
    with Mailer(settings) as mailer, ctx.db.exclusive("outbox email", wait=False) as mine:
        began = ctx.now()
        for rows in _due(ctx, EMAIL, MAIL_STEP) if mine else ():
            outcomes: list[Outcome] = []
            try:
                for row in rows:
                    outcomes.append(mailer.send(_envelope(row)))
            except ServerDown as error:
                _record(ctx, rows[: len(outcomes)], outcomes)
                for rest in _due(ctx, EMAIL, _OUTAGE_STEP, by=began):
                    _record(ctx, rest, [Outcome(str(error))] * len(rest))
                return
            _record(ctx, rows, outcomes)


def send_webhooks(ctx: Context, settings: MailSettings | None = None) -> None:
    settings = settings or MailSettings()
    with ctx.db.exclusive("outbox webhook", wait=False) as mine:
        for rows in _due(ctx, WEBHOOK, webhooks.AT_ONCE) if mine else ():
            envelopes = [_envelope(row) for row in rows]
            _record(ctx, rows, webhooks.post_all(envelopes, settings, ctx.now()))


def _due(ctx: Context, channel: str, step: int, by: datetime | None = None) -> Iterator[list[Any]]:
    """A step at a time, so that an order posted meanwhile goes ahead of a backlog."""
    stop = time.monotonic() + _RUN_SECONDS
    while time.monotonic() < stop:
        due = _DUE.where(OUTBOX.c.channel == channel, OUTBOX.c.due_at <= (by or ctx.now()))
        with ctx.db.read() as session:
            rows = list(session.connection().execute(due.limit(step)))
        if not rows:
            return
        yield rows


def _envelope(row: Any) -> Envelope:
    return Envelope(**{name: getattr(row, name) for name in _ENVELOPE})


def _record(ctx: Context, rows: Sequence[Any], outcomes: Sequence[Outcome]) -> None:
    if not rows:
        return
    now, tried = ctx.now(), list(zip(rows, outcomes, strict=True))
    events = [
        {
            "notice_id": row.notice,
            "event": "failed" if outcome.error else "sent",
            "at": now,
            "who": row.address,
            "detail": outcome.error,
        }
        for row, outcome in tried
    ]
    # A message that was cancelled while it was being tried stays so, unless it got through.
    still_wanted = OUTBOX.c.due_at.is_not(None) | sa.bindparam("through", type_=sa.Boolean)
    update = OUTBOX.update().where(OUTBOX.c.id == sa.bindparam("message"), still_wanted)
    with ctx.db.write() as session:
        session.connection().execute(update, [_after(row, outcome, now) for row, outcome in tried])
        session.connection().execute(EVENTS.insert(), events)
        _mark_reached(session, [row.notice for row, outcome in tried if not outcome.error], now)


def _after(row: Any, outcome: Outcome, now: datetime) -> dict[str, Any]:
    status = "sent" if outcome.error is None else "retrying"
    if outcome.error and (outcome.final or now - row.posted_at >= GIVE_UP_AFTER):
        status = "failed"
    wait = timedelta(seconds=RETRY_SECONDS[min(row.attempts, len(RETRY_SECONDS) - 1)])
    return {
        "message": row.id,
        "through": status == "sent",
        "status": status,
        "attempts": row.attempts + 1,
        "due_at": now + wait if status == "retrying" else None,
        "sent_at": now if status == "sent" else None,
        "error": outcome.error,
    }


def _mark_reached(session: Session, notices: Sequence[int], now: datetime) -> None:
    first_time = NOTICES.update().where(NOTICES.c.id.in_(notices), NOTICES.c.reached_at.is_(None))
    session.connection().execute(first_time.values(reached_at=now))


def _mark_no_smtp(ctx: Context) -> None:
    """The messages stay due for a while, and go out if a server is set up by then."""
    unsent = (OUTBOX.c.channel == EMAIL) & OUTBOX.c.due_at.is_not(None)
    fresh = unsent & (OUTBOX.c.status != "no_smtp")
    stale = unsent & (OUTBOX.c.due_at <= ctx.now() - GIVE_UP_AFTER)
    with ctx.db.read() as session:
        if not session.connection().scalar(sa.select(sa.exists().where(fresh | stale))):
            return
    with ctx.db.write() as session:
        update = OUTBOX.update().values(error=NO_SMTP)
        session.connection().execute(update.where(fresh).values(status="no_smtp"))
        session.connection().execute(update.where(stale).values(status="failed", due_at=None))
