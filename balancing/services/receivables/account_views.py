"""Accounts, payments and waivers, for settlement; and each holder's own account."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

import polars as pl

from balancing.errors import NotFound
from balancing.services.core.access import CUSTOMER, SETTLEMENT, SUPPLIER, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, frame_page, shaped
from balancing.services.receivables import accounts, general_ledger, waivers
from balancing.store.batches import Stamp
from balancing.store.tables.ledger import Entry

Holder = Literal["supplier", "customer"]


@dataclass(frozen=True)
class Account:
    holder: str
    account: str
    balance: Cents  # owed to the utility


@dataclass(frozen=True)
class Activity:
    day: date
    kind: str  # invoice, payment, waiver or late_charge
    number: str
    detail: str
    amount: Cents
    balance: Cents


@dataclass(frozen=True)
class LedgerEntry:
    number: int
    kind: str
    holder: str
    account: str
    day: date
    amount: Cents  # a payment or a waiver is negative
    document: str | None
    code: str | None
    reference: str | None
    reverses: int | None
    reason: str | None
    recorded_by: str
    recorded_at: datetime


@dataclass(frozen=True)
class Posting:
    day: date
    journal: str
    kind: str
    holder: str
    account: str
    ledger_account: str
    debit: Cents
    credit: Cents


def own_account(caller: Caller) -> tuple[str, str]:
    return caller.role, caller.supplier or caller.customer or ""


def sees_account(caller: Caller, holder: str, account: str) -> bool:
    return caller.may(SETTLEMENT) or own_account(caller) == (holder, account)


def entry_record(entry: Entry) -> LedgerEntry:
    return shaped(LedgerEntry, vars(entry))


def list_accounts(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    holder: Holder | None = None,
    search: str | None = None,
) -> Page[Account]:
    """Those that have had an invoice or an entry, suppliers first."""
    require(caller, SUPPLIER, CUSTOMER, SETTLEMENT)
    if caller.may(SETTLEMENT):
        rows = accounts.balances(ctx.db, holder)
    else:
        mine = own_account(caller)
        rows = pl.DataFrame([Account(*mine, accounts.balance(ctx.db, *mine))])
        rows = rows.filter(holder=holder or caller.role)
    if search:
        rows = rows.filter(
            pl.col("account").str.to_lowercase().str.contains(search.lower(), literal=True)
        )
    return frame_page(Account, rows, paging)


def activity(
    ctx: Context, caller: Caller, holder: Holder, account: str, paging: Paging = FIRST_PAGE
) -> Page[Activity]:
    """Newest first, so the first row has the balance."""
    require(caller, SUPPLIER, CUSTOMER, SETTLEMENT)
    if not sees_account(caller, holder, account):
        raise NotFound(f"No {holder} is named {account}.")
    return frame_page(Activity, accounts.activity(ctx.db, holder, account).reverse(), paging)


def pay(
    ctx: Context,
    caller: Caller,
    holder: Holder,
    account: str,
    amount: int,
    *,
    paid_on: date | None = None,
    reference: str | None = None,
    reason: str | None = None,
) -> LedgerEntry:
    """Money received; a negative amount is money paid out."""
    stamp = _stamp(ctx, caller, reason)
    return entry_record(
        accounts.record_payment(
            ctx.db, ctx.book, holder, account, amount, stamp, paid_on=paid_on, reference=reference
        )
    )


def waive(
    ctx: Context,
    caller: Caller,
    number: str,
    reason: str,
    *,
    code: str | None = None,
    line: int | None = None,
    penalty_only: bool = False,
    amount: int | None = None,
) -> LedgerEntry:
    stamp = _stamp(ctx, caller, reason)
    return entry_record(
        waivers.waive(
            ctx.db, number, stamp, code=code, line=line, penalty_only=penalty_only, amount=amount
        )
    )


def reverse(ctx: Context, caller: Caller, number: int, reason: str) -> LedgerEntry:
    return entry_record(
        accounts.reverse_entry(ctx.db, ctx.book, number, _stamp(ctx, caller, reason))
    )


def ledger(
    ctx: Context, caller: Caller, first_day: date, last_day: date, paging: Paging = FIRST_PAGE
) -> Page[Posting]:
    """The books as double entries."""
    require(caller, SETTLEMENT)
    return frame_page(Posting, general_ledger.journal(ctx.db, first_day, last_day), paging)


def _stamp(ctx: Context, caller: Caller, reason: str | None) -> Stamp:
    require(caller, SETTLEMENT)
    return Stamp(caller.name, ctx.now(), reason)
