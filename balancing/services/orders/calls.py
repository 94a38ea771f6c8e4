"""Who has had an order's notice, and whom gas control must still phone."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session, col, select

from balancing.rules.orders.timing import shown
from balancing.services.core.access import CONTROL, STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.services.notices.contacts import ContactCard
from balancing.services.notices.inbox import Delivery, deliveries_of
from balancing.services.notices.posting import NOTICES, Recipient, contacts_of, staff, tell
from balancing.services.orders.records import LIVE, TOPIC, Lineage, find_orders, visible_order
from balancing.store.database import lock
from balancing.store.tables.orders import OrderAction

_IN_ONE_NOTICE = 50
_TO_PHONE = NOTICES.c.acknowledged_at.is_(None) & NOTICES.c.phoned_at.is_(None)


@dataclass(frozen=True)
class Reach:
    """One recipient's latest notice of an order. Log a call against `notice`."""

    notice: int
    holder: str
    party: str
    respond_by: datetime
    status: str  # acknowledged, phoned, sent, failed, no_smtp, waiting or no_address
    reached_at: datetime | None
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    phoned_at: datetime | None
    contacts: list[ContactCard]
    deliveries: list[Delivery]


@dataclass(frozen=True)
class Recipients:
    told: int
    acknowledged: int
    to_phone: int
    not_reached: int  # by any means
    recipients: Page[Reach]


def recipients(
    ctx: Context, caller: Caller, order: str, paging: Paging = FIRST_PAGE, *, to_phone: bool = False
) -> Recipients:
    """Those not reached at all come first. `to_phone` gives the call list."""
    require(caller, *STAFF)
    with ctx.db.read() as session:
        visible_order(session, ctx.book, caller, order)
        return _recipients(session, order, paging, to_phone)


def post_call_lists(ctx: Context) -> None:
    """When half of a notice period is left, tell gas control who has not acknowledged."""
    now = ctx.now()
    due = select(OrderAction).where(col(OrderAction.call_at) <= now)
    with ctx.db.read() as session:
        if not session.exec(due).first():
            return
    with ctx.db.write() as session:
        lock(session, "orders")
        lineage = Lineage(session)
        for action in session.exec(due).all():
            action.call_at = None
            for order in find_orders(session, order=action.order):
                calls = _recipients(session, order.order, Paging(_IN_ONE_NOTICE), to_phone=True)
                if calls.to_phone and lineage.status(order, ctx.book, now) in LIVE:
                    when = shown(ctx.book.tariffs[order.tariff], action.effective_at)
                    tell(
                        *(session, staff(CONTROL), now),
                        key=f"calls:{action.id}",
                        topic="call_list",
                        subject=f"Phone {calls.to_phone:,} about order {order.order} by {when}",
                        body=_call_sheet(calls),
                        reference=order.order,
                        respond_by=action.effective_at,
                    )


def _recipients(session: Session, order: str, paging: Paging, to_phone: bool) -> Recipients:
    latest = NOTICES.c.id.in_(
        sa.select(sa.func.max(NOTICES.c.id))
        .filter_by(reference=order, topic=TOPIC)
        .where(NOTICES.c.respond_by.is_not(None))
        .group_by(NOTICES.c.holder, NOTICES.c.party)
        .correlate(None)
    )
    unreached = NOTICES.c.reached_at.is_(None)
    kinds = (sa.true(), NOTICES.c.acknowledged_at.is_not(None), _TO_PHONE, unreached)
    counting = sa.select(*(sa.func.count().filter(kind) for kind in kinds)).where(latest)
    counts: Any = session.connection().execute(counting).one()
    told, acknowledged, unanswered, not_reached = counts
    query = sa.select(NOTICES).where(latest, _TO_PHONE if to_phone else sa.true())
    by_need = (~unreached, ~_TO_PHONE, NOTICES.c.holder.desc(), NOTICES.c.party)
    rows = page(session, query.order_by(*by_need), paging, lambda row: row)
    contacts = contacts_of(session, {Recipient(row.holder, row.party) for row in rows.items})
    deliveries = deliveries_of(session, [row.id for row in rows.items])
    reach = [
        Reach(
            *(row.id, row.holder, row.party, row.respond_by, _status(row, deliveries[row.id])),
            *(row.reached_at, row.acknowledged_at, row.acknowledged_by, row.phoned_at),
            [ContactCard.of(c) for c in contacts.get(Recipient(row.holder, row.party), ())],
            deliveries[row.id],
        )
        for row in rows.items
    ]
    return Recipients(told, acknowledged, unanswered, not_reached, replace(rows, items=reach))


def _status(notice: Any, deliveries: list[Delivery]) -> str:
    if notice.acknowledged_at or notice.phoned_at:
        return "acknowledged" if notice.acknowledged_at else "phoned"
    states = {"failed" if each.status == "retrying" else each.status for each in deliveries}
    return next((s for s in ("sent", "failed", "no_smtp", "waiting") if s in states), "no_address")


def _call_sheet(calls: Recipients) -> str:
    lines = ["These have not acknowledged the order:"]
    for each in calls.recipients.items:
        phones = "; ".join(f"{c.name}, {c.phone}" for c in each.contacts if c.phone)
        lines.append(f"{each.party} ({each.holder}): {phones or 'no phone number on record'}")
    if more := calls.to_phone - len(calls.recipients.items):
        lines.append(f"The order's call list in the portal has {more:,} more.")
    return "\n".join(lines)
