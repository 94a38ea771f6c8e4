"""Imbalance trades: one side offers and the other confirms. Only then is it a fact."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing import units
from balancing.errors import NotFound, Refused
from balancing.gasday import Month
from balancing.services.core.access import (
    SETTLEMENT,
    STAFF,
    SUPPLIER,
    SYSTEM,
    Caller,
    group_days,
    require,
    visible_group,
    visible_groups,
)
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, MonthName
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.services.notices import posting
from balancing.services.positions import trade_board
from balancing.services.positions import trading_window as window
from balancing.store.batches import Stamp
from balancing.store.database import lock
from balancing.store.facts import fact
from balancing.store.recording import record
from balancing.store.runs import issued_carry
from balancing.store.tables import table_of
from balancing.store.tables.trades import TradeOffer

_OFFERS = table_of(TradeOffer)


@dataclass(frozen=True)
class Trade:
    id: int
    month: MonthName
    seller: str
    buyer: str
    dth: Dth
    offered_for: str
    awaits: str | None  # the group that can confirm it
    status: str  # offered, confirmed, declined, withdrawn or expired
    offered_at: datetime
    closes_at: datetime
    decided_at: datetime | None


def offer(
    ctx: Context,
    caller: Caller,
    month: Month,
    seller: str,
    buyer: str,
    dth: int,
    offered_for: str | None = None,
) -> Trade:
    """`offered_for` is the side that offers: by default the caller's, or else the seller.

    Only the caller's own side is checked. If the other's were, repeated offers would reveal it.
    """
    require(caller, SUPPLIER, SETTLEMENT)
    with ctx.db.read() as session:
        own = _own(session, caller, month.first_day)
        side = offered_for or (buyer if buyer in own and seller not in own else seller)
        visible_group(session, caller, side, month.last_day)
        if seller == buyer or side not in (seller, buyer) or dth <= 0:
            raise Refused("bad_trade", "Offer some gas, for one of two different groups.")
        trade = TradeOffer(
            month=month.first_day,
            seller=seller,
            buyer=buyer,
            dth=dth,
            offered_for=side,
            offered_by=caller.name,
            offered_at=ctx.now(),
            closes_at=ctx.now(),
        )
        trade.closes_at = _open_until(ctx, session, trade)
    sides = [group for group in (seller, buyer) if group in own]
    nets = window.nets_before_trades(ctx, month, sides)
    with ctx.db.write() as session:
        _check_sides(session, trade, nets, sides, own)
        session.add(trade)
        return _announced(ctx, session, caller, trade)


def confirm(ctx: Context, caller: Caller, trade_id: int) -> Trade:
    """The window and both positions are checked, on today's figures and trades."""
    with ctx.db.read() as session:
        trade = _awaiting(ctx, session, caller, trade_id, by_offerer=False)
    sides = [trade.seller, trade.buyer]
    nets = window.nets_before_trades(ctx, Month.of(trade.month), sides)
    with ctx.db.write() as session:
        lock(session, f"trades:{trade.month}")
        trade = _awaiting(ctx, session, caller, trade_id, by_offerer=False, hold=True)
        _open_until(ctx, session, trade)
        _check_sides(session, trade, nets, sides, _own(session, caller, trade.month))
        row = trade.model_dump(include={"month", "seller", "buyer", "dth"})
        stamp = Stamp(caller.name, ctx.now())
        record(session, {"trades": [row | {"id": f"offer-{trade.id}"}]}, stamp)
        trade_board.count_trade(session, trade)
        return _decided(ctx, session, caller, trade, "confirmed")


def decline(ctx: Context, caller: Caller, trade_id: int) -> Trade:
    with ctx.db.write() as session:
        trade = _awaiting(ctx, session, caller, trade_id, by_offerer=False, hold=True)
        return _decided(ctx, session, caller, trade, "declined")


def withdraw_offer(ctx: Context, caller: Caller, trade_id: int) -> Trade:
    with ctx.db.write() as session:
        trade = _awaiting(ctx, session, caller, trade_id, by_offerer=True, hold=True)
        return _decided(ctx, session, caller, trade, "withdrawn")


