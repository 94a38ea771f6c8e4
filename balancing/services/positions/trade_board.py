"""The trading board: what the groups that choose to post would buy or sell."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlmodel import Session, col, select

from balancing import units
from balancing.errors import NotFound, Refused
from balancing.gasday import Month
from balancing.services.core.access import (
    SETTLEMENT,
    STAFF,
    SUPPLIER,
    SYSTEM,
    Caller,
    require,
    visible_group,
    visible_groups,
)
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, MonthName
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.positions import trading_window as window
from balancing.store.database import lock
from balancing.store.tables.trades import TradeOffer, TradePosting

Side = Literal["buy", "sell"]


@dataclass(frozen=True)
class Posting:
    month: MonthName
    group: str
    supplier: str
    tariff: str
    side: str
    dth: Dth  # what was posted, less what the group has traded that way since
    note: str | None
    posted_at: datetime
    closes_at: datetime


def post(
    ctx: Context,
    caller: Caller,
    group: str,
    month: Month,
    side: Side,
    dth: int,
    note: str | None = None,
) -> Posting:
    """It replaces the group's earlier posting for the month, and binds nobody."""
    require(caller, SUPPLIER, SETTLEMENT)
    with ctx.db.read() as session:
        row = visible_group(session, caller, group, month.last_day)
        closes_at = window.open_until(ctx, session, row["tariff"], month, [group])
    if dth <= 0:
        raise Refused("bad_trade", "Post a quantity above zero.")
    nets, now = window.nets_before_trades(ctx, month, [group]), ctx.now()
    posting = TradePosting(
        month=month.first_day,
        group=group,
        side=side,
        dth=dth,
        note=note,
        posted_at=now,
        closes_at=closes_at,
    )
    with ctx.db.write() as session:
        lock(session, f"trades:{month.first_day}")
        window.check_side(session, month, nets, group, dth, selling=side == "sell")
        session.merge(posting)
        told = {"month": month, "side": side, "dth": units.plain(dth, units.DTH)}
        audit(session, caller, now, "trade.posted", group, **told)
        return _view(posting, row["supplier"], row["tariff"])


def take_down(ctx: Context, caller: Caller, group: str, month: Month) -> None:
    require(caller, SUPPLIER, SETTLEMENT)
    with ctx.db.write() as session:
        visible_group(session, caller, group, month.last_day)
        lock(session, f"trades:{month.first_day}")
        if (posting := session.get(TradePosting, (month.first_day, group))) is None:
            raise NotFound(f"Group {group} has no posting for {month}.")
        session.delete(posting)
        audit(session, caller, ctx.now(), "trade.taken_down", group, month=month)


def postings(
    ctx: Context, caller: Caller, month: Month, paging: Paging = FIRST_PAGE
) -> Page[Posting]:
    """Those that can still be traded on, under the tariffs that the caller has a group on."""
    require(caller, SUPPLIER, *STAFF)
    query = select(TradePosting).where(
        TradePosting.month == month.first_day, TradePosting.closes_at > ctx.now()
    )
    with ctx.db.read() as session:
        groups = {row["group"]: row for row in visible_groups(session, SYSTEM, month.last_day)}
        tariffs = {row["tariff"] for row in visible_groups(session, caller, month.last_day)}
        issued = window.issued_groups(session, month)
        found = [
            _view(one, row["supplier"], row["tariff"])
            for one in session.exec(query.order_by(col(TradePosting.group)))
            if (row := groups.get(one.group)) and row["tariff"] in tariffs
            if one.group not in issued
        ]
    return page_of(found, paging)


def count_trade(session: Session, trade: TradeOffer) -> None:
    """A confirmed trade comes off both sides' postings. The caller holds the month's trades."""
    for group, side in ((trade.seller, "sell"), (trade.buyer, "buy")):
        posting = session.get(TradePosting, (trade.month, group))
        if posting and posting.side == side:
            if posting.dth > trade.dth:
                posting.dth -= trade.dth
            else:
                session.delete(posting)


def _view(one: TradePosting, supplier: str, tariff: str) -> Posting:
    head = (Month.of(one.month), one.group, supplier, tariff)
    return Posting(*head, one.side, one.dth, one.note, one.posted_at, one.closes_at)
