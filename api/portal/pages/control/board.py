"""The board: what needs gas control now."""

from fastapi import Response

from api.http.fields import Serial
from api.http.routes.nominations import DecisionBody
from api.portal import Listed, Nav, Visiting, allow, new_router
from balancing.services.access import CONTROL
from balancing.services.enrollment import watch
from balancing.services.messages.outbox import mail_warning
from balancing.services.nominations import deciding, lookup
from balancing.services.orders import calls, viewing
from balancing.services.outlook.board import board
from balancing.services.paging import Paging

router = new_router()
NAV = [Nav("Gas control", "Board", "/board", 10)]


class Decision(DecisionBody):
    nomination: Serial


@router.get("/board")
@allow(CONTROL)
def show_board(visit: Visiting, listed: Listed) -> Response:
    ctx, caller = visit.ctx, visit.caller
    orders = viewing.list_orders(ctx, caller, Paging(10), current=True)
    return visit.show(
        "control/board.html",
        groups=board(ctx, caller, listed.paging),
        orders=orders,
        reach={
            one.order: calls.recipients(ctx, caller, one.order, Paging(1)) for one in orders.items
        },
        waiting=lookup.list_nominations(ctx, caller, Paging(20), status="waiting"),
        deadline=next(iter(lookup.deadlines(ctx, caller)), None),
        failures=watch.groups_at_risk(ctx, caller),
        mail_warning=mail_warning(),
    )


@router.post("/board/decide")
@allow(CONTROL)
def decide(visit: Visiting, listed: Listed) -> Response:
    with visit.form.catching(reason_needed="reason"):
        asked = visit.form.read(Decision)
        accept = asked.decision == "accept"
        decided = deciding.decide(visit.ctx, visit.caller, asked.nomination, accept, asked.reason)
        return visit.done(
            "/board", f"The nomination for {decided[0].group} is {decided[0].status}."
        )
    return show_board(visit, listed)
