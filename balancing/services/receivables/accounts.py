"""Suppliers' and customers' accounts. Amounts are cents; a positive one is owed to the utility."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.facts.history import NAMED_IN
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
    LARGEST_PAGE,
    Page,
    Paging,
    frame_page,
    page,
)
from balancing.services.parties.names import of_account
from balancing.store import ledger
from balancing.store.database import Database
from balancing.store.facts import matching
from balancing.store.frames import read_frame
from balancing.store.ledger import ACCOUNTS, ENTRIES, owed_by
from balancing.store.runs import INVOICES, Filter

Holder = Literal["supplier", "customer"]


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
    """Those that have had an invoice or an entry, suppliers first.

    `search` is part of an id, a name or an account number.
    """
    require(caller, SUPPLIER, CUSTOMER, SETTLEMENT)
    listed: sa.FromClause = ACCOUNTS
    if own := viewer(caller):  # even if it has had neither
        listed = sa.select(
            sa.literal(own.kind).label("holder"), sa.literal(own.id).label("account")
        ).subquery()
    query = sa.select(listed).where(of_account(search, listed))
    query = query.where(listed.c.holder == holder) if holder else query
    query = query.order_by(listed.c.holder.desc(), listed.c.account)
    with ctx.db.read() as session:
        found = page(session, query, paging, lambda row: Account(row.holder, row.account, 0))
        shown = {each.account for each in found.items}
        rows = ledger.balances(session, holder, shown if len(shown) <= LARGEST_PAGE else None)
    owed = {(whose, account): cents for whose, account, cents in rows.rows()}
    items = [replace(one, balance=owed.get((one.holder, one.account), 0)) for one in found.items]
    return replace(found, items=items)


def balance(db: Database, holder: str, account: str) -> int:
    with db.read() as session:
        return owed_by(session, holder, account)


def activity(
    ctx: Context, caller: Caller, holder: str, account: str, paging: Paging = FIRST_PAGE
) -> Page[Activity]:
    """An account's invoices and entries, newest first, so the first row has the balance."""
    require(caller, SUPPLIER, CUSTOMER, SETTLEMENT)
    mine = Filter(holder=holder, account=account).conditions(INVOICES)
    with ctx.db.read() as session:
        require_account(session, caller, holder, account)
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


def holder_of(db: Database, account: str) -> str:
    """Whether a name is a supplier's or a customer's. Refused if it is both."""
    with db.read() as session:
        holders = [holder for holder in NAMED_IN if _exists(session, holder, account)]
    if not holders:
        raise NotFound(f"No supplier or customer is named {account}.")
    if len(holders) > 1:
        raise Refused("ambiguous", f"{account} is a supplier and a customer; say which is meant.")
    return holders[0]


def _exists(session: Session, holder: str, account: str) -> bool:
    return holder in NAMED_IN and bool(
        matching(session, NAMED_IN[holder], **{holder: account})
        or ledger.balances(session, holder, [account]).height
    )


def require_account(session: Session, caller: Caller, holder: str, account: str) -> None:
    if not (may_see(viewer(caller), holder, account) and _exists(session, holder, account)):
        raise NotFound(f"No {holder} is named {account}.")
