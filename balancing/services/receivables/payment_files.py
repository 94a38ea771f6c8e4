"""Posting the bank's file. Each row is posted, was known already, or waits in the queue."""

import hashlib
import json
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import BadInput, Fault, Refused
from balancing.intake.core.source import Given
from balancing.intake.parse.account_files import read_payments
from balancing.rules.invoicing.invoices import local_day
from balancing.rules.receivables.doubts import Paid, doubts_about
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import shaped
from balancing.services.receivables.entries import post_all
from balancing.services.receivables.matching import Matcher, Payer
from balancing.services.receivables.payment_queue import RECEIVED, QueuedPayment
from balancing.services.receivables.payments import (
    Doubtful,
    is_to_come,
    payment_entry,
    payments_of,
)
from balancing.store import ledger
from balancing.store.batches import Stamp
from balancing.store.queries import in_steps
from balancing.store.tables.ledger import Entry, ReceivedPayment
from balancing.units import dollars

Row = dict[str, Any]
_NAMES = ("account", "invoice")


@dataclass(frozen=True)
class PaymentFile:
    posted: int
    amount: Cents  # of those
    known: int  # rows that an earlier file had, or that were entered by hand
    waiting: list[QueuedPayment]  # the rows that it added to the queue
    warnings: list[str]
    summary: str


def post_payment_file(
    ctx: Context, caller: Caller, given: Given, *, dry_run: bool = False
) -> PaymentFile:
    """All of its rows are taken, or with a fault in any, none."""
    require(caller, SETTLEMENT)
    frame, warnings = read_payments(given)
    rows, now = frame.to_dicts(), ctx.now()
    today = local_day(ctx.book, now)
    if early := [row for row in rows if is_to_come(row["date"], today)]:
        raise BadInput(Fault(r["file"], f"{r['date']} is to come", r["row"], "date") for r in early)
    with ctx.db.read() if dry_run else ctx.db.write() as session:
        if not dry_run:
            ledger.hold_ledger(session)
        received = _judge(session, _new_rows(session, rows), today)
        to_post = [each for each in received if each.state == "posted"]
        if received and not dry_run:
            entries = [_entry(each, Stamp(caller.name, now)) for each in to_post]
            for each, entry in zip(to_post, post_all(session, entries), strict=True):
                each.entry = entry.number
            session.add_all(received)
            session.flush()
            audit(session, caller, now, "payments.file", rows[0]["file"], rows=len(rows))
        waiting = [
            shaped(QueuedPayment, vars(each), id=each.id or 0)
            for each in received
            if each.state == "waiting"
        ]
        amount = sum(each.amount for each in to_post)
    known = len(rows) - len(to_post) - len(waiting)
    summary = (
        f"Payments {'that would be ' * dry_run}posted: {len(to_post):,}, for {dollars(amount)}."
        f" Known already: {known:,}."
        f" {'Would wait' if dry_run else 'Waiting'} in the queue: {len(waiting):,},"
        f" for {dollars(sum(each.amount for each in waiting))}."
    )
    return PaymentFile(len(to_post), amount, known, waiting, warnings, summary)


def _new_rows(session: Session, rows: list[Row]) -> dict[str, Row]:
    """By key. A row is known by what it says, whatever its file is called and wherever it is."""
    repeats, keyed = Counter[str](), {}
    for row in rows:
        said = json.dumps([row[n] for n in (*_NAMES, "date", "amount", "reference")], default=str)
        repeats[said] += 1
        keyed[hashlib.sha256(f"{said}{repeats[said]}".encode()).hexdigest()] = row
    for keys in in_steps(keyed):
        query = sa.select(RECEIVED.c.key).where(RECEIVED.c.key.in_(keys))
        for key in session.connection().scalars(query).all():
            del keyed[key]
    return keyed


def _judge(session: Session, rows: dict[str, Row], today: date) -> list[ReceivedPayment]:
    names = {row[name] for row in rows.values() for name in (*_NAMES, "reference")}
    matcher = Matcher(session, names)
    received = [_matched(matcher, key, row) for key, row in rows.items()]
    payers = [(each, _payer(each)) for each in received if each.account]
    earlier = payments_of(session, {payer for _, payer in payers})
    in_file: dict[object, list[Paid]] = defaultdict(list)
    for each, payer in payers:
        paid = Paid(each.day, each.amount, each.reference)
        # The bank lists each payment once, and one check may pay several invoices. So within a
        # file, only a row that repeats another is in doubt.
        twins = in_file[payer, each.payer, paid]
        if doubts := doubts_about(paid, [*twins, *earlier[payer]], today, 0):
            each.cause, each.detail = doubts[0].reason, str(Doubtful(doubts))
            if not twins and paid.reference and paid in earlier[payer]:
                each.state, each.detail = "set_aside", "The account had this payment already."
        else:
            each.state = "posted"
        twins.append(paid)
    return received


def _matched(matcher: Matcher, key: str, row: Row) -> ReceivedPayment:
    names = [row[name] for name in _NAMES if row[name]]
    each = ReceivedPayment(
        key=key,
        payer=", ".join(names) or None,
        day=row["date"],
        state="waiting",
        **{name: row[name] for name in ("file", "row", "amount", "reference")},
    )
    # A payer may quote its invoice as the reference. A check's number must not pass for an account.
    quoted = [row["reference"]] if matcher.is_invoice(row["reference"]) else []
    try:
        each.holder, each.account = matcher.payer(*names, *quoted, holder=row["holder"])
    except Refused as refusal:
        each.cause, each.detail = refusal.reason, str(refusal)
    return each


def _payer(received: ReceivedPayment) -> Payer:
    return Payer(str(received.holder), str(received.account))


def _entry(received: ReceivedPayment, stamp: Stamp) -> Entry:
    paid = Paid(received.day, received.amount, received.reference)
    return payment_entry(_payer(received), paid, stamp)
