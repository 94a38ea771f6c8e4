"""Accounts: their entries, and what they owe."""

import hashlib
import json
from collections.abc import Collection
from datetime import UTC
from typing import Any, Literal

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.store import counters
from balancing.store.batches import Stamp
from balancing.store.frames import read_frame
from balancing.store.runs import INVOICES, Filter, in_run
from balancing.store.tables import table_of
from balancing.store.tables.disputes import Dispute
from balancing.store.tables.documents import Run
from balancing.store.tables.ledger import DebtTransfer, Entry, OpenAccount

ENTRIES, TRANSFERS = table_of(Entry), table_of(DebtTransfer)
ACCOUNTS, DISPUTES = table_of(OpenAccount), table_of(Dispute)
_COUNTER = "entry"

EntryKind = Literal[
    "payment", "waiver", "late_charge", "shared_debt", "fee", "write_off", "opening"
]


def last_entry(session: Session) -> int:
    return counters.last_taken(session, _COUNTER)


def counted_by(run: Run) -> sa.ColumnElement[bool]:
    """Whether an entry is in the previous balances on a run's invoices."""
    own = sa.select(TRANSFERS.c.entry).where(
        TRANSFERS.c.run == run.number, TRANSFERS.c.in_run, TRANSFERS.c.entry.is_not(None)
    )
    return (ENTRIES.c.number <= run.last_entry) | ENTRIES.c.number.in_(own)


def hold_ledger(session: Session) -> None:
    """Keep others from adding entries until this write ends: for a check that one depends on."""
    counters.take(session, _COUNTER, 0)


def standing() -> sa.ColumnElement[bool]:
    """Whether an entry is neither a reversal nor reversed."""
    reversal = ENTRIES.alias()
    return ENTRIES.c.reverses.is_(None) & ~sa.exists().where(
        reversal.c.reverses == ENTRIES.c.number
    )


def new_entry(kind: EntryKind, holder: str, account: str, stamp: Stamp, /, **values: Any) -> Entry:
    values |= {"reason": stamp.reason, "recorded_by": stamp.by, "recorded_at": stamp.at}
    return Entry(kind=kind, holder=holder, account=account, **values)


def add_entries(session: Session, entries: list[Entry]) -> list[Entry]:
    """Number, seal and add entries."""
    first = counters.take(session, _COUNTER, len(entries))
    before = session.get(Entry, first - 1)
    seal = before.seal if before else ""
    for number, entry in enumerate(entries, first):
        entry.number = number
        seal = entry.seal = seal_of(entry, seal)
    session.add_all(entries)
    session.flush()
    if entries:
        _open_accounts(session, ENTRIES, ENTRIES.c.number >= first)
    return entries


def open_accounts_of(session: Session, run: Run) -> None:
    hold_ledger(session)
    _open_accounts(session, INVOICES, in_run(INVOICES.c.id, run.id))


def _open_accounts(session: Session, table: sa.Table, which: sa.ColumnElement[bool]) -> None:
    """The caller holds the ledger, so nobody else adds the same."""
    names = ("holder", "account")
    known = sa.exists().where(*(ACCOUNTS.c[name] == table.c[name] for name in names))
    new = sa.select(*table.c[names]).where(which, ~known).distinct()
    session.connection().execute(ACCOUNTS.insert().from_select(names, new))


def seal_of(entry: Entry, seal_before: str) -> str:
    """A payment cannot be worked out again, so this is how `verify` sees that one was altered."""
    sealed = [
        seal_before, entry.number, entry.kind, entry.holder, entry.account, entry.day.isoformat(),
        entry.amount, entry.document, entry.code, entry.penalty_only, entry.reference,
        entry.reverses, entry.reason, entry.recorded_by,
        entry.recorded_at.astimezone(UTC).isoformat(),
    ]  # fmt: skip
    # Columns that release 0.1.0 lacked count only when they are filled, so its seals still hold.
    if entry.due_on:
        sealed += ["due_on", entry.due_on.isoformat()]
    return hashlib.sha256(json.dumps(sealed).encode()).hexdigest()


def balances(
    session: Session, holder: str | None = None, accounts: Collection[str] | None = None
) -> pl.DataFrame:
    """holder, account, balance: for the accounts that have had an invoice or an entry."""

    def amounts_in(table: sa.Table, *issued: sa.ColumnElement[bool]) -> pl.DataFrame:
        query = sa.select(*table.c["holder", "account", "amount"]).where(*issued)
        if holder is not None:
            query = query.where(table.c.holder == holder)
        if accounts is not None:
            query = query.where(table.c.account.in_(accounts))
        return read_frame(session, query)

    amounts = pl.concat([amounts_in(INVOICES, *Filter().conditions(INVOICES)), amounts_in(ENTRIES)])
    return amounts.group_by("holder", "account").agg(balance=pl.col("amount").sum())


def owed_by(session: Session, holder: str, account: str) -> int:
    return int(balances(session, holder, [account])["balance"].sum())
