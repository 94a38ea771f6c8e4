"""Giving each invoice of a queued run its notice and its dispatches, and sending one again."""

import time
import uuid

import sqlalchemy as sa
from sqlmodel import Session, col, select

from balancing.errors import NotFound, Refused
from balancing.facts.history import during
from balancing.gasday import Month
from balancing.rules.invoicing.invoices import is_over
from balancing.services.admin.sending_switch import ADDRESSED, QUEUED, sending_is_on
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.notices.posting import EMAIL, post
from balancing.services.sending import dispatches
from balancing.services.sending.dispatches import (
    DISPATCHES,
    STANDING,
    UNDELIVERED,
    Channel,
    Item,
    planned,
)
from balancing.services.sending.wording import draft_notice, invoice_notice
from balancing.services.settlement.issued import get_invoice
from balancing.store import runs
from balancing.store.database import lock
from balancing.store.facts import load_table
from balancing.store.queries import in_steps
from balancing.store.runs import INVOICES, in_run
from balancing.store.tables.documents import Invoice
from balancing.store.tables.sending import Mailing

STEP = 250  # invoices in one transaction
_RUN_SECONDS = 10
_LOCK = "dispatches"


def address_mailings(ctx: Context) -> None:
    """In short steps, each of which moves the mailing's mark, so that none is done twice."""
    stop = time.monotonic() + _RUN_SECONDS
    while time.monotonic() < stop:
        with ctx.db.read() as session:
            if next_mailing(session) is None:
                return
        with ctx.db.write(bulk=True) as session:
            lock(session, _LOCK)
            if mailing := next_mailing(session):
                _address_some(ctx, session, mailing)


def next_mailing(session: Session) -> Mailing | None:
    queued = select(Mailing).where(Mailing.state == QUEUED).order_by(col(Mailing.run_id))
    if not sending_is_on(session):
        queued = queued.where(col(Mailing.asked_by).is_not(None))
    return session.exec(queued.limit(1)).first()


def _address_some(ctx: Context, session: Session, mailing: Mailing) -> None:
    rest = select(Invoice).where(
        in_run(INVOICES.c.id, mailing.run_id), INVOICES.c.id > mailing.last_invoice
    )
    invoices = session.exec(rest.order_by(INVOICES.c.id).limit(STEP)).all()
    numbers = DISPATCHES.c.invoice.in_([each.number for each in invoices])
    by_hand = set(session.connection().scalars(sa.select(DISPATCHES.c.invoice).where(numbers)))
    items = [_item(each) for each in invoices if each.number not in by_hand]
    post(session, map(invoice_notice, invoices), ctx.now())
    dispatches.add(session, planned(session, items, ctx.now(), mailing.asked_by))
    mailing.last_invoice = invoices[-1].id if invoices else mailing.last_invoice
    mailing.state = QUEUED if len(invoices) == STEP else ADDRESSED


def send_month(ctx: Context, caller: Caller, month: Month) -> None:
    """The invoices that issuing did not send: those before the go-live day, or while it was off."""
    require(caller, SETTLEMENT)
    with ctx.db.write() as session:
        lock(session, _LOCK)
        issued = runs.list_runs(session, month)
        if not issued:
            raise NotFound(f"Nothing has been issued for {month}.")
        found = (session.get(Mailing, run.id) or Mailing(run_id=run.id, state="") for run in issued)
        unsent = [mailing for mailing in found if mailing.state not in (QUEUED, ADDRESSED)]
        if not unsent:
            raise Refused("already_sent", f"The invoices of {month} are sent or queued already.")
        session.add_all(
            m.sqlmodel_update({"state": QUEUED, "asked_by": caller.name}) for m in unsent
        )
        audit(session, caller, ctx.now(), "sending.month", str(month), runs=len(unsent))


