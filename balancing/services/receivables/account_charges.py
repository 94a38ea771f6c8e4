"""Fees and write-offs, which belong to an account and to none of its bills."""

from datetime import date

from balancing.errors import Refused
from balancing.rules.invoicing.invoices import local_day
from balancing.rules.receivables.arrears import IN_FULL
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.approvals import guarded
from balancing.services.core.context import Context
from balancing.services.receivables.accounts import require_account
from balancing.services.receivables.entries import LedgerEntry, entry_record, post, require_amount
from balancing.services.receivables.limits import check_limit
from balancing.store import ledger
from balancing.store.batches import Stamp
from balancing.store.ledger import new_entry, owed_by
from balancing.units import dollars


def charge_fee(
    ctx: Context,
    caller: Caller,
    holder: str,
    account: str,
    amount: int,
    reason: str,
    *,
    due_on: date | None = None,
) -> LedgerEntry:
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now(), reason)
    stamp.require_reason("A fee")
    require_amount("A fee", amount)
    today = local_day(ctx.book, stamp.at)
    if due_on and due_on < today:
        raise Refused("in_the_past", f"A new fee cannot be due on {due_on}, which is past.")
    with ctx.db.write() as session:
        require_account(session, caller, holder, account)
        values = {"day": today, "due_on": due_on or today, "amount": amount}
        return entry_record(post(session, new_entry("fee", holder, account, stamp, **values)))


def write_off(
    ctx: Context,
    caller: Caller,
    holder: str,
    account: str,
    reason: str,
    *,
    amount: int | None = None,
) -> LedgerEntry:
    """All that the account owes, or `amount` of its oldest charges."""
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now(), reason)
    stamp.require_reason("A write-off")
    asked = {"holder": holder, "account": account, "reason": reason, "amount": amount}
    with guarded(ctx.db, caller, stamp.at, "write_off", **asked), ctx.db.write() as session:
        ledger.hold_ledger(session)
        require_account(session, caller, holder, account)
        if (owed := owed_by(session, holder, account)) <= 0:
            raise Refused("nothing_owed", f"{account} owes nothing, so nothing can be written off.")
        amount = owed if amount is None else amount
        if not 0 < amount <= owed:
            raise Refused("bad_amount", f"From $0.01 to {dollars(owed)} can be written off.")
        day, code = local_day(ctx.book, stamp.at), IN_FULL if amount == owed else None
        entry = new_entry("write_off", holder, account, stamp, day=day, amount=-amount, code=code)
        check_limit(session, entry)
        return entry_record(post(session, entry))
