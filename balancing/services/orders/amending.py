"""Extending, changing and ending an order."""

from dataclasses import dataclass, replace
from datetime import datetime

from sqlmodel import Session

from balancing.errors import Refused
from balancing.rules.orders import timing
from balancing.rules.orders.timing import Order, shown
from balancing.services.core.access import CONTROL, Caller, require
from balancing.services.core.context import Context
from balancing.services.notices.posting import told_of
from balancing.services.orders.announcing import Announced, announce, next_id
from balancing.services.orders.audience import Audience, audience
from balancing.services.orders.declaring import check_order, in_utc
from balancing.services.orders.records import Lineage, find_orders, visible_order
from balancing.store.database import lock
from balancing.store.tables.orders import OrderAction


@dataclass(frozen=True)
class OrderChange:
    """What is left out stays as it is. Whom the order is for, and its end, do not change."""

    kind: str | None = None
    direction: str | None = None
    tolerance_pct: int | None = None
    limit_therms: int | None = None
    per: str | None = None
    stage: str | None = None


def extend(
    ctx: Context, caller: Caller, order: str, ends_at: datetime | None, reason: str | None = None
) -> Announced:
    """Move the end later; with no `ends_at`, until further notice.

    The added time needs its notice. If too little is left for that, the tariff says whether the
    extension is refused or becomes a linked order that binds when its notice has run.
    """
    require(caller, CONTROL)
    with ctx.db.write() as session:
        it = _Amendment(ctx, session, caller, order, reason)
        old, ends_at = it.order, in_utc(it.tariff, ends_at)
        if old.ends_at is None or (ends_at and ends_at <= old.ends_at):
            until = shown(it.tariff, old.ends_at) if old.ends_at else "further notice"
            raise Refused("not_later", f"Order {order} already runs until {until}.")
        longer = replace(old, ends_at=ends_at)
        if timing.extends_in_time(old, longer, it.now, ctx.book):
            timing.refuse_opposite(longer, it.others.values(), ctx.book)
            return it.announce("extended", longer, old.ends_at)
        starts_at = timing.lawful_start(it.tariff, old.kind, it.now, old.ends_at)
        linked = replace(longer, notified_at=it.now, starts_at=starts_at)
        return it.follow("extended", linked, linked.binds_from(ctx.book), [old])


def change(
    ctx: Context,
    caller: Caller,
    order: str,
    to: OrderChange,
    starts_at: datetime | None = None,
    reason: str | None = None,
) -> Announced:
    """End the order and start a linked one: at once if it eases, else after a new notice period."""
    require(caller, CONTROL)
    with ctx.db.write() as session:
        it = _Amendment(ctx, session, caller, order, reason)
        old, book, wanted = it.order, ctx.book, in_utc(it.tariff, starts_at)
        new = Order.of(vars(old) | {name: v for name, v in vars(to).items() if v is not None})
        if new == old:
            raise Refused("no_change", f"Order {order} is like that already.")
        if new.is_ofo != old.is_ofo:
            raise Refused("bad_order", "An OFO and a curtailment are declared apart.")
        terms, effective_at = timing.terms_at(it.tariff, it.now), it.effective_at
        changeover = max(effective_at, wanted or it.now, it.now)
        if timing.eases(old, new, terms) and not it.takes_in_others(changeover):
            timing.not_backdated(it.tariff, it.now, wanted or it.now)
            tighter = [o for o in it.running(changeover) if timing.eases(o, new, terms)]
            if not old.runs_past(changeover):
                raise Refused("never_binds", f"Order {order} will have ended by then.")
            new = timing.eased(tighter, new, changeover, book)
            return it.follow("eased", new, changeover, [o.cut(changeover) for o in tighter])
        start = timing.lawful_start(it.tariff, new.kind, it.now, wanted)
        new = replace(
            new, notified_at=it.now, starts_at=start if wanted else max(start, old.starts_at)
        )
        if new.opposes(old) and not wanted and new.binds_from(book) > effective_at:
            clock = it.tariff.clock  # the day that the old one binds cannot be turned round
            new = replace(new, starts_at=clock.end(clock.gas_day(new.binds_from(book))))
        changeover = new.binds_from(book)
        # One from further back can be tighter still, while the easing that follows it is pending.
        shortened = [
            o.cut(changeover)
            if o is not old and timing.eases(o, new, terms)
            else timing.tightened(o, new, book)
            for o in it.running(changeover)
        ]
        return it.follow("tightened", new, changeover, shortened)


