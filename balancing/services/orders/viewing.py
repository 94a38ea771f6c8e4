"""Orders as each role sees them."""

from dataclasses import dataclass
from datetime import datetime

from sqlmodel import Session, col, select

from balancing.errors import Refused
from balancing.rules.orders.timing import Order
from balancing.services.core.access import CUSTOMER, SUPPLIER, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.notices.inbox import mark_acknowledged
from balancing.services.orders.records import (
    LIVE,
    Lineage,
    OrderView,
    find_orders,
    own_notices,
    visible_order,
    visible_orders,
)
from balancing.store.database import lock
from balancing.store.tables.orders import OrderAction


@dataclass(frozen=True)
class Step:
    action: str  # declared, tightened, eased, extended or ended
    at: datetime
    by: str
    effective_at: datetime
    reason: str | None


@dataclass(frozen=True)
class OrderDetail(OrderView):
    history: list[Step]  # empty for an order that came from a file


def list_orders(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    current: bool = False,
    tariff: str | None = None,
) -> Page[OrderView]:
    """The latest first. `current` keeps those that are pending or in force."""
    now = ctx.now()
    with ctx.db.read() as session:
        lineage = Lineage(session)
        orders = find_orders(session, **({"tariff": tariff} if tariff else {}))
        if current:
            orders = [o for o in orders if lineage.status(o, ctx.book, now) in LIVE]
        orders = visible_orders(session, ctx.book, caller, orders)
        shown = page_of(sorted(orders, key=lambda o: (o.starts_at, o.order), reverse=True), paging)
        views = _views(ctx, session, caller, shown.items, lineage)
        return Page(views, shown.total, shown.limit, shown.offset)


def get_order(ctx: Context, caller: Caller, order: str) -> OrderDetail:
    with ctx.db.read() as session:
        found = visible_order(session, ctx.book, caller, order)
        actions = session.exec(
            select(OrderAction).filter_by(order=order).order_by(col(OrderAction.id))
        )
        steps = [Step(a.action, a.at, a.by, a.effective_at, a.reason) for a in actions]
        (view,) = _views(ctx, session, caller, [found], Lineage(session))
        return OrderDetail(**vars(view), history=steps)


def acknowledge_order(ctx: Context, caller: Caller, order: str) -> OrderView:
    """Acknowledge every notice of the order that the caller has had."""
    require(caller, SUPPLIER, CUSTOMER)
    with ctx.db.write() as session:
        lock(session, f"acknowledge:{order}:{caller.supplier or caller.customer}")
        found = visible_order(session, ctx.book, caller, order)
        notices = [] if caller.is_staff else own_notices(session, caller, [order])
        if not notices:
            raise Refused("no_notice", f"No notice of order {order} was posted to you here.")
        for notice in notices:
            mark_acknowledged(session, caller, notice, ctx.now())
        return _views(ctx, session, caller, [found], Lineage(session))[0]


def _views(
    ctx: Context, session: Session, caller: Caller, orders: list[Order], lineage: Lineage
) -> list[OrderView]:
    ours = [] if caller.is_staff else own_notices(session, caller, [o.order for o in orders])
    # In order of posting, so that the latest notice of each order decides.
    acknowledged = {n.reference: n.acknowledged_at is not None for n in ours if n.respond_by}
    return [lineage.view(o, ctx.book, ctx.now(), acknowledged.get(o.order)) for o in orders]
