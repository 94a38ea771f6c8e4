"""Orders as each role sees them."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlmodel import Session

from balancing.errors import Refused
from balancing.rules.orders.timing import Order, shown
from balancing.services.core.access import CUSTOMER, SUPPLIER, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.notices.inbox import mark_acknowledged
from balancing.services.orders.records import (
    Lineage,
    OrderView,
    WholeOrder,
    find_orders,
    own_notices,
    visible_orders,
    visible_rows,
)
from balancing.services.orders.wording import alike, summary, whom
from balancing.store.database import lock
from balancing.tariff.book import TariffBook
from balancing.words import listing, plural

_NAMED = 5
_STATUSES = ("in_force", "pending", "ended", "cancelled", "replaced")  # the first that any row has
_TIMES = ("notified_at", "starts_at", "enforceable_from", "effective_at")


@dataclass(frozen=True)
class Step:
    action: str  # declared, tightened, eased, extended or ended
    at: datetime
    by: str
    effective_at: datetime
    reason: str | None
    whom: str | None  # of an order in parts


@dataclass(frozen=True)
class OrderDetail(WholeOrder):
    history: list[Step]  # empty for an order that came from a file


def list_orders(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    current: bool = False,
    tariff: str | None = None,
) -> Page[OrderView]:
    """Rows of `orders`, the latest first. `current` keeps those that are pending or in force."""
    with ctx.db.read() as session:
        lineage = Lineage(session)
        page = page_of(_rows(ctx, session, caller, lineage, current, tariff), paging)
        answered = _acknowledged(session, caller, {lineage.whole(o.order) for o in page.items})
    return page.with_items(
        lineage.view(o, ctx.book, ctx.now(), answered.get(lineage.whole(o.order)))
        for o in page.items
    )


def list_whole_orders(
    ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE, *, current: bool = False
) -> Page[WholeOrder]:
    """As `list_orders`, with one item for each act of gas control."""
    with ctx.db.read() as session:
        lineage = Lineage(session)
        rows = _rows(ctx, session, caller, lineage, current, None)
        page = page_of(alike(rows, lambda order: lineage.whole(order.order)), paging)
        named = {lineage.whole(own[0].order): own for own in page.items}
        answered = _acknowledged(session, caller, named)
    return page.with_items(
        whole_view(lineage, name, own, ctx.book, ctx.now(), answered.get(name))
        for name, own in named.items()
    )


def get_order(ctx: Context, caller: Caller, order: str) -> OrderDetail:
    with ctx.db.read() as session:
        name, rows = visible_rows(session, ctx.book, caller, order)
        lineage, answered = Lineage(session), _acknowledged(session, caller, [name])
    view = whole_view(lineage, order, rows, ctx.book, ctx.now(), answered.get(name))
    done = [(action, row) for row in rows for action in lineage.actions.get(row.order, ())]
    done.sort(key=lambda pair: pair[0].id)
    steps = []
    for same in alike(done, lambda p: (p[0].told_with or p[0].id, p[0].action, p[0].effective_at)):
        a, own = same[0][0], [row for _, row in same]
        who = whom(ctx.book, own, _NAMED) if a.part_of else None
        steps.append(Step(a.action, a.at, a.by, a.effective_at, a.reason, who))
    return OrderDetail(**vars(view), history=steps)


def acknowledge_order(ctx: Context, caller: Caller, order: str) -> WholeOrder:
    """Acknowledge every notice of the order that the caller has had."""
    require(caller, SUPPLIER, CUSTOMER)
    with ctx.db.write() as session:
        lock(session, f"acknowledge:{order}:{caller.supplier or caller.customer}")
        name, rows = visible_rows(session, ctx.book, caller, order)
        notices = [] if caller.is_staff else own_notices(session, caller, [name])
        if not notices:
            raise Refused("no_notice", f"No notice of order {order} was posted to you here.")
        for notice in notices:
            mark_acknowledged(session, caller, notice, ctx.now())
        answered = _acknowledged(session, caller, [name]).get(name)
        return whole_view(Lineage(session), order, rows, ctx.book, ctx.now(), answered)


def whole_view(
    lineage: Lineage,
    name: str,
    rows: list[Order],
    book: TariffBook,
    now: datetime,
    acknowledged: bool | None = None,
) -> WholeOrder:
    """It has the terms of the rows that carry it on, or else of its last ones."""
    parts = [lineage.view(row, book, now, acknowledged) for row in rows]
    if rows[0].order == name:
        return WholeOrder(**vars(parts[0]), parts=parts, summary=summary(book, rows))
    views = {part.order: part for part in parts}
    last = [row for row in rows if row.order not in lineage.successors] or rows
    telling = lineage.open(rows, book, now) or last
    own = [views[row.order] for row in telling]
    status = min((part.status for part in parts), key=_STATUSES.index)
    begun = [part for part in parts if part.status != "cancelled"] or parts
    common = {
        field: values.pop() if len(values := {getattr(part, field) for part in own}) == 1 else None
        for field in (
            "group",
            "meter",
            "direction",
            "tolerance_pct",
            "limit_therms",
            "per",
            "stage",
        )
    }
    earliest = {
        field: min(filter(None, (getattr(part, field) for part in begun)), default=None)
        for field in (*_TIMES, "first_bound_day")
    }
    latest = {
        field: None if None in (values := {getattr(part, field) for part in own}) else max(values)
        for field in ("ends_at", "last_bound_day")
    }
    said = summary(book, telling)
    zones = {zone for row in telling if (zone := lineage.begun[row.order].zone)}
    said += f" It was declared for {plural(len(zones), 'zone')} {listing(zones)}." if zones else ""
    coming = [part for part in own if part.status == "pending" and part.follows]
    if coming and status == "in_force":
        when = shown(book.tariffs[coming[0].tariff], coming[0].effective_at)
        before = summary(book, [row for row in rows if views[row.order].status == "in_force"])
        said = f"{before} From {when}, it changes. {said}"
    whole: dict[str, Any] = vars(own[0]) | common | earliest | latest
    whole |= {"order": name, "status": status, "follows": None, "replaced_by": None}
    whole |= {"part_of": None, "cuts_human_needs": any(part.cuts_human_needs for part in own)}
    return WholeOrder(**whole, parts=parts, summary=said)


def _rows(
    ctx: Context,
    session: Session,
    caller: Caller,
    lineage: Lineage,
    current: bool,
    tariff: str | None,
) -> list[Order]:
    orders = find_orders(session, **({"tariff": tariff} if tariff else {}))
    orders = lineage.live(orders, ctx.book, ctx.now()) if current else orders
    orders = visible_orders(session, ctx.book, caller, orders)
    return sorted(orders, key=lambda o: (o.starts_at, o.order), reverse=True)


def _acknowledged(
    session: Session, caller: Caller, names: Collection[str]
) -> dict[str | None, bool]:
    ours = [] if caller.is_staff else own_notices(session, caller, list(names))
    # In order of posting, so that the latest notice of each order decides.
    return {n.reference: n.acknowledged_at is not None for n in ours if n.respond_by}
