"""Waiving a charge, as a credit. The statement or bill itself stays as it was issued."""

from dataclasses import dataclass

import polars as pl
from sqlmodel import Session, col, select

from balancing.errors import NotFound, Refused
from balancing.rules.invoicing.invoices import HOLDERS, local_day
from balancing.services.core.access import (
    SETTLEMENT,
    Caller,
    require,
)
from balancing.services.core.context import Context
from balancing.services.receivables.entries import LedgerEntry, entry_record
from balancing.store import ledger, runs
from balancing.store.batches import Stamp
from balancing.store.runs import DOCUMENTS, LINES, in_run
from balancing.store.tables.documents import Document, Run
from balancing.store.tables.ledger import Entry
from balancing.units import dollars


@dataclass(frozen=True)
class _Waivable:
    """What is left to waive of a code, with its adjustments. Negative if too much has been."""

    whole: int
    penalty: int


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
    """Credit a document's charges of one `code` as they now stand, or its `line`, counted from 1.

    `penalty_only` leaves the gas itself charged at par. `amount` (cents) waives only a part.
    """
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now(), reason)
    stamp.require_reason("A waiver")
    with ctx.db.write() as session:
        ledger.hold_ledger(session)
        document = runs.find_document(session, number)
        lines = _lines(session, document)
        most = None
        if line is not None:
            chosen = lines.filter(document_id=document.id, position=line)
            if chosen.is_empty():
                raise NotFound(f"{number} has no line {line}.")
            code = chosen["code"].item()
            most = chosen["penalty" if penalty_only else "amount"].item() or 0
        if code not in set(lines["code"]):
            codes = ", ".join(lines["code"].unique(maintain_order=True)) or "none"
            raise NotFound(f"Name a line or a charge of {number}; its charges are {codes}.")
        earlier = _waivers(session, document, code)
        reference = None if line is None else f"{number} line {line}"
        if most is not None:
            most += sum(entry.amount for entry in earlier if entry.reference == reference)
        waivable = _waivable(lines.filter(code=code), earlier)
        left = min(waivable.whole, waivable.penalty) if penalty_only else waivable.whole
        left = left if most is None else min(left, most)
        what = f"{'the penalty in ' * penalty_only}{code} on {reference or number}"
        if left <= 0:
            raise Refused("nothing_to_waive", f"Nothing is left to waive of {what}.")
        if amount is not None and not 0 < amount <= left:
            raise Refused("bad_amount", f"From $0.01 to {dollars(left)} of {what} can be waived.")
        entry = _entry(session, document, code, -(amount or left), penalty_only, stamp)
        entry.reference = reference
        return entry_record(ledger.add_entries(session, [entry])[0])


def cut_back_waivers(session: Session, run: Run) -> None:
    """Where a run has lowered a charge that was waived, the account must not gain twice."""
    ledger.hold_ledger(session)
    waived = select(Entry.document, Entry.account, Entry.code).where(
        Entry.kind == "waiver",
        col(Entry.document).in_(select(Document.original).where(in_run(DOCUMENTS.c.id, run.id))),
    )
    stamp = Stamp(run.issued_by, run.issued_at, f"Run {run.number} lowered the waived charge")
    for number, account, code in sorted(session.exec(waived.distinct())):
        family = runs.family(session, runs.find_document(session, str(number)))
        document = next(each for each in family if each.account == account)
        lines = _lines(session, document).filter(code=code)
        for penalty_only in (True, False):
            earlier = _waivers(session, document, code)
            waivable = _waivable(lines, [e for e in earlier if e.penalty_only or not penalty_only])
            if (excess := -(waivable.penalty if penalty_only else waivable.whole)) > 0:
                entry = _entry(session, document, code, excess, penalty_only, stamp)
                ledger.add_entries(session, [entry])


def _lines(session: Session, document: Document) -> pl.DataFrame:
    ids = [each.id for each in runs.family(session, document) if each.account == document.account]
    return runs.lines(session, LINES.c.document_id.in_(ids))


def _waivers(session: Session, document: Document, code: str | None) -> list[Entry]:
    query = select(Entry).where(
        Entry.kind == "waiver",
        Entry.document == (document.original or document.number),
        Entry.account == document.account,
        Entry.code == code,
    )
    return list(session.exec(query))


def _waivable(lines: pl.DataFrame, waivers: list[Entry]) -> _Waivable:
    """Gas sold back below par is a credit that still has a penalty in it."""
    total, penalty = lines.select(pl.sum("amount", "penalty")).row(0)
    waived = -sum(entry.amount for entry in waivers)
    return _Waivable(max(total, penalty, 0) - waived, max(penalty, 0) - waived)


def _entry(
    session: Session,
    document: Document,
    code: str | None,
    amount: int,
    penalty_only: bool,
    stamp: Stamp,
) -> Entry:
    book = runs.book_of(session, session.get_one(Run, document.run_id))
    return Entry(
        kind="waiver",
        holder=HOLDERS[document.subject],
        account=document.account,
        day=local_day(book, stamp.at, document.schedule),
        amount=amount,
        document=document.original or document.number,
        code=code,
        penalty_only=penalty_only,
        reason=stamp.reason,
        recorded_by=stamp.by,
        recorded_at=stamp.at,
    )