def list_trades(
    ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE, *, month: Month | None = None
) -> Page[Trade]:
    """The latest first. Trades that came from files are only among the facts."""
    require(caller, SUPPLIER, *STAFF)
    query = sa.select(_OFFERS).order_by(_OFFERS.c.id.desc())
    query = query.where(_OFFERS.c.month == month.first_day) if month else query
    with ctx.db.read() as session:
        own = group_days(session, caller).by_month()
        query = query.where(
            sa.or_(*(own.in_sql(*_OFFERS.c[side, "month"]) for side in ("seller", "buyer")))
        )
        issued = set(issued_carry(session).select("group", "month").rows())
        return page(session, query, paging, lambda row: _view(row, ctx.now(), issued))


def _own(session: Session, caller: Caller, month: date) -> set[str]:
    return {row["group"] for row in visible_groups(session, caller, Month.of(month).last_day)}


def _view(row: Any, now: datetime, issued: Collection[tuple[str, date]] = ()) -> Trade:
    """An offer expires when trading closes, or when either side's statement is issued."""
    is_issued = (row.seller, row.month) in issued or (row.buyer, row.month) in issued
    lapsed = row.status == "offered" and (is_issued or now >= row.closes_at)
    status = "expired" if lapsed else row.status
    other = row.buyer if row.offered_for == row.seller else row.seller
    return Trade(
        *(row.id, Month.of(row.month), row.seller, row.buyer, row.dth, row.offered_for),
        *(other if status == "offered" else None, status),
        *(row.offered_at, row.closes_at, row.decided_at),
    )


def _awaiting(
    ctx: Context,
    session: Session,
    caller: Caller,
    trade_id: int,
    *,
    by_offerer: bool,
    hold: bool = False,
) -> TradeOffer:
    require(caller, SUPPLIER, SETTLEMENT)
    trade = session.get(TradeOffer, trade_id, with_for_update=hold)
    own = _own(session, caller, trade.month) if trade else set()
    if trade is None or not own & {trade.seller, trade.buyer}:
        raise NotFound(f"There is no trade {trade_id}.")
    view = _view(trade, ctx.now())
    if view.awaits is None:
        raise Refused("not_open", f"Trade {trade_id} is {view.status}.")
    if (side := trade.offered_for if by_offerer else view.awaits) not in own:
        raise Refused("other_side", f"That is for the supplier of group {side} to do.")
    return trade


def _open_until(ctx: Context, session: Session, trade: TradeOffer) -> datetime:
    seller, buyer = (fact(session, "groups", group=g) for g in (trade.seller, trade.buyer))
    if not seller or not buyer or seller["tariff"] != buyer["tariff"]:
        raise Refused("tariffs_differ", "A trade is between two groups on one tariff.")
    sides = (trade.seller, trade.buyer)
    return window.open_until(ctx, session, seller["tariff"], Month.of(trade.month), sides)


def _check_sides(
    session: Session, trade: TradeOffer, nets: dict[str, int], sides: list[str], own: set[str]
) -> None:
    for group in sorted(sides, key=lambda group: group not in own):
        given = (Month.of(trade.month), nets, group, trade.dth)
        window.check_side(session, *given, selling=group == trade.seller, is_own=group in own)


def _decided(
    ctx: Context, session: Session, caller: Caller, trade: TradeOffer, status: str
) -> Trade:
    trade.status, trade.decided_by, trade.decided_at = status, caller.name, ctx.now()
    return _announced(ctx, session, caller, trade)


def _announced(ctx: Context, session: Session, caller: Caller, trade: TradeOffer) -> Trade:
    session.flush()
    now, about = ctx.now(), f"trade {trade.id}"
    view, dth = _view(trade, now), units.plain(trade.dth, units.DTH)
    gas = f"{units.grouped(trade.dth, units.DTH)} Dth"
    subject = f"Trade {trade.id} {trade.status}: {trade.seller} sells {gas} to {trade.buyer}"
    awaited = f" It is pending until group {view.awaits} confirms it." if view.awaits else ""
    for group in (trade.seller, trade.buyer):
        to = posting.supplier(
            visible_group(session, SYSTEM, group, view.month.last_day)["supplier"]
        )
        posting.tell(
            *(session, to, now),
            key=f"{about} {trade.status}",
            topic="trade",
            subject=subject,
            body=f"{subject}, for {view.month}.{awaited}",
            reference=about,
        )
    told = {"month": view.month, "seller": trade.seller, "buyer": trade.buyer, "dth": dth}
    audit(session, caller, now, f"trade.{trade.status}", about, **told)
    return view
