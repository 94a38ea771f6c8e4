"""Suppliers' and customers' accounts. Amounts are cents; a positive one is owed to the utility."""

from datetime import date
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.errors import NotFound, Refused
from balancing.facts.tables import MOST_DOLLARS
from balancing.rules.invoicing.invoices import local_day
from balancing.store import ledger
from balancing.store.batches import Stamp
from balancing.store.database import Database
from balancing.store.facts import matching
from balancing.store.frames import read_frame
from balancing.store.ledger import ENTRIES
from balancing.store.runs import INVOICES, Filter
from balancing.store.tables.ledger import Entry
from balancing.tariff.book import TariffBook

_LISTED_IN = {"supplier": "groups", "customer": "meters"}


def balances(db: Database, holder: str | None = None) -> pl.DataFrame:
    """holder (supplier or customer), account, balance: suppliers first."""
    with db.read() as session:
        return ledger.balances(session, holder).sort(pl.col("holder") == "customer", "account")


def balance(db: Database, holder: str, account: str) -> int:
    with db.read() as session:
        return int(ledger.balances(session, holder, account)["balance"].sum())


def activity(db: Database, holder: str, account: str) -> pl.DataFrame:
    """day, kind, number, detail, amount, balance: an account's invoices and entries by date."""
    mine = Filter(holder=holder, account=account).conditions(INVOICES)
    with db.read() as session:
        _require_account(session, holder, account)
        invoices = read_frame(session, sa.select(INVOICES).where(*mine)).sort("id")
        query = sa.select(ENTRIES).filter_by(holder=holder, account=account)
        entries = read_frame(session, query).sort("number")
    undone = pl.format("reverses entry {}", "reverses")
    detail = pl.concat_str(
        undone, "document", "code", "reference", "reason", separator=", ", ignore_nulls=True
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
    return ordered.with_columns(balance=pl.col("amount").cum_sum())


def record_payment(
    db: Database,
    book: TariffBook,
    holder: str,
    account: str,
    amount: int,
    stamp: Stamp,
    *,
    paid_on: date | None = None,
    reference: str | None = None,
) -> Entry:
    """Money received; a negative amount is money paid out. A reference can be used once."""
    today = local_day(book, stamp.at)
    if not 0 < abs(amount) <= MOST_DOLLARS * 100:
        raise Refused("bad_amount", f"A payment is from $0.01 to ${MOST_DOLLARS:,}.")
    if paid_on and (paid_on - today).days > 1:  # a day's grace for the clerk's own time zone
        raise Refused("in_the_future", f"A payment cannot be dated {paid_on}, which is to come.")
    with db.write() as session:
        ledger.hold_ledger(session)
        _require_account(session, holder, account)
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
            reason=stamp.reason,
            recorded_by=stamp.by,
            recorded_at=stamp.at,
        )
        return ledger.add_entries(session, [payment])[0]


def reverse_entry(db: Database, book: TariffBook, number: int, stamp: Stamp) -> Entry:
    """Undo a payment, a waiver or a late charge with an equal and opposite entry."""
    stamp.require_reason("A reversal")
    with db.write() as session:
        ledger.hold_ledger(session)
        entry = session.get(Entry, number) if 0 < number < 2**63 else None
        if entry is None:
            raise NotFound(f"There is no entry {number}.")
        if entry.reverses or session.exec(select(Entry).where(Entry.reverses == number)).first():
            raise Refused("already_reversed", f"Entry {number} is a reversal, or has one.")
        if entry.kind == "waiver":
            alike = select(Entry).where(Entry.document == entry.document, Entry.code == entry.code)
            standing = sum(e.amount for e in session.exec(alike) if e.account == entry.account)
            if not standing <= entry.amount < 0:
                raise Refused("cut_back", f"An adjustment has since changed waiver {number}.")
        undoing: dict[str, Any] = entry.model_dump() | {
            "amount": -entry.amount,
            "day": local_day(book, stamp.at),
            "reverses": number,
            "reason": stamp.reason,
            "recorded_by": stamp.by,
            "recorded_at": stamp.at,
        }
        return ledger.add_entries(session, [Entry(**undoing)])[0]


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


def _require_account(session: Session, holder: str, account: str) -> None:
    if not _exists(session, holder, account):
        raise NotFound(f"No {holder} is named {account}.")
