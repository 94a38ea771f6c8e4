"""Whether each channel works, and the alarms that gas control sees when one does not."""

import logging
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa
from pydantic import ValidationError
from sqlmodel import Session, col, select

from balancing.errors import plain_cause
from balancing.notify.mail import NO_SMTP
from balancing.services.core.access import STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.settings import mail_settings_in, password_is_lost
from balancing.services.notices.posting import (
    EMAIL,
    NOTICES,
    OUTBOX,
    PENDING,
    TEXT,
    VOICE,
    WEBHOOK,
    Priority,
)
from balancing.store.database import Database
from balancing.store.queries import any_row
from balancing.store.tables.notices import ChannelState
from config.mail import MailSettings

CHANNEL_NAMES = {
    EMAIL: "E-mail",
    WEBHOOK: "Webhook",
    TEXT: "Text message",
    VOICE: "Automatic call",
    "portal": "Portal",
    "phone": "Phone",
}
_DOWN = {
    EMAIL: "E-mail is not going out",
    TEXT: "Text messages are not going out",
    VOICE: "Automatic calls are not being made",
}
WATCHED = tuple(_DOWN)  # a webhook's receiver speaks for no other
_CHECK_WHEN_DOWN, _CHECK_WHEN_UP = timedelta(seconds=15), timedelta(minutes=2)
LATE_AFTER = timedelta(minutes=2)
_log = logging.getLogger("citygate.notices")


@dataclass(frozen=True)
class Alarm:
    channel: str | None  # none for a backlog
    since: datetime
    text: str


@dataclass(frozen=True)
class OutboxState:
    smtp_set_up: bool
    warning: str | None
    unsent: int  # still to be tried
    failed: int  # given up
    oldest_unsent_at: datetime | None
    last_error: str | None
    alarms: list[Alarm]


def mail_warning(db: Database) -> str | None:
    """What to tell whoever posts a notice, if e-mail cannot go out at all."""
    with db.read() as session:
        return mail_warning_in(session)


def mail_warning_in(session: Session) -> str | None:
    if password_is_lost(session):
        return "This server cannot decrypt the mail password, so no e-mail is sent. Tell an admin."
    try:
        return None if mail_settings_in(session).smtp_host else NO_SMTP
    except ValidationError as error:  # that must not stop an order
        fault = error.errors()[0]
        cause = " ".join([*map(str, fault["loc"]), plain_cause(fault)])
        return f"The mail settings are wrong, so nothing is sent: {cause}."


def sending_rates(session: Session) -> dict[str, int]:
    """Messages a minute, for the channels that have a limit."""
    try:
        return rates_of(mail_settings_in(session))
    except ValidationError:
        return {}


def rates_of(settings: MailSettings) -> dict[str, int]:
    phone = settings.twilio_per_minute
    stated = {EMAIL: settings.smtp_per_minute, TEXT: phone, VOICE: phone}
    return {channel: rate for channel, rate in stated.items() if rate}


def alarms(ctx: Context, caller: Caller) -> list[Alarm]:
    require(caller, *STAFF)
    with ctx.db.read() as session:
        return current_alarms(session, ctx.now())


def current_alarms(session: Session, now: datetime) -> list[Alarm]:
    down = select(ChannelState).where(col(ChannelState.down_since).is_not(None))
    found = [
        Alarm(s.channel, s.down_since or now, f"{_DOWN[s.channel]}: {(s.error or '').rstrip('.')}.")
        for s in session.exec(down.order_by(col(ChannelState.channel)))
    ]
    # This also shows a server whose jobs are not running, which can report nothing itself.
    late = sa.select(sa.func.count(), sa.func.min(OUTBOX.c.due_at)).where(
        OUTBOX.c.channel.in_({*WATCHED, WEBHOOK} - {alarm.channel for alarm in found}),
        OUTBOX.c.status.in_(["waiting", "retrying"]),
        OUTBOX.c.due_at <= now - LATE_AFTER,
        NOTICES.c.id == OUTBOX.c.notice_id,
        NOTICES.c.priority == Priority.ORDER,
    )
    count, since = session.connection().execute(late).one()
    if count:
        found.append(Alarm(None, since, f"Messages about orders are overdue: {count:,} unsent."))
    return found


def outbox_state(ctx: Context, caller: Caller) -> OutboxState:
    require(caller, *STAFF)
    unsent = OUTBOX.c.channel.in_([*WATCHED, WEBHOOK]) & PENDING
    waiting = sa.select(sa.func.count(), sa.func.min(NOTICES.c.posted_at)).where(
        unsent, NOTICES.c.id == OUTBOX.c.notice_id
    )
    failed = OUTBOX.c.status == "failed"
    errors = (
        sa.select(OUTBOX.c.error)
        .where(unsent | failed, OUTBOX.c.error.is_not(None))
        .order_by(OUTBOX.c.tried_at.desc().nulls_last(), OUTBOX.c.id.desc())
    )
    with ctx.db.read() as session:
        connection = session.connection()
        count, oldest = connection.execute(waiting).one()
        given_up = connection.execute(sa.select(sa.func.count()).where(failed)).scalar_one()
        error = connection.scalar(errors.limit(1))
        sounding, warning = current_alarms(session, ctx.now()), mail_warning_in(session)
    return OutboxState(warning is None, warning, count, given_up, oldest, error, sounding)


def needs_check(session: Session, channel: str, now: datetime) -> bool:
    """An idle channel is tried now and then, so that an outage is known before an order."""
    if (state := session.get(ChannelState, channel)) is None:
        return True
    retried = (OUTBOX.c.channel == channel, OUTBOX.c.status == "retrying")
    if state.refusing and any_row(session, *retried):
        return False  # only a message that is taken can show that it has stopped refusing
    wait = _CHECK_WHEN_DOWN if state.down_since else _CHECK_WHEN_UP
    return not state.checked_at <= now < state.checked_at + wait


def is_down(session: Session, channel: str) -> bool:
    return bool((state := session.get(ChannelState, channel)) and state.down_since)


def note_down(
    session: Session, channel: str, error: str, now: datetime, *, refusing: bool = False
) -> None:
    state = _checked(session, channel, now)
    if state.down_since is None:
        _log.error(_DOWN[channel], extra={"channel": channel})  # the cause can name an address
    state.down_since, state.refusing, state.error = state.down_since or now, refusing, error


def note_up(session: Session, channel: str, now: datetime) -> None:
    """After an outage, all that waited is due at once."""
    state = _checked(session, channel, now)
    if state.down_since:
        _log.info("A channel works again", extra={"channel": channel})
        waited = OUTBOX.update().where(
            OUTBOX.c.channel == channel, OUTBOX.c.due_at > now, OUTBOX.c.copies == 0
        )
        session.connection().execute(waited.values(due_at=now))
    state.down_since, state.refusing, state.error = None, False, None


def _checked(session: Session, channel: str, now: datetime) -> ChannelState:
    state = session.get(ChannelState, channel) or ChannelState(channel=channel, checked_at=now)
    state.checked_at = now
    session.add(state)
    return state
