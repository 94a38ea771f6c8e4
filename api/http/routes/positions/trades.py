"""Imbalance trades."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, DthIn, Id, MonthIn, Serial
from balancing.services.core.access import SETTLEMENT, STAFF, SUPPLIER
from balancing.services.core.paging import Page
from balancing.services.positions import trades
from balancing.services.positions.trades import Trade

router = new_router("Trades")


class OfferBody(Body):
    month: MonthIn
    seller: Id
    buyer: Id
    dth: DthIn
    offered_for: Id | None = None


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
