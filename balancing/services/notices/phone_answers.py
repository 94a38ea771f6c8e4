"""What Twilio posts back: delivery reports, key presses and replies. Each must be signed."""

from datetime import timedelta

import sqlalchemy as sa

from balancing.notify import phone
from balancing.notify.envelope import one_line
from balancing.notify.phone import Callback
from balancing.services.core.access import Forbidden
from balancing.services.core.context import Context
from balancing.services.core.settings import mail_settings
from balancing.services.notices import channels
from balancing.services.notices.attempts import MESSAGES, MOST_COPIES, event, mark_reached
from balancing.services.notices.link_answers import answer, answerable
from balancing.services.notices.posting import EVENTS, OUTBOX, TEXT, VOICE, Priority
from balancing.store.queries import any_row
from balancing.store.tables.notices import Notice

TRY_AGAIN_AFTER = timedelta(minutes=2)
_PLAIN_REPLY_WITHIN = timedelta(days=1)  # a later one must name its notice


def take_report(ctx: Context, callback: Callback, token: str, attempt: str) -> None:
    """Only the first final report of the latest attempt counts: they can come late, or twice."""
    _verify(ctx, callback)
    if (how := callback.report) is None:
        return
    its = MESSAGES.where(OUTBOX.c.token == token, OUTBOX.c.channel.in_([TEXT, VOICE]))
    with ctx.db.write() as session:
        connection, now = session.connection(), ctx.now()
        if not (found := connection.execute(its).first()):
            return
        session.get(Notice, found.notice, with_for_update=True)
        row = connection.execute(its.with_for_update(of=OUTBOX)).one()
        is_over = not row.in_flight and row.status in ("delivered", "failed", "retrying")
        # An attempt that Twilio never confirmed can still turn out to have arrived.
        if row.status == "delivered" or (how.error and (is_over or attempt != str(row.attempts))):
            return
        after: dict[str, object] = {"status": "delivered", "due_at": None, "error": None}
        if how.error and not row.answered_at:
            later = (
                OUTBOX.c.contact_id == row.contact_id,
                OUTBOX.c.id > row.id,
                (OUTBOX.c.channel == TEXT) | (OUTBOX.c.channel == row.channel),
                OUTBOX.c.notice_id != row.notice,
            )
            again = (
                row.priority == Priority.ORDER
                and row.copies < MOST_COPIES
                and not (how.final or row.acknowledged_at or row.phoned_at)
                and not any_row(session, *later)
            )
            after |= {"status": "retrying" if again else "failed", "error": how.error}
            after |= {"due_at": now + TRY_AGAIN_AFTER if again else None}
            connection.execute(EVENTS.insert(), event(row, "undelivered", now, how.error))
        elif not how.error:
            mark_reached(session, [row.notice], now)
            connection.execute(EVENTS.insert(), event(row, "delivered", now))
        connection.execute(
            OUTBOX.update().where(OUTBOX.c.id == row.id).values(after | {"in_flight": False})
        )
        if how.ours:
            channels.note_down(session, row.channel, how.error or "", now, refusing=True)


def take_key(ctx: Context, callback: Callback, token: str) -> str:
    """Gives what the call says next, as TwiML."""
    _verify(ctx, callback)
    if callback.fields.get("Digits") != phone.ACKNOWLEDGING_KEY:
        return phone.spoken("That key does not acknowledge the notice. Goodbye.")
    with ctx.db.write() as session:
        its = answerable(ctx.now()).where(OUTBOX.c.token == token, OUTBOX.c.channel == VOICE)
        if not (row := session.connection().execute(its).first()):
            return phone.spoken("This notice can no longer be acknowledged by phone. Goodbye.")
        answer(session, row, f"Pressed {phone.ACKNOWLEDGING_KEY}", ctx.now())
    return phone.spoken("Thank you. The notice is acknowledged. Goodbye.")


def take_reply(ctx: Context, callback: Callback) -> str:
    """Gives the answer, as TwiML. A plain OK is for all that the number was sent that day."""
    _verify(ctx, callback)
    text = one_line(callback.fields.get("Body", ""))
    note = f"“{text}” ({one_line(callback.fields.get('MessageSid', ''))})"
    agrees, named = phone.agreement(text)
    with ctx.db.write() as session:
        connection, now = session.connection(), ctx.now()
        theirs = answerable(now).where(
            OUTBOX.c.channel == TEXT,
            OUTBOX.c.address == callback.fields.get("From", ""),
            OUTBOX.c.copies > 0,
        )
        rows = connection.execute(theirs.order_by(OUTBOX.c.notice_id)).all()
        seen = (EVENTS.c.notice_id.in_([row.notice for row in rows]), EVENTS.c.detail == note)
        if not rows or any_row(session, *seen):
            return phone.texted(None)
        meant = {
            row.notice: row
            for row in rows
            if (row.notice == named if named else now - row.tried_at < _PLAIN_REPLY_WITHIN)
        }
        if agrees and meant:
            for row in meant.values():
                answer(session, row, note, now)
            numbers = ", ".join(map(str, meant))
            return phone.texted(f"Thank you. You have acknowledged notice {numbers}.")
        connection.execute(EVENTS.insert(), event(rows[-1], "replied", now, note))
        # A phone that answers by itself must not be drawn into a conversation.
        replies = sa.select(sa.func.count()).where(
            EVENTS.c.notice_id == rows[-1].notice,
            EVENTS.c.message_id == rows[-1].id,
            EVENTS.c.event == "replied",
        )
        if rows[-1].answered_at or connection.scalar(replies) != 1:
            return phone.texted(None)
        return phone.texted(f"That did not acknowledge the notice. Reply OK {rows[-1].notice}.")


def _verify(ctx: Context, callback: Callback) -> None:
    if not callback.is_genuine(mail_settings(ctx.db)):
        raise Forbidden("This request does not have Twilio's signature.")
