"""Payments and refunds that are entered by hand, and payments that the bank returns."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.rules.invoicing.invoices import local_day
from balancing.rules.receivables.doubts import Doubt, Paid, doubts_about
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.approvals import guarded
from balancing.services.core.context import Context
from balancing.services.core.paging import shaped
from balancing.services.notices import posting
from balancing.services.receivables.accounts import require_account
from balancing.services.receivables.entries import (
    LedgerEntry,
    entry_record,
    post,
    require_amount,
    reversal_of,
)
from balancing.services.receivables.limits import check_limit
from balancing.services.receivables.matching import Payer
from balancing.store import ledger
from balancing.store.batches import Stamp
from balancing.store.ledger import ENTRIES, new_entry, owed_by
from balancing.store.queries import in_steps
from balancing.store.tables.ledger import Entry
from balancing.units import dollars

RETURNED = "returned"  # the code of a returned payment's reversal, and of its fee


class Doubtful(Refused):
    """A payment looks like a mistake. Asked again without `strict`, it is taken."""

    def __init__(self, doubts: list[Doubt]) -> None:
        super().__init__(doubts[0].reason, " ".join(doubt.detail for doubt in doubts))


@dataclass(frozen=True)
class Payment(LedgerEntry):
    warnings: list[Doubt]  # what `strict` would have refused it for


def record_payment(
    ctx: Context,
    caller: Caller,
    holder: str,
    account: str,
    amount: int,
    *,
    paid_on: date | None = None,
    reference: str | None = None,
    reason: str | None = None,
    strict: bool = False,
) -> Payment:
    """Money received; a negative amount is money paid out. A reference can be used once."""
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now(), reason)
    today = local_day(ctx.book, stamp.at)
    require_amount("A payment", abs(amount))
    payer, paid = Payer(holder, account), Paid(paid_on or today, amount, reference)
    asked = {"amount": amount, "paid_on": paid_on, "reference": reference, "reason": reason}
    with (
        guarded(ctx.db, caller, stamp.at, "record_payment", **payer._asdict(), **asked),
        ctx.db.write() as session,
    ):
        ledger.hold_ledger(session)
        require_account(session, caller, *payer)
        earlier = payments_of(session, [payer])[payer]
        if reference and any(each.reference == reference for each in earlier):
            raise Refused(
                "already_recorded", f"Payment {reference} of {account} is recorded already."
            )
        doubts = check_payment(session, payer, paid, earlier, today, strict)
        entry = payment_entry(payer, paid, stamp)
        check_limit(session, entry)
        return shaped(Payment, vars(post(session, entry)), warnings=doubts)


def check_payment(
    session: Session, payer: Payer, paid: Paid, earlier: list[Paid], today: date, strict: bool
) -> list[Doubt]:
    if is_to_come(paid.day, today):
        raise Refused("in_the_future", f"A payment cannot be dated {paid.day}, which is to come.")
    doubts = doubts_about(paid, earlier, today, owed_by(session, *payer))
    if doubts and strict:
        raise Doubtful(doubts)
    return doubts


def is_to_come(day: date, today: date) -> bool:
    return (day - today).days > 1  # a day's grace for the clerk's own time zone


def payment_entry(payer: Payer, paid: Paid, stamp: Stamp) -> Entry:
    values = {"day": paid.day, "amount": -paid.amount, "reference": paid.reference}
    return new_entry("payment", *payer, stamp, **values)


def payments_of(session: Session, payers: Collection[Payer]) -> dict[Payer, list[Paid]]:
    """Those that stand, so a payment that was reversed can be entered anew."""
    found = defaultdict(list)
    for names in in_steps({payer.account for payer in payers}):
        query = sa.select(*ENTRIES.c["holder", "account", "day", "amount", "reference"]).where(
            ENTRIES.c.kind == "payment", ENTRIES.c.account.in_(names), ledger.standing()
        )
        for row in session.connection().execute(query):
            found[Payer(row.holder, row.account)].append(Paid(row.day, -row.amount, row.reference))
    return found


def return_payment(
    ctx: Context, caller: Caller, number: int, reason: str, *, fee: int | None = None
) -> LedgerEntry:
    """The bank did not honor it. It counts as never paid, and the account's holder is told."""
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now(), reason)
    stamp.require_reason("A returned payment")
    today = local_day(ctx.book, stamp.at)
    with ctx.db.write() as session:
        made = reversal_of(session, number, today, stamp)
        if made.kind != "payment" or made.amount < 0:
            raise Refused("not_a_payment", f"Entry {number} is not a payment that was received.")
        made.code = RETURNED
        post(session, made)
        body = f"Your payment of {dollars(made.amount)} was returned by the bank: {reason}"
        if fee:
            require_amount("A fee", fee)
            values = {"day": today, "due_on": today, "code": RETURNED, "reference": made.reference}
            post(session, new_entry("fee", made.holder, made.account, stamp, amount=fee, **values))
            body += f"\nA fee of {dollars(fee)} has been charged for it."
        to = Payer(made.holder, made.account).recipient
        notice = posting.NewNotice(to, f"returned:{number}", "payment", "Payment returned", body)
        posting.post(session, [notice], stamp.at)
        return entry_record(made)
