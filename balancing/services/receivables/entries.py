"""The entries on accounts: payments, waivers and late charges, and their reversal."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal

import sqlalchemy as sa
from sqlmodel import select

from balancing.errors import NotFound, Refused
from balancing.rules.invoicing.invoices import local_day
from balancing.services.core.access import (
    SETTLEMENT,
    Caller,
    require,
)
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import (
    FIRST_PAGE,
    Page,
    Paging,
    containing,
    page,
    shaped,
)
from balancing.store import ledger
from balancing.store.batches import Stamp
from balancing.store.ledger import ENTRIES
from balancing.store.tables.ledger import Entry

EntryKind = Literal["payment", "waiver", "late_charge"]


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
class ListedEntry(LedgerEntry):
    reversed_by: int | None


def entry_record(entry: Entry) -> LedgerEntry:
    return shaped(LedgerEntry, vars(entry))


def list_entries(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    kind: EntryKind | None = None,
    search: str | None = None,
    number: int | None = None,
) -> Page[ListedEntry]:
    """Newest first."""
    require(caller, SETTLEMENT)
    reversal, columns = ENTRIES.alias(), ENTRIES.c
    query = (
        sa.select(ENTRIES, reversal.c.number.label("reversed_by"))
        .outerjoin(reversal, reversal.c.reverses == columns.number)
        .where(containing(search, *columns["account", "document", "reference", "reason"]))
        .where(
            *(c == value for c, value in ((columns.kind, kind), (columns.number, number)) if value)
        )
        .order_by(columns.number.desc())
    )
    with ctx.db.read() as session:
        return page(session, query, paging, lambda row: shaped(ListedEntry, row._mapping))


def reverse_entry(ctx: Context, caller: Caller, number: int, reason: str) -> LedgerEntry:
    """Undo a payment, a waiver or a late charge with an equal and opposite entry."""
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now(), reason)
    stamp.require_reason("A reversal")
    with ctx.db.write() as session:
        ledger.hold_ledger(session)
        entry = session.get(Entry, number) if 0 < number < 2**63 else None
        if entry is None:
            raise NotFound(f"There is no entry {number}.")
        if entry.reverses or session.exec(select(Entry).where(Entry.reverses == number)).first():
            raise Refused("already_reversed", f"Entry {number} is a reversal, or has one.")
        if entry.kind == "waiver":
            alike = select(Entry).where(Entry.document == entry.document, Entry.code == entry.code)
            net = sum(e.amount for e in session.exec(alike) if e.account == entry.account)
            if not net <= entry.amount < 0:
                raise Refused("cut_back", f"An adjustment has since changed waiver {number}.")
        reversal: dict[str, Any] = entry.model_dump() | {
            "amount": -entry.amount,
            "day": local_day(ctx.book, stamp.at),
            "reverses": number,
            "reason": stamp.reason,
            "recorded_by": stamp.by,
            "recorded_at": stamp.at,
        }
        return entry_record(ledger.add_entries(session, [Entry(**reversal)])[0])
