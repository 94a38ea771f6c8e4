"""The board: what needs gas control now."""

from fastapi import Response

from api.http.fields import Serial
from api.http.routes.nominations.nominations import DecisionBody
from api.portal import Listed, Nav, Req, allow, new_router
from balancing.services.core.access import CONTROL
from balancing.services.core.paging import Paging
from balancing.services.enrollment import default_watch
from balancing.services.nominations import deciding, lookup
from balancing.services.notices.channels import mail_warning
from balancing.services.orders import calls, viewing
from balancing.services.positions.board import board

router = new_router()
NAV = [Nav("Gas control", "Board", "/board", 10)]


class Decision(DecisionBody):
    nomination: Serial


@router.get("/board")
@allow(CONTROL)
def show_board(req: Req, listed: Listed) -> Response:
    ctx, caller = req.ctx, req.caller
    orders = viewing.list_orders(ctx, caller, Paging(10), current=True)
    return req.show(
        "positions/board.html",
        groups=board(ctx, caller, listed.paging),
        orders=orders,
        reach={
            one.order: calls.recipients(ctx, caller, one.order, Paging(1)) for one in orders.items
        },
        waiting=lookup.list_nominations(ctx, caller, Paging(20), status="waiting"),
        deadline=next(iter(lookup.deadlines(ctx, caller)), None),
        failures=default_watch.groups_at_risk(ctx, caller),
        mail_warning=mail_warning(),
    )


@router.post("/board/decide")
@allow(CONTROL)
def decide(req: Req, listed: Listed) -> Response:
    with req.form.catching(reason_needed="reason"):
        asked = req.form.read(Decision)
        accept = asked.decision == "accept"
        decided = deciding.decide(req.ctx, req.caller, asked.nomination, accept, asked.reason)
        return req.done("/board", f"The nomination for {decided[0].group} is {decided[0].status}.")
    return show_board(req, listed)
