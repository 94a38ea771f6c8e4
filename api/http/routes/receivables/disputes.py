"""Disputes of issued lines."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, CentsIn, Id, Serial, Text
from api.http.routes.receivables.accounts import ReversalBody
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Page
from balancing.services.receivables import dispute_outcomes as outcomes
from balancing.services.receivables import disputes
from balancing.services.receivables.disputes import DISPUTANTS, DisputeRecord, DisputeState, Thread

router = new_router("Disputes")


class DisputeBody(Body):
    line: Serial
    reason: Text
    amount: CentsIn | None = None


class DisputeMessageBody(Body):
    text: Text


class DisputeWaiverBody(Body):
    reason: Text
    amount: CentsIn | None = None
    penalty_only: bool = False


@router.post("/documents/{document}/disputes", status_code=201)
@allow(*DISPUTANTS)
def open_dispute(ctx: Ctx, caller: Who, document: Id, body: DisputeBody) -> Thread:
    """Dispute a line, or `amount` of it. That much draws no late charge meanwhile."""
    return disputes.open_dispute(ctx, caller, document, **dict(body))


@router.get("/disputes")
@allow(*DISPUTANTS)
def list_disputes(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    state: DisputeState | None = None,
    document: Id | None = None,
) -> Page[DisputeRecord]:
    return disputes.list_disputes(ctx, caller, paging, state=state, document=document)


@router.get("/disputes/{dispute}")
@allow(*DISPUTANTS)
def get_dispute(ctx: Ctx, caller: Who, dispute: Serial) -> Thread:
    return disputes.get_dispute(ctx, caller, dispute)


@router.post("/disputes/{dispute}/messages", status_code=201)
@allow(*DISPUTANTS)
def reply(ctx: Ctx, caller: Who, dispute: Serial, body: DisputeMessageBody) -> Thread:
    return disputes.reply(ctx, caller, dispute, body.text)


@router.post("/disputes/{dispute}/correct")
@allow(SETTLEMENT)
def correct_dispute(ctx: Ctx, caller: Who, dispute: Serial, body: ReversalBody) -> Thread:
    """End it, once an adjustment has changed the charge."""
    return outcomes.correct_dispute(ctx, caller, dispute, body.reason)


@router.post("/disputes/{dispute}/waive")
@allow(SETTLEMENT)
def waive_dispute(ctx: Ctx, caller: Who, dispute: Serial, body: DisputeWaiverBody) -> Thread:
    """End it with a waiver of `amount`, or else of as much as is disputed."""
    return outcomes.waive_dispute(ctx, caller, dispute, **dict(body))


@router.post("/disputes/{dispute}/deny")
@allow(SETTLEMENT)
def deny_dispute(ctx: Ctx, caller: Who, dispute: Serial, body: ReversalBody) -> Thread:
    return outcomes.deny_dispute(ctx, caller, dispute, body.reason)


@router.post("/disputes/{dispute}/withdraw")
@allow(*DISPUTANTS)
def withdraw_dispute(ctx: Ctx, caller: Who, dispute: Serial, body: ReversalBody) -> Thread:
    return outcomes.withdraw_dispute(ctx, caller, dispute, body.reason)
