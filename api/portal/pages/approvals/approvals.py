"""Requests for a second approver, and which acts need one."""

from fastapi import Response

from api.http.fields import Serial
from api.http.routes.approvals.approvals import ApprovalRulesBody
from api.http.routes.receivables.accounts import ReversalBody
from api.portal import Listed, Nav, Req, allow, new_router
from balancing.services.approvals import deciding, rules
from balancing.services.core.access import ADMIN, SETTLEMENT

router = new_router()
NAV = [Nav("Settlement", "Approvals", "/approvals", 65)]
_OUTCOMES = {
    "waiting": "You have signed it. It now needs someone else's approval.",
    "done": "It is approved and done.",
    "refused": "It is refused.",
}


@router.get("/approvals")
@allow(SETTLEMENT)
def approvals(req: Req, listed: Listed) -> Response:
    found = deciding.list_requests(req.ctx, req.caller, listed.paging)
    in_force = rules.get_rules(req.ctx, req.caller)
    return req.show("approvals/approvals.html", requests=found, rules=in_force)


@router.post("/approvals")
@allow(SETTLEMENT)
def decide(req: Req, listed: Listed, approval: Serial) -> Response:
    with req.form.catching():
        if req.form.name:
            reason = req.form.read(ReversalBody).reason
            made = deciding.refuse(req.ctx, req.caller, approval, reason)
        else:
            made = deciding.approve(req.ctx, req.caller, approval)
        rest = made.note or "The month is being issued, as a task."
        return req.done("/approvals", _OUTCOMES.get(made.state, f"It is approved. {rest}"))
    return approvals(req, listed)


@router.post("/approvals/rules")
@allow(ADMIN)
def set_rules(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        wanted = rules.ApprovalRules(**dict(req.form.read(ApprovalRulesBody)))
        rules.set_rules(req.ctx, req.caller, wanted)
        return req.done("/approvals", f"A second approver is now needed for {wanted}.")
    return approvals(req, listed)
