"""Imbalance trades."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, DthIn, Id, MonthIn, Serial, Text
from balancing.services.core.access import SETTLEMENT, STAFF, SUPPLIER
from balancing.services.core.paging import Page
from balancing.services.positions import trade_board, trades, trading_window
from balancing.services.positions.trades import Trade

router = new_router("Trades")


class OfferBody(Body):
    month: MonthIn
    seller: Id
    buyer: Id
    dth: DthIn
    offered_for: Id | None = None


class PostingBody(Body):
    side: trade_board.Side
    dth: DthIn
    note: Text | None = None


@router.get("/trades")
@allow(SUPPLIER, *STAFF)
def list_trades(ctx: Ctx, caller: Who, paging: Paged, month: MonthIn | None = None) -> Page[Trade]:
    return trades.list_trades(ctx, caller, paging, month=month)


@router.post("/trades", status_code=201)
@allow(SUPPLIER, SETTLEMENT)
def offer_trade(ctx: Ctx, caller: Who, body: OfferBody) -> Trade:
    return trades.offer(ctx, caller, **dict(body))


@router.post("/trades/{trade}/confirm")
@allow(SUPPLIER, SETTLEMENT)
def confirm_trade(ctx: Ctx, caller: Who, trade: Serial) -> Trade:
    return trades.confirm(ctx, caller, trade)


@router.post("/trades/{trade}/decline")
@allow(SUPPLIER, SETTLEMENT)
def decline_trade(ctx: Ctx, caller: Who, trade: Serial) -> Trade:
    return trades.decline(ctx, caller, trade)


@router.post("/trades/{trade}/withdraw")
@allow(SUPPLIER, SETTLEMENT)
def withdraw_trade(ctx: Ctx, caller: Who, trade: Serial) -> Trade:
    return trades.withdraw_offer(ctx, caller, trade)


@router.get("/trades/imbalances")
@allow(SUPPLIER, *STAFF)
def tradable_imbalances(
    ctx: Ctx, caller: Who, month: MonthIn, paging: Paged
) -> Page[trading_window.Tradable]:
    """Each of your groups' imbalance after its trades, and the month's trading window."""
    return trading_window.tradable(ctx, caller, month, paging)


@router.get("/trades/board")
@allow(SUPPLIER, *STAFF)
def trading_board(
    ctx: Ctx, caller: Who, month: MonthIn, paging: Paged
) -> Page[trade_board.Posting]:
    """What the groups on your tariffs have posted that they would buy or sell."""
    return trade_board.postings(ctx, caller, month, paging)


@router.put("/groups/{group}/postings/{month}")
@allow(SUPPLIER, SETTLEMENT)
def post_to_board(
    ctx: Ctx, caller: Who, group: Id, month: MonthIn, body: PostingBody
) -> trade_board.Posting:
    """Every supplier on the group's tariff will see it."""
    return trade_board.post(ctx, caller, group, month, **dict(body))


@router.delete("/groups/{group}/postings/{month}", status_code=204)
@allow(SUPPLIER, SETTLEMENT)
def take_posting_down(ctx: Ctx, caller: Who, group: Id, month: MonthIn) -> None:
    trade_board.take_down(ctx, caller, group, month)
