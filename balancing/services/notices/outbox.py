"""Sending what is due in the outbox. One process at a time works each channel."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any

from balancing.notify import links, webhooks
from balancing.notify.envelope import Envelope, Outcome, ServerDown
from balancing.notify.mail import NO_SMTP, Mailer
from balancing.notify.phone import NO_TWILIO, Dialer, Texter
from balancing.services.core.context import Context
from balancing.services.core.settings import mail_settings
from balancing.services.notices import attempts, channels
from balancing.services.notices.link_answers import link_key
from balancing.services.notices.posting import (
    EMAIL,
    OUTBOX,
    PENDING,
    TEXT,
    VOICE,
    WEBHOOK,
    Priority,
)
from balancing.store.encryption import decrypt
from balancing.store.keys import KeyFault
from balancing.store.queries import any_row
from balancing.store.tables.notices import ChannelState
from config.mail import MailSettings

MAIL_STEP = 20  # a crash can repeat at most this many messages, each with its first Message-ID
_OUTAGE_STEP = 1000
_STEP_SECONDS = 5  # then what is known is recorded, and the rest of the step waits its turn again
_RUN_SECONDS = 15  # then the next run takes over, so that a server can stop in good time
_NOT_STORED = ("secret", "link", "attempt", "attachments")
_ENVELOPE = [field.name for field in fields(Envelope) if field.name not in _NOT_STORED]
_UNSIGNED = "its signing secret cannot be decrypted; an admin can run `citygate key status`"
_log = logging.getLogger("citygate.notices")
Step = list[tuple[Any, Envelope]]


def send_mail(ctx: Context, settings: MailSettings | None = None) -> None:
    settings = settings or mail_settings(ctx.db)
    if settings.smtp_host:
        _send(ctx, settings, EMAIL, Mailer, MAIL_STEP)
    else:
        _mark_not_set_up(ctx, EMAIL, "no_smtp", NO_SMTP)


def send_texts(ctx: Context) -> None:
    _phone(ctx, TEXT, Texter)


def make_calls(ctx: Context) -> None:
    _phone(ctx, VOICE, Dialer)


def send_webhooks(ctx: Context, settings: MailSettings | None = None) -> None:
    settings = settings or mail_settings(ctx.db)
    with ctx.db.exclusive(f"outbox {WEBHOOK}", wait=False) as mine:
        for step in _steps(ctx, settings, WEBHOOK, webhooks.AT_ONCE) if mine else ():
            ready, tried = _with_secrets(ctx, step)
            outcomes = webhooks.post_all([envelope for _, envelope in ready], settings, ctx.now())
            tried += [(row, how) for (row, _), how in zip(ready, outcomes, strict=True)]
            with ctx.db.write() as session:
                attempts.finish(session, tried, ctx.now())


def _with_secrets(ctx: Context, step: Step) -> tuple[Step, list[tuple[Any, Outcome]]]:
    """The webhooks that can be signed, and why each of the others cannot."""
    ready, unsigned = [], []
    with ctx.db.read() as session:
        for row, envelope in step:
            try:
                if not row.secret:
                    raise KeyFault("Its secret was given up for lost. Set the webhook again.")
                ready.append((row, replace(envelope, secret=decrypt(session, row.secret))))
            except KeyFault as error:
                _log.error("A webhook cannot be signed. %s", error)
                unsigned.append((row, Outcome(_UNSIGNED)))
    return ready, unsigned


def _phone(ctx: Context, channel: str, sender: type[Texter]) -> None:
    settings = mail_settings(ctx.db)
    if settings.twilio_url:
        _send(ctx, settings, channel, sender, 1)  # a repeat cannot be dropped by its receiver
    else:
        _mark_not_set_up(ctx, channel, "not_set_up", NO_TWILIO)


def _send(
    ctx: Context,
    settings: MailSettings,
    channel: str,
    connect: Callable[[MailSettings], Mailer | Texter],
    size: int,
) -> None:
    with ctx.db.exclusive(f"outbox {channel}", wait=False) as mine, connect(settings) as sender:
        if not mine:
            return
        try:
            _send_or_check(ctx, settings, channel, sender, size)
        except ServerDown as error:
            _record_outage(ctx, channel, str(error))


def _send_or_check(
    ctx: Context, settings: MailSettings, channel: str, sender: Mailer | Texter, size: int
) -> None:
    for step in _steps(ctx, settings, channel, size):
        tried: list[tuple[Any, Outcome]] = []
        stop = time.monotonic() + _STEP_SECONDS
        try:
            for row, envelope in step:
                tried.append((row, sender.send(envelope)))
                if time.monotonic() > stop:
                    break
        finally:
            _record(ctx, channel, tried, [row for row, _ in step[len(tried) :]])
    with ctx.db.read() as session:
        is_time = channels.needs_check(session, channel, ctx.now())
    if is_time:
        sender.check()
        with ctx.db.write() as session:
            channels.note_up(session, channel, ctx.now())


def _steps(ctx: Context, settings: MailSettings, channel: str, size: int) -> Iterator[Step]:
    """A step at a time, so that an order posted meanwhile goes ahead of a backlog."""
    stop, rate = time.monotonic() + _RUN_SECONDS, channels.rates_of(settings).get(channel)
    while time.monotonic() < stop:
        with ctx.db.read() as session:
            now = ctx.now()
            room = rate - attempts.sent_in_last_minute(session, channel, now) if rate else size
            if room <= 0 or not attempts.any_due(session, channel, now):
                return
        with ctx.db.write() as session:
            rows = attempts.begin(session, channel, min(size, room), ctx.now())
            key = link_key(session) if settings.portal_url else None
        if rows:
            yield [(row, _envelope(row, settings, key)) for row in rows]


def _envelope(row: Any, settings: MailSettings, key: str | None) -> Envelope:
    link = None
    if key and row.respond_by:
        link = settings.public_url(f"{links.PATH}/{links.code(key, row.id, row.token)}")
    parts = {name: getattr(row, name) for name in _ENVELOPE}
    return Envelope(**parts, link=link, attempt=row.attempts + 1)


def _record(ctx: Context, channel: str, tried: list[tuple[Any, Outcome]], rest: list[Any]) -> None:
    now = ctx.now()
    with ctx.db.write() as session:
        attempts.finish(session, tried, now)
        attempts.take_back(session, rest)
        if any(how.error is None for _, how in tried):
            channels.note_up(session, channel, now)
        # One routine message that is refused again and again says nothing new of the channel.
        refusals = [
            how.error or ""
            for row, how in tried
            if how.ours
            and (
                row.priority == Priority.ORDER
                or not row.attempts
                or channels.is_down(session, channel)
            )
        ]
        if refusals:
            channels.note_down(session, channel, refusals[-1], now, refusing=True)


def _record_outage(ctx: Context, channel: str, error: str) -> None:
    """Every message that is due has failed with it."""
    now = ctx.now()
    with ctx.db.write() as session:
        channels.note_down(session, channel, error, now)
    due = attempts.due(channel, now).where(~OUTBOX.c.in_flight).limit(_OUTAGE_STEP)
    while True:
        with ctx.db.write() as session:
            rows = session.connection().execute(due).all()
            attempts.finish(session, [(row, Outcome(error)) for row in rows], now)
        if len(rows) < _OUTAGE_STEP:
            return


def _mark_not_set_up(ctx: Context, channel: str, status: str, why: str) -> None:
    """The messages stay due for a while, and go out if the channel is set up by then."""
    unsent = (OUTBOX.c.channel == channel) & PENDING
    fresh = unsent & (OUTBOX.c.status != status)
    stale = unsent & (OUTBOX.c.due_at <= ctx.now() - attempts.patience(channel))
    with ctx.db.read() as session:
        if not (any_row(session, fresh | stale) or channels.is_down(session, channel)):
            return
    with ctx.db.write() as session:
        update = OUTBOX.update().values(error=why)
        session.connection().execute(update.where(fresh).values(status=status))
        session.connection().execute(update.where(stale).values(status="failed", due_at=None))
        if state := session.get(ChannelState, channel):  # it was turned off, so it is not down
            session.delete(state)
