"""Suppliers' and customers' accounts. Amounts are cents; a positive one is owed to the utility."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.errors import NotFound, Refused
from balancing.facts.tables import MOST_DOLLARS
from balancing.rules.invoicing.invoices import local_day
from balancing.services.core.access import (
    CUSTOMER,
    SETTLEMENT,
    SUPPLIER,
    Caller,
    may_see,
    require,
    viewer,
)
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import (
    FIRST_PAGE,
    Page,
    Paging,
    frame_page,
)
from balancing.services.receivables.entries import LedgerEntry, entry_record
from balancing.services.receivables.late_charges import correct_late_charges_of
from balancing.store import ledger
from balancing.store.database import Database
from balancing.store.facts import matching
from balancing.store.frames import read_frame
from balancing.store.ledger import ENTRIES
from balancing.store.runs import INVOICES, Filter
from balancing.store.tables.ledger import Entry

Holder = Literal["supplier", "customer"]
_LISTED_IN = {"supplier": "groups", "customer": "meters"}


@dataclass(frozen=True)
class Account:
    holder: str
    account: str
    balance: Cents  # owed to the utility


@dataclass(frozen=True)
class Activity:
    day: date
    kind: str  # invoice, or the kind of an entry
    number: str
    detail: str
    amount: Cents
    balance: Cents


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
    if own := viewer(caller):
        rows = pl.DataFrame([Account(own.kind, own.id, balance(ctx.db, own.kind, own.id))])
        rows = rows.filter(holder=holder or own.kind)
    else:
        with ctx.db.read() as session:
            rows = ledger.balances(session, holder).sort(pl.col("holder") == "customer", "account")
    if search:
        rows = rows.filter(
            pl.col("account").str.to_lowercase().str.contains(search.lower(), literal=True)
        )
    return frame_page(Account, rows, paging)


def balance(db: Database, holder: str, account: str) -> int:
    with db.read() as session:
        return int(ledger.balances(session, holder, account)["balance"].sum())


def activity(
    ctx: Context, caller: Caller, holder: str, account: str, paging: Paging = FIRST_PAGE
) -> Page[Activity]:
    """An account's invoices and entries, newest first, so the first row has the balance."""
    require(caller, SUPPLIER, CUSTOMER, SETTLEMENT)
    mine = Filter(holder=holder, account=account).conditions(INVOICES)
    with ctx.db.read() as session:
        _require_account(session, caller, holder, account)
        invoices = read_frame(session, sa.select(INVOICES).where(*mine)).sort("id")
        query = sa.select(ENTRIES).filter_by(holder=holder, account=account)
        entries = read_frame(session, query).sort("number")
    reverses = pl.format("reverses entry {}", "reverses")
    detail = pl.concat_str(
        reverses, "document", "code", "reference", "reason", separator=", ", ignore_nulls=True
    )
    both = [
        invoices.select(
            day="issued_on",
            kind=pl.lit("invoice"),
            number="number",
            detail=pl.format("for {}, due {}", pl.col("month").dt.strftime("%Y-%m"), "due_on"),
            amount="amount",
        ),
        entries.select(
            "day", "kind", pl.col("number").cast(pl.String), detail.alias("detail"), "amount"
        ),
    ]
    ordered = pl.concat(both).sort("day", maintain_order=True)
    rows = ordered.with_columns(balance=pl.col("amount").cum_sum())
    return frame_page(Activity, rows.reverse(), paging)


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
) -> LedgerEntry:
    """Money received; a negative amount is money paid out. A reference can be used once."""
    require(caller, SETTLEMENT)
    now = ctx.now()
    today = local_day(ctx.book, now)
    if not 0 < abs(amount) <= MOST_DOLLARS * 100:
        raise Refused("bad_amount", f"A payment is from $0.01 to ${MOST_DOLLARS:,}.")
    if paid_on and (paid_on - today).days > 1:  # a day's grace for the clerk's own time zone
        raise Refused("in_the_future", f"A payment cannot be dated {paid_on}, which is to come.")
    with ctx.db.write() as session:
        ledger.hold_ledger(session)
        _require_account(session, caller, holder, account)
        same = select(Entry).where(
            Entry.kind == "payment",
            Entry.holder == holder,
            Entry.account == account,
            Entry.reference == reference,
        )
        # Reversals carry the reference too, so a payment that was reversed can be entered anew.
        if reference and sum(entry.amount for entry in session.exec(same)):
            raise Refused(
                "already_recorded", f"Payment {reference} of {account} is recorded already."
            )
        payment = Entry(
            kind="payment",
            holder=holder,
            account=account,
            day=paid_on or today,
            amount=-amount,
            reference=reference,
            reason=reason,
            recorded_by=caller.name,
            recorded_at=now,
        )
        ledger.add_entries(session, [payment])
        correct_late_charges_of(session, payment)
        return entry_record(payment)


def holder_of(db: Database, account: str) -> str:
    """Whether a name is a supplier's or a customer's. Refused if it is both."""
    with db.read() as session:
        holders = [holder for holder in _LISTED_IN if _exists(session, holder, account)]
    if not holders:
        raise NotFound(f"No supplier or customer is named {account}.")
    if len(holders) > 1:
        raise Refused("ambiguous", f"{account} is a supplier and a customer; say which is meant.")
    return holders[0]


def _exists(session: Session, holder: str, account: str) -> bool:
    return holder in _LISTED_IN and bool(
        matching(session, _LISTED_IN[holder], **{holder: account})
        or ledger.balances(session, holder, account).height
    )


def _require_account(session: Session, caller: Caller, holder: str, account: str) -> None:
    if not (may_see(viewer(caller), holder, account) and _exists(session, holder, account)):
        raise NotFound(f"No {holder} is named {account}.")
