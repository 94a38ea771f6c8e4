"""The entries on accounts: listing them, and reversing one."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.errors import NotFound, Refused
from balancing.facts.tables import MOST_DOLLARS
from balancing.rules.invoicing.invoices import local_day
from balancing.services.core.access import (
    SETTLEMENT,
    Caller,
    require,
)
from balancing.services.core.approvals import guarded
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import (
    FIRST_PAGE,
    Page,
    Paging,
    containing,
    count,
    page,
    shaped,
)
from balancing.services.parties.names import of_account
from balancing.services.receivables.late_charges import correct_late_charges_of
from balancing.services.receivables.limits import check_limit
from balancing.services.receivables.waived_charges import TAX, follow_with_tax
from balancing.store import ledger
from balancing.store.batches import Stamp
from balancing.store.ledger import ENTRIES, EntryKind
from balancing.store.queries import by_number
from balancing.store.tables.ledger import Entry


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
    due_on: date | None  # of a fee or an opening balance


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
    wanted = [c == value for c, value in ((columns.kind, kind), (columns.number, number)) if value]
    if search:
        texts = columns["document", "reference", "reason"]
        wanted.append(of_account(search, ENTRIES) | containing(search, *texts))
    query = (
        sa.select(ENTRIES, reversal.c.number.label("reversed_by"))
        .outerjoin(reversal, reversal.c.reverses == columns.number)
        .where(*wanted)
        .order_by(columns.number.desc())
    )
    with ctx.db.read() as session:

        def total() -> int:
            if not wanted:
                return ledger.last_entry(session)  # they are numbered with no gaps
            return count(session, sa.select(columns.number).where(*wanted))

        return page(session, query, paging, lambda row: shaped(ListedEntry, row._mapping), total)


def post(session: Session, entry: Entry) -> Entry:
    return post_all(session, [entry])[0]


def post_all(session: Session, entries: list[Entry]) -> list[Entry]:
    """Add entries, and bring their accounts' late charges into step with them."""
    ledger.add_entries(session, entries)
    late = select(Entry.holder, Entry.account).where(Entry.kind == "late_charge").distinct()
    causes = {(entry.holder, entry.account): entry for entry in entries}
    for account in sorted(causes.keys() & {*map(tuple, session.exec(late))}):
        correct_late_charges_of(session, causes[account])
    return entries


def require_amount(what: str, cents: int) -> None:
    if not 0 < cents <= MOST_DOLLARS * 100:
        raise Refused("bad_amount", f"{what} is from $0.01 to ${MOST_DOLLARS:,}.")


def reverse_entry(ctx: Context, caller: Caller, number: int, reason: str) -> LedgerEntry:
    """Undo an entry with an equal and opposite one."""
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now(), reason)
    stamp.require_reason("A reversal")
    with (
        guarded(ctx.db, caller, stamp.at, "reverse_entry", number=number, reason=reason),
        ctx.db.write() as session,
    ):
        made = reversal_of(session, number, local_day(ctx.book, stamp.at), stamp)
        check_limit(session, made)
        ledger.add_entries(session, [made])
        if made.kind == "waiver":
            follow_with_tax(session, str(made.document), made.account, stamp)
        correct_late_charges_of(session, made)
        return entry_record(made)


def reversal_of(session: Session, number: int, day: date, stamp: Stamp) -> Entry:
    """The entry that would undo another. The ledger is held until this write ends."""
    ledger.hold_ledger(session)
    entry = by_number(session, Entry, number)
    if entry is None:
        raise NotFound(f"There is no entry {number}.")
    if entry.reverses or session.exec(select(Entry).where(Entry.reverses == number)).first():
        raise Refused("already_reversed", f"Entry {number} is a reversal, or has one.")
    reversal: dict[str, Any] = entry.model_dump() | {
        "amount": -_reversible(session, entry),
        "code": None if entry.kind == "late_charge" else entry.code,
        "day": day,
        "reverses": number,
        "reason": stamp.reason,
        "recorded_by": stamp.by,
        "recorded_at": stamp.at,
    }
    return Entry(**reversal)


def _reversible(session: Session, entry: Entry) -> int:
    """All of an entry; of a late charge, what corrections have left."""
    if entry.kind in ("payment", "fee", "write_off", "opening"):
        return entry.amount
    if cause := follows_from(entry):
        raise Refused("automatic", f"Entry {entry.number} cannot be reversed by itself. {cause}")
    alike = select(Entry).filter_by(kind=entry.kind, document=entry.document, account=entry.account)
    others = session.exec(alike).all()
    if entry.kind == "late_charge":
        if left := sum(each.amount for each in others):
            return left
        raise Refused("already_reversed", f"Nothing is left of late charge {entry.number}.")
    net = sum(each.amount for each in others if each.code == entry.code and each.reference != TAX)
    if not net <= entry.amount < 0:
        raise Refused("cut_back", f"An adjustment has since changed waiver {entry.number}.")
    return entry.amount


def follows_from(entry: Entry | LedgerEntry) -> str | None:
    """For an entry that the books keep in step with something else: how to undo it."""
    if entry.kind == "shared_debt":
        return (
            "It follows the shares on customers' bills. Withdraw them, and issue the month again."
        )
    if entry.kind == "waiver" and entry.reference == TAX:
        return "It is the tax on waived charges, and comes back when their waiver is reversed."
    if entry.kind == "late_charge" and entry.amount < 0 and entry.code:
        return "It corrects a late charge, which comes back if its cause does."
    return None