def send_invoice(ctx: Context, caller: Caller, number: str, channel: Channel | None = None) -> None:
    """Again, or for the first time, to the addresses that are now on record."""
    require(caller, SETTLEMENT)
    invoice = get_invoice(ctx.db, number).invoice
    item = _item(invoice)
    with ctx.db.write() as session:
        lock(session, _LOCK)
        rows = planned(session, [item], ctx.now(), caller.name, channel)
        if not any(row["address"] for row in rows):
            lacks = {"email": "billing contact", "paper": "mailing address"}
            what = lacks[channel] if channel else " and no ".join(lacks.values())
            raise Refused("no_address", f"The {item.holder} {item.account} has no {what}.")
        same_way = DISPATCHES.c.channel.in_({row["channel"] for row in rows})
        dispatches.retire(
            session, item.its_dispatches, same_way | DISPATCHES.c.status.in_(UNDELIVERED)
        )
        dispatches.add(session, [_first_in_line(row) for row in rows])
        post(session, [invoice_notice(invoice)], ctx.now())
        audit(session, caller, ctx.now(), "sending.invoice", number, channel=channel)


def send_undelivered(ctx: Context, caller: Caller, month: Month) -> int:
    """What failed or had no address, to those addresses that have not had it. Gives how many
    dispatches that makes. One that may have arrived is only sent again by itself.
    """
    require(caller, SETTLEMENT)
    missed = (DISPATCHES.c.month == month.first_day, STANDING, DISPATCHES.c.status.in_(UNDELIVERED))
    with ctx.db.read() as session:
        found = session.connection().execute(sa.select(DISPATCHES).where(*missed))
        items = [Item.of(row) for row in found if row.invoice]
    count = 0
    for some in in_steps(items, STEP):
        with ctx.db.write(bulk=True) as session:
            dispatches.retire(session, *missed, DISPATCHES.c.invoice.in_([i.invoice for i in some]))
            count += readdress(ctx, session, some, caller.name)
    with ctx.db.write() as session:
        audit(session, caller, ctx.now(), "sending.undelivered", str(month), dispatches=count)
    return count


def readdress(ctx: Context, session: Session, items: list[Item], asked_by: str | None) -> int:
    """Dispatches to the addresses now on record that have none. Gives how many can be sent."""
    lock(session, _LOCK)
    theirs = sa.select(DISPATCHES).where(STANDING, sa.or_(*(i.its_dispatches for i in items)))

    def way(row: dict[str, str]) -> tuple[str, str, str]:
        return row["invoice"], row["channel"], row["address"].lower() * (row["channel"] == EMAIL)

    had = {way(dict(row)) for row in session.connection().execute(theirs).mappings()}
    rows = [row for row in planned(session, items, ctx.now(), asked_by) if way(row) not in had]
    dispatches.add(session, rows)
    return sum(bool(row["address"]) for row in rows)


def send_drafts(ctx: Context, caller: Caller, month: Month) -> int:
    """Each supplier's statements as they now stand, as a PDF. Gives how many suppliers."""
    require(caller, SETTLEMENT)
    if not is_over(month, ctx.book, ctx.now()):
        raise Refused("month_not_over", f"{month} is not over, so it has no draft statements yet.")
    with ctx.db.write() as session:
        lock(session, _LOCK)
        if runs.list_runs(session, month):
            raise Refused("month_issued", f"{month} is issued, so its invoices are what to send.")
        groups = during(load_table(session, "groups"), month.first_day, month.last_day)
        suppliers = sorted(set(groups.filter(external=False)["supplier"]))
        items = [Item(month.first_day, None, "supplier", supplier) for supplier in suppliers]
        dispatches.retire(
            session, DISPATCHES.c.month == month.first_day, DISPATCHES.c.invoice.is_(None)
        )
        rows = planned(session, items, ctx.now(), caller.name)
        dispatches.add(session, [_first_in_line(row) for row in rows])
        key = uuid.uuid4().hex
        post(session, [draft_notice(ctx, session, month, s, key) for s in suppliers], ctx.now())
        audit(session, caller, ctx.now(), "sending.drafts", str(month), suppliers=len(suppliers))
    return len(suppliers)


def _first_in_line(row: dict[str, object]) -> dict[str, object]:
    return row | {"status": "next"} if row["channel"] == EMAIL and row["address"] else row


def _item(invoice: Invoice) -> Item:
    return Item(invoice.month, invoice.number, invoice.holder, invoice.account)