def end(
    ctx: Context, caller: Caller, order: str, at: datetime | None = None, reason: str | None = None
) -> Announced:
    """End it now or at a later time, with any that it took over from and that still run."""
    require(caller, CONTROL)
    with ctx.db.write() as session:
        it = _Amendment(ctx, session, caller, order, reason)
        moment = timing.not_backdated(it.tariff, it.now, in_utc(it.tariff, at) or it.now)
        if not it.order.runs_past(moment):
            raise Refused("not_earlier", f"Order {order} ends by then; extend it instead.")
        ended, *earlier = (each.cut(moment) for each in it.running(moment))
        return it.announce("ended", ended, moment, earlier)


class _Amendment:
    """An order that can still be amended, held against other changes until the write ends."""

    def __init__(
        self, ctx: Context, session: Session, caller: Caller, order: str, reason: str | None
    ) -> None:
        lock(session, "orders")
        self._session, self._book, self._caller, self._reason = session, ctx.book, caller, reason
        self._lineage = Lineage(session)
        self.now = timing.whole_second(ctx.now())
        self.order = visible_order(session, ctx.book, caller, order)
        self.tariff = ctx.book.tariffs[self.order.tariff]
        self.others = {o.order: o for o in find_orders(session, tariff=self.tariff.id)}
        self.effective_at = self._lineage.effective_at(self.order, ctx.book)
        if successor := self._lineage.successors.get(order):
            message = f"Order {successor.order} takes over from {order}; amend that one."
            raise Refused("replaced", message, order=successor.order)
        if not self.order.runs_past(max(self.now, self.effective_at)):
            raise Refused("ended", f"Order {order} has ended. Declare a new one.")

    def running(self, moment: datetime) -> list[Order]:
        """This order, then those before it that still run at that moment."""
        earlier = (self.others.get(name) for name in self._lineage.earlier(self.order.order))
        return [self.order, *(o for o in earlier if o and o.runs_past(moment))]

    def takes_in_others(self, starts_at: datetime) -> bool:
        """A group's curtailment covers those enrolled when it starts. Newcomers are owed notice."""
        if self.order.is_ofo or self.order.meter or not self.order.group:
            return False
        before, after = (
            {(to, each) for to, ids in self._audience(order).items() for each in ids}
            for order in (self.order, replace(self.order, starts_at=starts_at))
        )
        return bool(after - before)

    def follow(
        self, action: str, new: Order, effective_at: datetime, shortened: list[Order]
    ) -> Announced:
        others = self.others | {order.order: order for order in shortened}
        check_order(new, list(others.values()), self._book)
        new = replace(new, order=next_id(self._session, new))
        return self.announce(action, new, effective_at, shortened)

    def announce(
        self,
        action: str,
        order: Order,
        effective_at: datetime,
        shortened: list[Order] | None = None,
    ) -> Announced:
        is_new = order.order != self.order.order
        done = OrderAction(
            order=order.order,
            action=action,
            follows=self.order.order if is_new else None,
            at=self.now,
            by=self._caller.name,
            reason=self._reason,
            effective_at=effective_at,
        )
        told = self._audience(order)
        if action == "ended":
            ended = [order.order, *(old.order for old in shortened or ())]
            told = {to: [] for to in told_of(self._session, *ended) if to.holder != "staff"} | told
        return announce(self._session, self._book, self._caller, done, order, told, shortened or ())

    def _audience(self, order: Order) -> Audience:
        return audience(self._session, self._book, order, self.now)
