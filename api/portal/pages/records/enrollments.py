"""Enrollments, and moving a meter: check each condition first, and then confirm."""

from fastapi import Response

from api.http.fields import Body, Id, Serial
from api.http.routes.enrollment import MoveBody
from api.portal import Listed, Nav, Visit, Visiting, allow, formats, new_router
from api.portal.pages.supplier.groups import own_groups
from balancing.services.access import ROLES, STAFF, SUPPLIER
from balancing.services.enrollment import moves
from balancing.services.enrollment.assessing import Assessment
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
def enrollments(visit: Visiting, listed: Listed, group: Id | None = None) -> Response:
    found = list_enrollments(
        visit.ctx, visit.caller, listed.paging, search=listed.search, group=group
    )
    return visit.show("records/enrollments.html", enrollments=found, groups=_groups(visit))


@router.get("/enrollments/moves")
@allow(*ROLES)
def list_moves(visit: Visiting, listed: Listed, meter: Id | None = None) -> Response:
    found = moves.list_moves(visit.ctx, visit.caller, listed.paging, meter=meter)
    return visit.show("records/moves.html", moves=found, meter=meter)


@router.post("/enrollments/moves/cancel")
@allow(*ROLES)
def cancel_move(visit: Visiting, listed: Listed) -> Response:
    with visit.form.catching():
        move = moves.cancel_move(visit.ctx, visit.caller, visit.form.read(Cancelled).move)
        return visit.done("/enrollments/moves", f"The move of meter {move.meter} is cancelled.")
    return list_moves(visit, listed)


@router.get("/enrollments/move")
@allow(*ROLES)
def move_form(visit: Visiting, meter: Id | None = None) -> Response:
    return _show_move(visit, meter, None)


@router.post("/enrollments/move")
@allow(*ROLES)
def move(visit: Visiting) -> Response:
    form, assessment = visit.form, None
    with form.catching(no_customer="customer", wrong_tariff="group"):
        body = form.read(MoveBody, **({"group": None} if form.typed("group") == TO_COMPANY else {}))
        request = MoveRequest(body.meter, body.group, body.first_day, body.customer)
        assessment = moves.preview_move(visit.ctx, visit.caller, request)
        if form.get("do") == "confirm":
            done = moves.move(visit.ctx, visit.caller, request, body.override_reason)
            told = f"Meter {done.meter} is {done.kind} from {formats.day(done.first_day)}."
            return visit.done("/enrollments/moves", told)
    return _show_move(visit, None, assessment)


def _show_move(visit: Visit, meter: str | None, assessment: Assessment | None) -> Response:
    targets = {group: f"Group {group}" for group in _groups(visit)}
    return visit.show(
        "records/move.html",
        meter=meter,
        targets=targets | {TO_COMPANY: "Company supply"},
        assessment=assessment,
    )


def _groups(visit: Visit) -> list[str]:
    return [] if visit.caller.customer else [group.group for group in own_groups(visit)]
