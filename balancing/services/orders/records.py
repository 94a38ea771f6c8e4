"""Finding orders, for those who may see them, and showing them."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal

from sqlmodel import Session, col, select

from balancing.errors import NotFound
from balancing.gasday import FOREVER
from balancing.rules.orders.timing import Order, bound_range
from balancing.services.core.access import Caller, group_days, meter_days, visible_groups
from balancing.services.core.exact_numbers import Percent, Therms
from balancing.services.notices.posting import recipient_of
from balancing.store.facts import matching
from balancing.store.tables.notices import Notice
from balancing.store.tables.orders import OrderAction
from balancing.tariff.book import TariffBook

TOPIC = "order"
LIVE = ("pending", "in_force")
Status = Literal["pending", "in_force", "replaced", "ended", "cancelled"]


@dataclass(frozen=True)
class OrderView:
    order: str
    kind: str
    tariff: str
    group: str | None
    meter: str | None
    direction: str | None
    tolerance_pct: Percent | None
    limit_therms: Therms | None
    per: str | None
    stage: str | None
    notified_at: datetime
    starts_at: datetime
    ends_at: datetime | None
    enforceable_from: datetime
    effective_at: datetime  # what a countdown runs to; later than the above only for an easing
    status: Status
    zone: str  # the tariff's, for showing times
    first_bound_day: date | None  # an OFO's
    last_bound_day: date | None
    follows: str | None
    replaced_by: str | None
    acknowledged: bool | None  # by the caller; empty if no notice asks it to


class Lineage:
    """Which orders took over from which. One that came from a file has no actions."""

    def __init__(self, session: Session) -> None:
        begun = select(OrderAction).where(col(OrderAction.action) != "ended")
        self.begun: dict[str, OrderAction] = {}
        for action in session.exec(begun.order_by(col(OrderAction.id))):
            if action.action != "extended" or action.follows:
                self.begun[action.order] = action
        self.successors = {a.follows: a for a in self.begun.values() if a.follows}

    def earlier(self, order: str) -> list[str]:
        found = []
        while (action := self.begun.get(order)) and action.follows:
            found.append(order := action.follows)
        return found

    def effective_at(self, order: Order, book: TariffBook) -> datetime:
        action, since = self.begun.get(order.order), order.binds_from(book)
        return max(since, action.effective_at) if action and action.action == "eased" else since

    def status(self, order: Order, book: TariffBook, now: datetime) -> Status:
        successor = self.successors.get(order.order)
        if successor and successor.effective_at <= now:
            return "replaced"
        if not order.runs_past(effective_at := self.effective_at(order, book)):
            return "replaced" if successor else "cancelled"
        if not order.runs_past(now):
            return "ended"
        return "pending" if now < effective_at else "in_force"

    def view(
        self, order: Order, book: TariffBook, now: datetime, acknowledged: bool | None = None
    ) -> OrderView:
        begun, successor = self.begun.get(order.order), self.successors.get(order.order)
        first, last = (order.is_ofo and bound_range(order, book)) or (None, None)
        return OrderView(
            **vars(order),
            enforceable_from=order.binds_from(book),
            effective_at=self.effective_at(order, book),
            status=self.status(order, book, now),
            zone=book.tariffs[order.tariff].clock.zone,
            first_bound_day=first,
            last_bound_day=None if last == FOREVER else last,
            follows=begun.follows if begun else None,
            replaced_by=successor.order if successor else None,
            acknowledged=acknowledged,
        )


def find_orders(session: Session, **values: str) -> list[Order]:
    return [Order.of(row) for row in matching(session, "orders", **values)]


def visible_order(session: Session, book: TariffBook, caller: Caller, order: str) -> Order:
    for found in visible_orders(session, book, caller, find_orders(session, order=order)):
        return found
    raise NotFound(f"There is no order {order}.")


def own_notices(session: Session, caller: Caller, orders: Collection[str] = ()) -> list[Notice]:
    holder, party = recipient_of(caller)
    query = select(Notice).filter_by(holder=holder, party=party, topic=TOPIC)
    if orders:
        query = query.where(col(Notice.reference).in_(orders))
    return list(session.exec(query.order_by(col(Notice.id))))


def visible_orders(
    session: Session, book: TariffBook, caller: Caller, orders: list[Order]
) -> list[Order]:
    """Those that the caller was told of, or that are for its groups or meters."""
    if caller.is_staff or not orders:
        return orders
    told = {notice.reference for notice in own_notices(session, caller)}
    tariffs = {row["group"]: row["tariff"] for row in visible_groups(session, caller)}
    rows = matching(session, "meters", customer=caller.customer) if caller.customer else []
    rates = [(row["meter"], book.rates.get(row["rate"])) for row in rows]
    own = (meter_days if caller.customer else group_days)(session, caller)

    def enrolled(day: date, meters: Collection[str], within: Collection[str]) -> bool:
        return any(
            row["group"] in within and row["first_day"] <= day <= (row["last_day"] or FOREVER)
            for meter in meters
            for row in matching(session, "enrollments", meter=meter)
        )

    def reaches(order: Order) -> bool:
        days = order_days(book, order)
        groups = {group: tariff for group, tariff in tariffs.items() if own.has(group, *days)}
        meters = {(meter, rate and rate.tariff) for meter, rate in rates if own.has(meter, *days)}
        names = {meter for meter, _ in meters}
        if order.is_ofo and not groups:
            return False
        if order.meter:
            return order.meter in names or enrolled(days[0], [order.meter], groups)
        if order.group:
            return order.group in groups or enrolled(days[0], names, [order.group])
        return order.tariff in {*groups.values(), *(tariff for _, tariff in meters)}

    return [order for order in orders if order.order in told or reaches(order)]


def order_days(book: TariffBook, order: Order) -> tuple[date, date]:
    clock = book.tariffs[order.tariff].clock
    # An order that ends as a gas day starts has no part in that day.
    last_moment = order.ends_at and max(order.starts_at, order.ends_at - timedelta(microseconds=1))
    return clock.gas_day(order.starts_at), clock.gas_day(last_moment) if last_moment else FOREVER
