"""Enrollments, and moving a meter: check each condition first, and then confirm."""

from fastapi import Response

from api.http.fields import Body, Id, Serial
from api.http.routes.enrollment.enrollment import MoveBody, ReturnDecisionBody
from api.portal import Listed, Nav, Req, RequestContext, allow, formats, new_router
from api.portal.pages.core.group_choice import own_groups
from balancing.services.core.access import ROLES, STAFF, SUPPLIER
from balancing.services.core.paging import ALL_ROWS
from balancing.services.enrollment import move_views, moves
from balancing.services.enrollment.eligibility import MoveEligibility
from balancing.services.enrollment.listing import list_enrollments
from balancing.services.enrollment.moves import MoveRequest

router = new_router()
NAV = [
    Nav("Supplier", "Customers", "/enrollments", 60, only=(SUPPLIER,)),
    Nav("Records", "Enrollments", "/enrollments", 30, only=STAFF),
]
TO_COMPANY = "company\tsupply"  # no group's id can hold a tab


class Cancelled(Body):
    move: Serial


@router.get("/enrollments")
@allow(*ROLES)
def enrollments(req: Req, listed: Listed, group: Id | None = None) -> Response:
    found = list_enrollments(req.ctx, req.caller, listed.paging, search=listed.search, group=group)
    return req.show("enrollment/enrollments.html", enrollments=found, groups=_groups(req))


@router.get("/enrollments/moves")
@allow(*ROLES)
def list_moves(req: Req, listed: Listed, meter: Id | None = None) -> Response:
    found = move_views.list_moves(req.ctx, req.caller, listed.paging, meter=meter)
    waiting = move_views.list_moves(req.ctx, req.caller, ALL_ROWS, meter=meter, waiting=True).items
    return req.show("enrollment/moves.html", moves=found, meter=meter, waiting=waiting)


@router.post("/enrollments/moves/decide")
@allow(*STAFF)
def decide_return(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        body = req.form.read(ReturnDecisionBody)
        if body.decision == "approve":
            move = moves.approve_return(req.ctx, req.caller, body.move)
            told = (
                f"Meter {move.meter} returns to company supply from {formats.day(move.first_day)}."
            )
        else:
            move = moves.decline_return(req.ctx, req.caller, body.move, body.reason)
            told = f"The return of meter {move.meter} is declined."
        return req.done("/enrollments/moves", told)
    return list_moves(req, listed)


@router.post("/enrollments/moves/cancel")
@allow(*ROLES)
def cancel_move(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        move = moves.cancel_move(req.ctx, req.caller, req.form.read(Cancelled).move)
        return req.done("/enrollments/moves", f"The move of meter {move.meter} is cancelled.")
    return list_moves(req, listed)


@router.get("/enrollments/move")
@allow(*ROLES, read_only=False)
def move_form(req: Req, meter: Id | None = None) -> Response:
    return _show_move(req, meter, None)


@router.post("/enrollments/move")
@allow(*ROLES)
def move(req: Req) -> Response:
    form, assessment = req.form, None
    with form.catching(no_customer="customer", wrong_tariff="group"):
        body = form.read(MoveBody, **({"group": None} if form.typed("group") == TO_COMPANY else {}))
        request = MoveRequest(body.meter, body.group, body.first_day, body.customer)
        assessment = moves.preview_move(req.ctx, req.caller, request)
        if form.get("do") == "confirm":
            done = moves.move(req.ctx, req.caller, request, body.override_reason)
            told = f"Meter {done.meter} is {done.kind} from {formats.day(done.first_day)}."
            if done.approval:
                told = f"The return of meter {done.meter} waits for the company's approval."
            return req.done("/enrollments/moves", told)
    return _show_move(req, None, assessment)


def _show_move(
    req: RequestContext, meter: str | None, assessment: MoveEligibility | None
) -> Response:
    targets = {group: f"Group {group}" for group in _groups(req)}
    return req.show(
        "enrollment/move.html",
        meter=meter,
        targets=targets | {TO_COMPANY: "Company supply"},
        assessment=assessment,
    )


def _groups(req: RequestContext) -> list[str]:
    return [] if req.caller.customer else [group.group for group in own_groups(req)]
