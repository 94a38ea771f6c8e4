"""How a dispute ends: in a correction, a waiver or a reasoned no, or by being withdrawn."""

from collections.abc import Iterator

from sqlmodel import Session, col, select

from balancing.errors import Refused
from balancing.rules.invoicing.invoices import local_day
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.approvals import guarded
from balancing.services.core.context import Context
from balancing.services.receivables.disputes import (
    DISPUTANTS,
    DisputeState,
    Thread,
    add_message,
    adjustments_since,
    still_open,
    thread_of,
)
from balancing.services.receivables.late_charges import correct_late_charges
from balancing.services.receivables.waivers import Waiving, add_waiver
from balancing.store import runs
from balancing.store.batches import Stamp
from balancing.store.runs import LINES
from balancing.store.tables.disputes import Dispute
from balancing.store.tables.ledger import Entry
from balancing.units import dollars


def correct_dispute(ctx: Context, caller: Caller, dispute: int, reason: str) -> Thread:
    """After the inputs were mended and the month was issued again."""
    require(caller, SETTLEMENT)
    with ctx.db.write() as session:
        row = still_open(session, caller, dispute)
        adjustments = adjustments_since(session, row)
        if not adjustments:
            raise Refused(
                "not_corrected",
                f"No adjustment has changed this charge on {row.document} since it was disputed."
                " Correct the inputs and issue the month again first.",
            )
        lines = runs.lines(session, LINES.c.document_id.in_([each.id for each in adjustments]))
        row.credited = -int(lines.filter(code=row.code)["amount"].sum())
        row.adjustment = adjustments[-1].number
        return _close(session, ctx, caller, row, "corrected", reason)


def waive_dispute(
    ctx: Context,
    caller: Caller,
    dispute: int,
    reason: str,
    *,
    amount: int | None = None,
    penalty_only: bool = False,
) -> Thread:
    """Waive `amount` of the line, or else as much as is disputed."""
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now(), reason)
    asked = {"dispute": dispute, "reason": reason, "amount": amount, "penalty_only": penalty_only}
    with (
        guarded(ctx.db, caller, stamp.at, "waive_dispute", **asked),
        ctx.db.write() as session,
    ):
        row = still_open(session, caller, dispute)
        at_most = None if amount else row.amount or None
        waiving = Waiving(row.document, None, row.line, penalty_only, amount, at_most)
        waiver = add_waiver(session, waiving, stamp)
        row.credited, row.entry = -waiver.amount, waiver.number
        return _close(session, ctx, caller, row, "waived", reason)


def deny_dispute(ctx: Context, caller: Caller, dispute: int, reason: str) -> Thread:
    require(caller, SETTLEMENT)
    with ctx.db.write() as session:
        return _close(session, ctx, caller, still_open(session, caller, dispute), "denied", reason)


def withdraw_dispute(ctx: Context, caller: Caller, dispute: int, reason: str) -> Thread:
    require(caller, *DISPUTANTS)
    with ctx.db.write() as session:
        row = still_open(session, caller, dispute)
        return _close(session, ctx, caller, row, "withdrawn", reason)


def unfounded_outcomes(session: Session) -> Iterator[str]:
    """Faults: disputes that name a waiver or an adjustment which the books do not have."""
    for row in session.exec(select(Dispute).order_by(col(Dispute.id))).all():
        if row.state == "waived":
            entry = session.get(Entry, row.entry or 0)
            waiver = ("waiver", row.account, -row.credited)
            if not entry or (entry.kind, entry.account, entry.amount) != waiver:
                yield f"Dispute {row.id} does not agree with its waiver"
        elif row.state == "corrected" and row.adjustment not in thread_of(session, row).adjustments:
            yield f"Dispute {row.id} does not agree with its adjustment"


def _close(
    session: Session, ctx: Context, caller: Caller, row: Dispute, state: DisputeState, reason: str
) -> Thread:
    """One that was raised in time and answered has the usual days to pay, counted afresh."""
    stamp, document = (
        Stamp(caller.name, ctx.now(), reason),
        runs.find_document(session, row.document),
    )
    row.state, row.closed_on, row.due_on = state, local_day(ctx.book, stamp.at), document.due_on
    if state != "withdrawn" and row.opened_on <= document.due_on:
        row.due_on = row.closed_on + (document.due_on - document.issued_on)
    session.flush()
    correct_late_charges(session, row.holder, row.account, stamp)
    told = [f"{dollars(row.credited)} is credited."] * (row.credited > 0)
    if (left := row.amount - max(row.credited, 0)) > 0:
        told.append(f"{dollars(left)} stands, with the due date {row.due_on}.")
    return add_message(session, caller, row, stamp, f"is {state}", " ".join(told))
