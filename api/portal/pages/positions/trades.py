"""Offering and answering imbalance trades."""

from typing import Literal

from fastapi import Response

from api.http.fields import Body, DthIn, Id, MonthIn, Serial
from api.portal import Listed, Nav, Req, allow, new_router
from api.portal.pages.core.group_choice import own_groups
from balancing.services.core.access import ADMIN, SETTLEMENT, STAFF, SUPPLIER
from balancing.services.positions import trades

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
def list_trades(req: Req, listed: Listed) -> Response:
    return req.show(
        "positions/trades.html",
        trades=trades.list_trades(req.ctx, req.caller, listed.paging),
        mine=[group.group for group in own_groups(req)],
    )


@router.post("/trades")
@allow(SUPPLIER, SETTLEMENT)
def offer(req: Req, listed: Listed) -> Response:
    fields = {"tariffs_differ": "other", "outside_window": "month", "issued": "month"}
    with req.form.catching(not_toward_zero="dth", **fields):
        body = req.form.read(Offer)
        sides = (body.group, body.other) if body.side == "sell" else (body.other, body.group)
        made = trades.offer(req.ctx, req.caller, body.month, *sides, body.dth, body.group)
        return req.done("/trades", f"Trade {made.id} is offered to {body.other}.")
    return list_trades(req, listed)


@router.post("/trades/answer")
@allow(SUPPLIER, SETTLEMENT)
def answer(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        body = req.form.read(Answer)
        trade = _ANSWERS[body.answer](req.ctx, req.caller, body.trade)
        return req.done("/trades", f"Trade {trade.id} is {trade.status}.")
    return list_trades(req, listed)
