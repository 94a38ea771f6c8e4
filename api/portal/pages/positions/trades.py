"""Imbalance trades: what there is to trade, the board, and offers and their answers."""

from typing import Literal

from fastapi import Response

from api.http.fields import Body, DthIn, Id, MonthIn, Serial
from api.http.routes.positions.trades import PostingBody
from api.portal import Listed, Nav, Req, allow, link, new_router
from api.portal.pages.core.group_choice import own_groups
from balancing.rules.statements.trading import trading_window as window_of
from balancing.services.core.access import ADMIN, SETTLEMENT, STAFF, SUPPLIER
from balancing.services.core.paging import ALL_ROWS
from balancing.services.positions import trade_board, trades, trading_window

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


class Posted(Body):
    month: MonthIn
    group: Id


class Posting(Posted, PostingBody):
    pass


@router.get("/trades")
@allow(SUPPLIER, *STAFF)
def list_trades(
    req: Req, listed: Listed, month: MonthIn | None = None, answer: Id | None = None
) -> Response:
    """`answer` is a group whose posting fills in the offer."""
    ctx, caller, month = req.ctx, req.caller, month or req.month - 1
    board = trade_board.postings(ctx, caller, month, ALL_ROWS).items
    mine, tariffs = {group.group: group.tariff for group in own_groups(req)}, ctx.book.tariffs
    in_force = [
        tariffs[t] for t in set(mine.values()) if t in tariffs and tariffs[t].on(month.last_day)
    ]
    windows = [window_of(tariff, month) for tariff in in_force]
    return req.show(
        "positions/trades.html",
        month=month,
        imbalances=trading_window.tradable(ctx, caller, month, ALL_ROWS).items if req.waits else [],
        board=board,
        answered=next((one for one in board if one.group == answer), None),
        trades=trades.list_trades(ctx, caller, listed.paging),
        mine=mine,
        is_open=any(opens <= ctx.now() < closes for opens, closes in windows),
    )


@router.post("/trades")
@allow(SUPPLIER, SETTLEMENT)
def offer(req: Req, listed: Listed, month: MonthIn | None = None) -> Response:
    with req.form.catching(not_toward_zero="dth", tariffs_differ="other"):
        body = req.form.read(Offer)
        sides = (body.group, body.other) if body.side == "sell" else (body.other, body.group)
        made = trades.offer(req.ctx, req.caller, body.month, *sides, body.dth, body.group)
        told = f"Trade {made.id} is offered to {body.other}."
        return req.done(link("/trades", month=body.month), told)
    return list_trades(req, listed, month)


@router.post("/trades/answer")
@allow(SUPPLIER, SETTLEMENT)
def answer(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        body = req.form.read(Answer)
        trade = _ANSWERS[body.answer](req.ctx, req.caller, body.trade)
        return req.done(link("/trades", month=trade.month), f"Trade {trade.id} is {trade.status}.")
    return list_trades(req, listed)


@router.post("/trades/board")
@allow(SUPPLIER, SETTLEMENT)
def post(req: Req, listed: Listed, month: MonthIn | None = None) -> Response:
    with req.form.catching(not_toward_zero="dth", bad_trade="dth"):
        made = trade_board.post(req.ctx, req.caller, **dict(req.form.read(Posting)))
        return req.done(link("/trades", month=made.month), f"{made.group} is on the board.")
    return list_trades(req, listed, month)


@router.post("/trades/board/take-down")
@allow(SUPPLIER, SETTLEMENT)
def take_down(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        body = req.form.read(Posted)
        trade_board.take_down(req.ctx, req.caller, body.group, body.month)
        return req.done(link("/trades", month=body.month), f"{body.group} is off the board.")
    return list_trades(req, listed)
