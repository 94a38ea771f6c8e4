"""Approving and refusing requests. What is approved is carried out in its asker's name."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import CitygateError, NotFound, Refused
from balancing.gasday import Month
from balancing.services.approvals.rules import ApprovalRules, set_rules
from balancing.services.closing.month_end import start_issue
from balancing.services.core.access import ADMIN, SETTLEMENT, Caller, Forbidden, require
from balancing.services.core.approvals import LOCK, UNDECIDED, call_of
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page, shaped
from balancing.services.notices import posting
from balancing.services.receivables.account_charges import write_off
from balancing.services.receivables.dispute_outcomes import waive_dispute
from balancing.services.receivables.entries import reverse_entry
from balancing.services.receivables.payments import record_payment
from balancing.services.receivables.waivers import waive
from balancing.services.records.tariff_proposals import apply_proposal
from balancing.store.batches import Stamp
from balancing.store.database import lock
from balancing.store.tables import table_of
from balancing.store.tables.approvals import Approval

APPROVALS = table_of(Approval)
_CALLS: dict[str, Callable[..., object]] = {
    "issue": lambda ctx, by, month, **more: start_issue(ctx, by, Month.parse(month), **more),
    "rules": lambda ctx, by, **rules: set_rules(ctx, by, ApprovalRules(**rules)),
    "apply_proposal": apply_proposal,
    "record_payment": record_payment,
    "reverse_entry": reverse_entry,
    "waive": waive,
    "waive_dispute": waive_dispute,
    "write_off": write_off,
}


@dataclass(frozen=True)
class ApprovalRequest:
    id: int
    act: str
    summary: str
    state: str  # unsigned, waiting, approved, done, refused or lapsed
    asked_by: str
    asked_at: datetime
    decided_by: str | None
    decided_at: datetime | None
    note: str | None  # why it was refused or has lapsed, or what is left to do


def list_requests(
    ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE
) -> Page[ApprovalRequest]:
    """Those that wait, and then the rest, newest first."""
    require(caller, SETTLEMENT)
    order = (APPROVALS.c.state.not_in(UNDECIDED), APPROVALS.c.id.desc())
    with ctx.db.read() as session:
        query = sa.select(APPROVALS).order_by(*order)
        return page(session, query, paging, lambda row: shaped(ApprovalRequest, row._mapping))


def approve(ctx: Context, caller: Caller, approval: int) -> ApprovalRequest:
    """Whoever first approves a command's request becomes its asker, and it waits for a second."""
    now = ctx.now()
    with ctx.db.write() as session:
        request = _undecided(session, caller, approval)
        if request.state == "unsigned":
            request.state, request.asked_by = "waiting", caller.name
            audit(session, caller, now, "approval.sign", str(approval))
            return shaped(ApprovalRequest, vars(request))
        if request.asked_by == caller.name:
            raise Refused("own_request", "You asked for this, so someone else must approve it.")
        call, arguments = call_of(request)
        note = None if call else "Whoever asked for it can now do it again."
        _decide(session, caller, now, request, "approved", note)
        asker = Caller(request.asked_by, ADMIN, signed_in=True)  # its role was checked then
    failure = _carry_out(ctx, asker, call, arguments) if call else None
    with ctx.db.write() as session:
        request = session.get_one(Approval, approval)
        if failure:
            request.state, request.note = "lapsed", failure
        elif call and call != "issue":  # a task issues, and uses the approval then
            request.state = "done"
        return shaped(ApprovalRequest, request.model_dump())


def refuse(ctx: Context, caller: Caller, approval: int, reason: str) -> ApprovalRequest:
    """Its asker may too, to take it back."""
    with ctx.db.write() as session:
        request = _undecided(session, caller, approval)
        Stamp(caller.name, ctx.now(), reason).require_reason("A refusal")
        _decide(session, caller, ctx.now(), request, "refused", reason)
        return shaped(ApprovalRequest, vars(request))


def announce_requests(ctx: Context) -> None:
    """Tell settlement staff of each request that waits, once."""
    waiting = sa.select(APPROVALS).where(APPROVALS.c.state.in_(UNDECIDED))
    with ctx.db.read() as session:
        notices = [
            posting.NewNotice(
                posting.staff(SETTLEMENT),
                f"approval:{row.id}",
                "approval",
                f"Request {row.id} waits for approval",
                f"{row.summary}. Asked by {row.asked_by}. Decide under Approvals in the portal.",
            )
            for row in session.connection().execute(waiting)
        ]
    if notices:
        with ctx.db.write() as session:
            posting.post(session, notices, ctx.now())


def _carry_out(ctx: Context, asker: Caller, call: str, arguments: dict[str, Any]) -> str | None:
    try:
        _CALLS[call](ctx, asker, **arguments)
    except CitygateError as error:
        return f"The books have changed since it was asked. {error}"
    return None


def _undecided(session: Session, caller: Caller, approval: int) -> Approval:
    require(caller, SETTLEMENT)
    if not caller.signed_in:
        raise Forbidden("Only a user who is signed in can decide on a request.")
    lock(session, LOCK)
    request = session.get(Approval, approval)
    if request is None:
        raise NotFound(f"There is no request {approval}.")
    if request.state not in UNDECIDED:
        raise Refused("decided", f"{request.decided_by} has already decided on request {approval}.")
    return request


def _decide(
    session: Session, caller: Caller, now: datetime, request: Approval, state: str, note: str | None
) -> None:
    request.state, request.note, request.decided_by, request.decided_at = (
        state,
        note,
        caller.name,
        now,
    )
    audit(session, caller, now, f"approval.{state}", str(request.id), summary=request.summary)
