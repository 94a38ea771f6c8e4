"""Payments from files that matched no account, or looked like a mistake."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.rules.invoicing.invoices import local_day
from balancing.rules.receivables.doubts import Paid
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page, shaped
from balancing.services.receivables.entries import LedgerEntry, entry_record, post
from balancing.services.receivables.matching import Matcher
from balancing.services.receivables.payments import check_payment, payment_entry, payments_of
from balancing.store import ledger
from balancing.store.batches import Stamp
from balancing.store.ledger import ENTRIES
from balancing.store.queries import by_number
from balancing.store.tables import table_of
from balancing.store.tables.ledger import ReceivedPayment

RECEIVED = table_of(ReceivedPayment)
QueueState = Literal["waiting", "set_aside"]


@dataclass(frozen=True)
class QueuedPayment:
    id: int
    file: str
    row: int
    payer: str | None  # as the file names it
    day: date
    amount: Cents
    reference: str | None
    state: str
    holder: str | None  # with `account`, if it did match
    account: str | None
    cause: str | None  # unmatched, ambiguous, likely_duplicate or old_date
    detail: str | None


def list_queue(
    ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE, *, state: QueueState = "waiting"
) -> Page[QueuedPayment]:
    """Oldest first."""
    require(caller, SETTLEMENT)
    query = sa.select(RECEIVED).filter_by(state=state).order_by(RECEIVED.c.id)
    with ctx.db.read() as session:
        return page(session, query, paging, lambda row: shaped(QueuedPayment, row._mapping))


def get_queued(ctx: Context, caller: Caller, payment: int) -> QueuedPayment:
    require(caller, SETTLEMENT)
    with ctx.db.read() as session:
        return shaped(QueuedPayment, vars(_unposted(session, payment)))


def waiting_amount(session: Session, day: date) -> int:
    query = sa.select(sa.func.sum(RECEIVED.c.amount))
    waiting = query.where(RECEIVED.c.state == "waiting", RECEIVED.c.day <= day)
    return int(session.connection().scalar(waiting) or 0)


def match_payment(
    ctx: Context,
    caller: Caller,
    payment: int,
    account: str,
    *,
    holder: str | None = None,
    paid_on: date | None = None,
    strict: bool = True,
) -> LedgerEntry:
    """Post it, even if it was set aside. `account` may also be an account or invoice number."""
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now())
    with ctx.db.write() as session:
        ledger.hold_ledger(session)
        row = _unposted(session, payment)
        payer = Matcher(session, [account]).payer(account, holder=holder)
        paid = Paid(paid_on or row.day, row.amount, row.reference)
        earlier = payments_of(session, [payer])[payer]
        check_payment(session, payer, paid, earlier, local_day(ctx.book, stamp.at), strict)
        entry = post(session, payment_entry(payer, paid, stamp))
        row.state, row.entry, (row.holder, row.account) = "posted", entry.number, payer
        return entry_record(entry)


def set_aside(ctx: Context, caller: Caller, payment: int, reason: str) -> QueuedPayment:
    """For a duplicate, or money that is not for gas. The row stays known."""
    require(caller, SETTLEMENT)
    Stamp(caller.name, ctx.now(), reason).require_reason("Setting a payment aside")
    with ctx.db.write() as session:
        ledger.hold_ledger(session)
        row = _unposted(session, payment)
        row.state, row.detail = "set_aside", reason
        audit(session, caller, ctx.now(), "payments.set_aside", str(payment), reason=reason)
        return shaped(QueuedPayment, vars(row))


def misposted_payments(session: Session) -> Iterator[str]:
    """Faults: rows of payment files that count as posted, and are not on their account."""
    row, entry = RECEIVED.c, ENTRIES.c
    same = sa.exists().where(
        entry.number == row.entry,
        entry.kind == "payment",
        entry.amount == -row.amount,
        entry.holder == row.holder,
        entry.account == row.account,
    )
    query = sa.select(row.file, row.row).where((row.state == "posted") != same).order_by(row.id)
    for file, number in session.connection().execute(query):
        yield f"The payment in row {number} of {file} does not agree with the ledger"


def _unposted(session: Session, payment: int) -> ReceivedPayment:
    row = by_number(session, ReceivedPayment, payment)
    if row is None:
        raise NotFound(f"There is no payment {payment} in the queue.")
    if row.state == "posted":
        raise Refused("already_posted", f"Payment {payment} was posted as entry {row.entry}.")
    return row
