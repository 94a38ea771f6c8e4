"""Offering and answering imbalance trades."""

from typing import Literal

from fastapi import Response

from api.http.fields import Body, DthIn, Id, MonthIn, Serial
from api.portal import Listed, Nav, Visiting, allow, new_router
from api.portal.pages.supplier.groups import own_groups
from balancing.services import trades
from balancing.services.access import ADMIN, SETTLEMENT, STAFF, SUPPLIER

router = new_router()
NAV = [
    Nav("Supplier", "Trades", "/trades", 50, only=(SUPPLIER,)),
    Nav("Settlement", "Trades", "/trades", 70, only=(SETTLEMENT, ADMIN)),
]
_ANSWERS = {"confirm": trades.confirm, "decline": trades.decline, "withdraw": trades.withdraw_offer}


class Offer(Body):
    month: MonthIn
    group: Id
    side: Literal["sell", "buy"]
    other: Id
    dth: DthIn


class Answer(Body):
    trade: Serial
    answer: Literal["confirm", "decline", "withdraw"]


@router.get("/trades")
@allow(SUPPLIER, *STAFF)
def list_trades(visit: Visiting, listed: Listed) -> Response:
    return visit.show(
        "supplier/trades.html",
        trades=trades.list_trades(visit.ctx, visit.caller, listed.paging),
        mine=[group.group for group in own_groups(visit)],
    )


@router.post("/trades")
@allow(SUPPLIER, SETTLEMENT)
def offer(visit: Visiting, listed: Listed) -> Response:
    fields = {"tariffs_differ": "other", "outside_window": "month", "issued": "month"}
    with visit.form.catching(not_toward_zero="dth", **fields):
        body = visit.form.read(Offer)
        sides = (body.group, body.other) if body.side == "sell" else (body.other, body.group)
        made = trades.offer(visit.ctx, visit.caller, body.month, *sides, body.dth, body.group)
        return visit.done("/trades", f"Trade {made.id} is offered to {body.other}.")
    return list_trades(visit, listed)


@router.post("/trades/answer")
@allow(SUPPLIER, SETTLEMENT)
def answer(visit: Visiting, listed: Listed) -> Response:
    with visit.form.catching():
        body = visit.form.read(Answer)
        trade = _ANSWERS[body.answer](visit.ctx, visit.caller, body.trade)
        return visit.done("/trades", f"Trade {trade.id} is {trade.status}.")
    return list_trades(visit, listed)
