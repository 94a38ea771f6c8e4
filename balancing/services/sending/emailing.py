"""E-mailing invoices, on a connection of their own and only while no notice is due.

Each is marked before it is handed over. One that a crash leaves marked may have arrived, and is
sent again only if staff ask.
"""

import time
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.documents.pdf.render import Page
from balancing.gasday import Month
from balancing.notify.envelope import Envelope, Outcome, ServerDown
from balancing.notify.mail import Mailer
from balancing.services.admin.sending_switch import sending_is_on
from balancing.services.core.context import Context
from balancing.services.core.settings import letterhead, mail_settings
from balancing.services.documents.printing import pages_pdf
from balancing.services.notices import attempts
from balancing.services.notices.posting import EMAIL
from balancing.services.sending import dispatches
from balancing.services.sending.dispatches import DISPATCHES, UNSENT, Item, billing_addresses
from balancing.services.sending.mailings import readdress
from balancing.services.sending.pages import pages_of
from balancing.services.sending.wording import draft_notice, invoice_notice
from balancing.store.queries import any_row
from balancing.store.tables.documents import Invoice
from config.letterhead import lines_of
from config.mail import MailSettings

STEP = 50  # their facts are loaded together
RETRY_MINUTES = (1, 5, 30, 120, 360, 720, 1440, 1440)
_RUN_SECONDS = 14  # so that a server can stop in good time; the job is next due at 15
_BY_EMAIL = DISPATCHES.c.channel == EMAIL
_INTERRUPTED = "Citygate stopped before it could record the outcome."


def email_invoices(ctx: Context) -> None:
    settings, stop = mail_settings(ctx.db), time.monotonic() + _RUN_SECONDS
    with ctx.db.exclusive("invoice mail", wait=False) as mine, Mailer(settings) as mailer:
        if not mine:
            return
        _note_interrupted(ctx)
        try:
            while settings.smtp_host and time.monotonic() < stop:
                with ctx.db.read() as session:
                    rows = _due(session, _room(session, settings, ctx.now()), ctx.now())
                if not rows:
                    return
                mailer.check()  # before anything is printed
                if not _send_step(ctx, settings, mailer, rows, stop):
                    return
        except ServerDown:
            return  # the outbox raises the alarm, and these wait with no attempt counted


def _note_interrupted(ctx: Context) -> None:
    marked = (_BY_EMAIL, DISPATCHES.c.status == "sending")
    with ctx.db.read() as session:
        if not any_row(session, *marked):
            return
    with ctx.db.write() as session:
        unsure = DISPATCHES.update().where(*marked).values(status="unsure", error=_INTERRUPTED)
        session.connection().execute(unsure)


def _room(session: Session, settings: MailSettings, now: datetime) -> int:
    """Half of a limit a minute is always left for an order."""
    if attempts.any_due(session, EMAIL, now):
        return 0
    room = STEP
    if rate := settings.smtp_per_minute:
        room = min(room, max(1, rate // 2) - attempts.sent_in_last_minute(session, EMAIL, now))
    if quota := settings.smtp_invoices_per_day:
        room = min(room, quota - attempts.invoices_tried(session, timedelta(days=1), now))
    return room


def _due(session: Session, most: int, now: datetime) -> list[Any]:
    status, allowed = DISPATCHES.c.status, dispatches.may_leave(sending_is_on(session))
    is_time = (DISPATCHES.c.due_at <= now) | (DISPATCHES.c.tried_at > now)
    for which in (status == "next", (status == "retrying") & is_time, status == "waiting"):
        query = sa.select(DISPATCHES).where(_BY_EMAIL, which, allowed).order_by(DISPATCHES.c.id)
        if rows := session.connection().execute(query.limit(max(most, 0))).all():
            return list(rows)
    return []


def _send_step(
    ctx: Context, settings: MailSettings, mailer: Mailer, rows: list[Any], stop: float
) -> bool:
    """Whether to go on."""
    printed = pages_of(ctx, set(map(Item.of, rows)))
    for row in rows:
        pages = printed[Item.of(row)]
        envelope = None if isinstance(pages, str) else _envelope(ctx, settings, row, pages)
        with ctx.db.write() as session:
            if attempts.any_due(session, EMAIL, ctx.now()):
                return False
            if not _take(ctx, session, row):
                continue
        try:
            outcome = mailer.send(envelope) if envelope else Outcome(str(pages), final=True)
        except ServerDown as error:
            outcome = Outcome(str(error), ours=True)
        with ctx.db.write() as session:
            done = DISPATCHES.update().where(DISPATCHES.c.id == row.id)
            session.connection().execute(done.values(_after(row, outcome, ctx.now())))
        if outcome.ours or time.monotonic() > stop:
            return False
    return True


def _take(ctx: Context, session: Session, row: Any) -> bool:
    """Mark it, unless it was cancelled or its contact has changed while it waited."""
    item, allowed = Item.of(row), dispatches.may_leave(sending_is_on(session))
    unsent = (DISPATCHES.c.id == row.id, DISPATCHES.c.status.in_(UNSENT), allowed)
    if row.address.lower() not in map(
        str.lower, billing_addresses(session, [item]).get(item.to, ())
    ):
        dispatches.retire(session, *unsent)
        readdress(ctx, session, [item], row.asked_by)
        return False
    marked = {"status": "sending", "attempts": row.attempts + 1, "tried_at": ctx.now()}
    return bool(
        session.connection().execute(DISPATCHES.update().where(*unsent).values(marked)).rowcount
    )


def _after(row: Any, outcome: Outcome, now: datetime) -> dict[str, Any]:
    if outcome.error is None or outcome.unsure:
        return {"status": "unsure" if outcome.unsure else "sent", "error": outcome.error}
    if outcome.final or row.attempts >= len(RETRY_MINUTES):
        return {"status": "failed", "error": outcome.error}
    # One that staff sent again meanwhile is not tried any more.
    status = sa.case((DISPATCHES.c.replaced, "cancelled"), else_="retrying")
    due_at = now + timedelta(minutes=RETRY_MINUTES[row.attempts])
    return {"status": status, "error": outcome.error, "due_at": due_at}


def _envelope(ctx: Context, settings: MailSettings, row: Any, pages: list[Page]) -> Envelope:
    month, head = Month.of(row.month), letterhead(ctx.db)
    with ctx.db.read() as session:
        if row.invoice:
            invoice = session.exec(select(Invoice).where(Invoice.number == row.invoice)).one()
            notice, path = invoice_notice(invoice), f"/invoices/{row.invoice}"
        else:
            notice = draft_notice(ctx, session, month, row.account, row.token)
            path = f"/position?month={month}"
    file, utility = (
        pages_pdf(row.invoice or f"draft-{month}", pages, head),
        lines_of(head.utility_name),
    )
    online = f" It is also at {settings.public_url(path)}" if settings.portal_url else ""
    signature = "\n".join([*utility, *lines_of(head.utility_contact)])
    return Envelope(
        *(row.token, row.address, None, row.account, notice.topic, row.invoice),
        f"{notice.subject} from {' '.join(utility)}",
        f"{notice.body}\n\nThe PDF is attached.{online}\n\n{signature}",
        ctx.now(),
        attachments=((file.name, file.content),),
    )
