"""The second approver."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, CentsIn, Serial
from api.http.routes.receivables.accounts import ReversalBody
from balancing.services.approvals import deciding, rules
from balancing.services.approvals.deciding import ApprovalRequest
from balancing.services.approvals.rules import ApprovalRules
from balancing.services.core.access import ADMIN, SETTLEMENT
from balancing.services.core.paging import Page

router = new_router("Approvals")


class ApprovalRulesBody(Body):
    issue: bool = False
    tariffs: bool = False
    waiver_above: CentsIn | None = None
    refund_above: CentsIn | None = None
    write_off_above: CentsIn | None = None


@router.get("/approval-rules")
@allow(SETTLEMENT)
def get_approval_rules(ctx: Ctx, caller: Who) -> ApprovalRules:
    return rules.get_rules(ctx, caller)


@router.put("/approval-rules")
@allow(ADMIN)
def set_approval_rules(ctx: Ctx, caller: Who, body: ApprovalRulesBody) -> ApprovalRules:
    """Stricter rules hold at once. Looser ones need approval themselves."""
    return rules.set_rules(ctx, caller, ApprovalRules(**dict(body)))


@router.get("/approvals")
@allow(SETTLEMENT)
def list_approvals(ctx: Ctx, caller: Who, paging: Paged) -> Page[ApprovalRequest]:
    """An act that needs approval is refused as `approval_needed`, and waits here."""
    return deciding.list_requests(ctx, caller, paging)


@router.post("/approvals/{approval}/approve")
@allow(SETTLEMENT)
def approve_request(ctx: Ctx, caller: Who, approval: Serial) -> ApprovalRequest:
    """Approve someone else's request, which is then carried out."""
    return deciding.approve(ctx, caller, approval)


@router.post("/approvals/{approval}/refuse")
@allow(SETTLEMENT)
def refuse_request(ctx: Ctx, caller: Who, approval: Serial, body: ReversalBody) -> ApprovalRequest:
    return deciding.refuse(ctx, caller, approval, body.reason)
