"""Disputing a line of a statement or bill, and the thread about it."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

import sqlalchemy as sa
from sqlmodel import Session, col, select

from balancing.errors import NotFound, Refused
from balancing.rules.invoicing.invoices import HOLDERS, local_day
from balancing.services.core.access import (
    CUSTOMER,
    SETTLEMENT,
    SUPPLIER,
    Caller,
    may_see,
    require,
    viewer,
)
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page, shaped
from balancing.services.notices import posting
from balancing.services.receivables.late_charges import correct_late_charges
from balancing.services.receivables.matching import Payer
from balancing.store import counters, ledger, runs
from balancing.store.batches import Stamp
from balancing.store.ledger import DISPUTES
from balancing.store.queries import by_number
from balancing.store.run_writing import RUN_COUNTER
from balancing.store.runs import LINES
from balancing.store.tables.disputes import Dispute, DisputeMessage
from balancing.store.tables.documents import Document
from balancing.units import dollars

DISPUTANTS = (SUPPLIER, CUSTOMER, SETTLEMENT)  # staff can open one for someone who phones
DisputeState = Literal["open", "corrected", "waived", "denied", "withdrawn"]


@dataclass(frozen=True)
class DisputeRecord:
    id: int
    holder: str
    account: str
    document: str
    line: int
    code: str
    description: str
    amount: Cents
    state: str
    opened_on: date
    closed_on: date | None
    credited: Cents  # by its correction or waiver
    adjustment: str | None
    entry: int | None
    due_on: date | None  # once it is closed, of what is left to pay of it


@dataclass(frozen=True)
class Message:
    text: str
    by: str
    by_staff: bool
    at: datetime


@dataclass(frozen=True)
class Thread(DisputeRecord):
    messages: list[Message]
    adjustments: list[str]  # issued since it was opened, any of which can settle it


def list_disputes(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    state: DisputeState | None = None,
    document: str | None = None,
) -> Page[DisputeRecord]:
    """Open ones first, and newest first."""
    require(caller, *DISPUTANTS)
    wanted = {"state": state, "document": document}
    if own := viewer(caller):
        wanted |= {"holder": own.kind, "account": own.id}
    query = sa.select(DISPUTES).filter_by(**{k: v for k, v in wanted.items() if v is not None})
    query = query.order_by(DISPUTES.c.state != "open", DISPUTES.c.id.desc())
    with ctx.db.read() as session:
        return page(session, query, paging, lambda row: shaped(DisputeRecord, row._mapping))


def get_dispute(ctx: Context, caller: Caller, dispute: int) -> Thread:
    require(caller, *DISPUTANTS)
    with ctx.db.read() as session:
        return thread_of(session, _visible(session, caller, dispute))


def open_dispute(
    ctx: Context, caller: Caller, document: str, line: int, reason: str, amount: int | None = None
) -> Thread:
    """`amount` is a part of the line. A line that is a credit has nothing to hold back."""
    require(caller, *DISPUTANTS)
    stamp = Stamp(caller.name, ctx.now(), reason)
    stamp.require_reason("A dispute")
    with ctx.db.write() as session:
        ledger.hold_ledger(session)
        found = runs.find_document(session, document)
        if not may_see(viewer(caller), HOLDERS[found.subject], found.account):
            raise NotFound(f"No statement, bill or adjustment has the number {document}.")
        lines = runs.lines(session, LINES.c.document_id == found.id).filter(position=line)
        if lines.is_empty():
            raise NotFound(f"{document} has no line {line}.")
        code, description, charged = lines.select("code", "description", "amount").row(0)
        if amount is not None and not 0 < amount <= charged:
            told = f"The line charges {dollars(max(charged, 0))}, and no more can be disputed."
            raise Refused("bad_amount", told)
        same = select(Dispute).filter_by(document=document, line=line)
        if earlier := session.exec(same.where(Dispute.state != "withdrawn")).first():
            raise Refused("already_disputed", f"Dispute {earlier.id} is about this line already.")
        row = Dispute(
            holder=HOLDERS[found.subject],
            account=found.account,
            document=document,
            line=line,
            code=code,
            description=description,
            amount=amount or max(charged, 0),
            state="open",
            opened_on=local_day(ctx.book, stamp.at),
            last_run=counters.last_taken(session, RUN_COUNTER),
        )
        session.add(row)
        session.flush()
        correct_late_charges(session, row.holder, row.account, stamp)
        return add_message(session, caller, row, stamp, "is opened")


def reply(ctx: Context, caller: Caller, dispute: int, text: str) -> Thread:
    require(caller, *DISPUTANTS)
    stamp = Stamp(caller.name, ctx.now(), text)
    with ctx.db.write() as session:
        row = still_open(session, caller, dispute)
        return add_message(session, caller, row, stamp, "has a new message")


def still_open(session: Session, caller: Caller, dispute: int) -> Dispute:
    """It stays so until this write ends."""
    ledger.hold_ledger(session)
    row = _visible(session, caller, dispute)
    if row.state != "open":
        raise Refused("dispute_closed", f"Dispute {dispute} was {row.state} on {row.closed_on}.")
    return row


def add_message(
    session: Session, caller: Caller, row: Dispute, stamp: Stamp, news: str, outcome: str = ""
) -> Thread:
    """Add `stamp.reason` to the thread, and tell the other side."""
    stamp.require_reason("A message")
    message = DisputeMessage(
        dispute=row.id, text=str(stamp.reason), by=stamp.by, by_staff=caller.is_staff, at=stamp.at
    )
    session.add(message)
    session.flush()
    to = Payer(row.holder, row.account).recipient if caller.is_staff else posting.staff(SETTLEMENT)
    about = f"{row.account}, {row.document}, line {row.line}: {row.description}."
    body = "\n\n".join(filter(None, (about, f"{stamp.by} wrote: {stamp.reason}", outcome)))
    subject = f"Dispute {row.id} {news}"
    posting.tell(
        session,
        to,
        stamp.at,
        key=f"dispute:{message.id}",
        topic="dispute",
        subject=subject,
        body=body,
    )
    audit(session, caller, stamp.at, f"dispute.{row.state}", str(row.id), document=row.document)
    return thread_of(session, row)


def thread_of(session: Session, row: Dispute) -> Thread:
    query = select(DisputeMessage).filter_by(dispute=row.id).order_by(col(DisputeMessage.id))
    messages = [shaped(Message, each.model_dump()) for each in session.exec(query)]
    adjustments = [each.number for each in adjustments_since(session, row)]
    return shaped(Thread, row.model_dump(), messages=messages, adjustments=adjustments)


def adjustments_since(session: Session, row: Dispute) -> list[Document]:
    """Those that changed the disputed charge on this account, after the dispute was opened."""
    later = {run.id for run in runs.list_runs(session) if (run.number or 0) > row.last_run}
    family = runs.family(session, runs.find_document(session, row.document))
    since = {each.id: each for each in family if each.run_id in later}
    changed = sa.select(LINES.c.document_id).where(
        LINES.c.document_id.in_(since), LINES.c.code == row.code
    )
    found = (since[each] for each in sorted(set(session.connection().scalars(changed))))
    return [each for each in found if each.account == row.account]


def _visible(session: Session, caller: Caller, dispute: int) -> Dispute:
    row = by_number(session, Dispute, dispute)
    if row is None or not may_see(viewer(caller), row.holder, row.account):
        raise NotFound(f"There is no dispute {dispute}.")
    return row
