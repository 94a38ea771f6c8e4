"""Finding orders, for those who may see them, and showing them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any, Literal

from sqlmodel import Session, col, select

from balancing.errors import NotFound
from balancing.gasday import FOREVER
from balancing.rules.orders.timing import Order, bound_range
from balancing.services.core.access import Caller, group_days, meter_days, visible_groups
from balancing.services.core.exact_numbers import Percent, Therms
from balancing.services.notices.posting import recipient_of
from balancing.store.facts import load_table, matching
from balancing.store.tables import table_of
from balancing.store.tables.notices import Notice
from balancing.store.tables.orders import OrderAction
from balancing.tariff.book import TariffBook

TOPIC = "order"
LIVE = ("pending", "in_force")
_NEVER = datetime.max.replace(tzinfo=UTC)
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
    part_of: str | None  # the order for several tariffs, groups or meters that this row belongs to
    cuts_human_needs: bool


@dataclass(frozen=True)
class WholeOrder(OrderView):
    """One act of gas control. A field on which its rows differ is empty, or the earliest."""

    parts: list[OrderView]  # the rows of `orders` that the caller may see
    summary: str


@dataclass(frozen=True)
class Done:
    """What was done to one row. It and `shortened`, the earlier rows that it ends, are as new."""

    action: OrderAction
    order: Order
    shortened: Sequence[Order] = ()


class Lineage:
    """Which rows took over from which, and which are parts of one order.

    A row that came from a file has no actions.
    """

    def __init__(self, session: Session) -> None:
        self.begun: dict[str, Any] = {}
        self.actions: dict[str, list[Any]] = {}
        actions = table_of(OrderAction)
        for action in session.connection().execute(actions.select().order_by(actions.c.id)):
            self.actions.setdefault(action.order, []).append(action)
            if action.action != "ended" and (action.action != "extended" or action.follows):
                self.begun[action.order] = action
        self.successors = {a.follows: a for a in self.begun.values() if a.follows}
        self._days: dict[tuple[object, ...], tuple[date, date] | None] = {}

    def part_of(self, order: str) -> str | None:
        return begun.part_of if (begun := self.begun.get(order)) else None

    def whole(self, order: str) -> str:
        """The name that people know it by, and that its notices carry."""
        return self.part_of(order) or order

    def live(self, orders: Iterable[Order], book: TariffBook, now: datetime) -> list[Order]:
        return [order for order in orders if self.status(order, book, now) in LIVE]

    def open(self, orders: Iterable[Order], book: TariffBook, now: datetime) -> list[Order]:
        """The rows that carry an order on: not replaced, nor set to end before the others."""
        latest = [o for o in self.live(orders, book, now) if o.order not in self.successors]
        last_end = max((o.ends_at or _NEVER for o in latest), default=None)
        going_on = [o for o in latest if not self.is_ending(o.order)]
        return going_on or [o for o in latest if (o.ends_at or _NEVER) == last_end]

    def is_ending(self, order: str) -> bool:
        return order in self.actions and self.actions[order][-1].action == "ended"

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
        times = (order.is_ofo, order.tariff, order.notified_at, order.starts_at, order.ends_at)
        if times not in self._days:  # an order's many rows share their times
            self._days[times] = bound_range(order, book)
        first, last = self._days[times] or (None, None)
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
            part_of=self.part_of(order.order),
            cuts_human_needs=bool(begun and begun.human_needs),
        )


def find_orders(session: Session, **values: str) -> list[Order]:
    return [Order.of(row) for row in matching(session, "orders", **values)]


def whole_names(session: Session, orders: Collection[str]) -> dict[str, str]:
    """For those of these rows that are parts, the order that people know."""
    parts = select(OrderAction.order, OrderAction.part_of).where(col(OrderAction.order).in_(orders))
    return {order: whole for order, whole in session.exec(parts) if whole}


def rows_of(session: Session, order: str) -> list[Order]:
    ids = set(session.exec(select(OrderAction.order).filter_by(part_of=order))) or {order}
    rows = load_table(session, "orders", where={"order": ids}).iter_rows(named=True)
    return sorted(map(Order.of, rows), key=lambda row: (len(row.order), row.order))


def visible_rows(
    session: Session, book: TariffBook, caller: Caller, order: str
) -> tuple[str, list[Order]]:
    """The name on an order's notices, and its rows. A part's own id gives just that row."""
    found = visible_orders(session, book, caller, rows_of(session, order))
    if not found:
        raise NotFound(f"There is no order {order}.")
    whole = session.exec(select(OrderAction.part_of).filter_by(order=order)).first()
    return whole or order, found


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
    # A notice names the whole order, so it shows none of the rows that are for others.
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
