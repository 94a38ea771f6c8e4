"""The board: what needs gas control now."""

from functools import partial

from fastapi import Response

from api.http.fields import Search, Serial
from api.http.routes.nominations.nominations import DecisionBody
from api.portal import Listed, Nav, Req, RequestContext, allow, link, new_router
from api.portal.formats import typed, weekday
from api.portal.pages.positions.week_charts import balance_chart, weather_chart
from balancing import units
from balancing.services.core.access import CONTROL
from balancing.services.core.paging import Paging
from balancing.services.enrollment import default_watch
from balancing.services.nominations import deciding, lookup
from balancing.services.notices.channels import mail_warning
from balancing.services.orders import calls, viewing
from balancing.services.positions.board import board
from balancing.services.positions.forecast_settings import get_settings
from balancing.services.positions.forecasts import week_ahead
from balancing.services.positions.system_balance import Gap, OrderDraft, system_balance

router = new_router()
NAV = [Nav("Gas control", "Board", "/board", 10)]


class Decision(DecisionBody):
    nomination: Serial


@router.get("/board")
@allow(CONTROL)
def show_board(req: Req, listed: Listed, point: Search = "") -> Response:
    ctx, caller = req.ctx, req.caller
    orders = viewing.list_whole_orders(ctx, caller, Paging(10), current=True)
    balance, forecast = system_balance(ctx, caller), week_ahead(ctx, caller).days
    chosen = next((one for one in balance.points if one.point == point), None)
    return req.show(
        "positions/board.html",
        balance=balance,
        point=chosen,
        forecast=forecast,
        balance_chart=balance_chart(chosen.days)
        if chosen
        else balance_chart(balance.days, forecast),
        weather_chart=weather_chart(forecast),
        order_link=partial(_order_link, req),
        settings=get_settings(ctx, caller),
        groups=board(ctx, caller, listed.paging),
        orders=orders,
        reach={
            one.order: calls.recipients(ctx, caller, one.order, Paging(1)) for one in orders.items
        },
        waiting=lookup.list_nominations(ctx, caller, Paging(20), status="waiting"),
        deadline=next(iter(lookup.deadlines(ctx, caller)), None),
        failures=default_watch.groups_at_risk(ctx, caller),
        mail_warning=mail_warning(req.ctx.db),
    )


def _order_link(req: RequestContext, gap: Gap, draft: OrderDraft) -> str:
    """The order form, filled in. Its times are in the tariff's zone."""
    clock = req.ctx.book.tariffs[draft.tariff].clock
    starts_at, ends_at = (
        moment and f"{clock.local(moment):%Y-%m-%dT%H:%M}"
        for moment in (draft.starts_at, draft.ends_at)
    )
    return link(
        "/orders/new",
        kind="ofo_noneconomic",
        tariff=draft.tariff,
        direction=draft.direction,
        tolerance_pct=typed(draft.tolerance_pct, units.PERCENT),
        starts_at=starts_at,
        ends_at=ends_at,
        reason=f"The system is expected to be {gap.side} from gas day {weekday(gap.first_day)}.",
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
