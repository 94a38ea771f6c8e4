"""Extending, changing and ending an order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count

from sqlmodel import Session, select

from balancing.errors import Refused
from balancing.rules.orders import timing
from balancing.rules.orders.timing import Order, shown
from balancing.services.core.access import CONTROL, Caller, require
from balancing.services.core.context import Context
from balancing.services.notices.posting import told_of
from balancing.services.orders.announcing import Announced, announce, next_id
from balancing.services.orders.audience import Audience, audience, ids_of
from balancing.services.orders.cautions import human_needs_cut
from balancing.services.orders.declaring import check_order, declared, in_utc
from balancing.services.orders.loads import human_needs_refusal
from balancing.services.orders.records import (
    Done,
    Lineage,
    find_orders,
    visible_rows,
)
from balancing.store.database import lock
from balancing.store.tables.orders import OrderAction, PlanStep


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
        it = Amendment(ctx, session, caller, order, reason)
        return it.announce(_each(it.open, lambda old: it.extended(old, ends_at), "not_later"))


def change(
    ctx: Context,
    caller: Caller,
    order: str,
    to: OrderChange,
    starts_at: datetime | None = None,
    reason: str | None = None,
    *,
    cut_human_needs: bool = True,
) -> Announced:
    """End each row and start a linked one: at once if it eases, else after a new notice period."""
    require(caller, CONTROL)
    with ctx.db.write() as session:
        it = Amendment(ctx, session, caller, order, reason)
        if session.exec(select(PlanStep).filter_by(order=it.name)).first():
            raise Refused("planned", f"Order {it.name} is a curtailment plan; change the plan.")
        done = _each(it.open, lambda old: it.changed(old, to, starts_at), "no_change")
        if not cut_human_needs and (cut := human_needs_cut(session, done, it.reaches(done))):
            raise human_needs_refusal(sorted({meter for _, meter in cut}))
        return it.announce(done)


def end(
    ctx: Context, caller: Caller, order: str, at: datetime | None = None, reason: str | None = None
) -> Announced:
    """End it now or at a later time, with any that it took over from and that still run."""
    require(caller, CONTROL)
    with ctx.db.write() as session:
        it = Amendment(ctx, session, caller, order, reason)
        return it.announce(_each(it.latest, lambda old: it.ended(old, at), "not_earlier"))


def _each(rows: list[Order], amend: Callable[[Order], Done], needless: str) -> list[Done]:
    """A row that is as wanted already is passed over, unless all are."""
    done, refusals = [], []
    for row in rows:
        try:
            done.append(amend(row))
        except Refused as refusal:
            if refusal.reason != needless:
                raise
            refusals.append(refusal)
    if not done:
        raise refusals[0]
    return done


class Amendment:
    """An order that can still be amended, held against other changes until the write ends."""

    def __init__(
        self,
        ctx: Context,
        session: Session,
        caller: Caller,
        order: str,
        reason: str | None,
        *,
        preview: bool = False,
    ) -> None:
        if not preview:
            lock(session, "orders")
        self._session, self._book, self._caller, self._reason = session, ctx.book, caller, reason
        self._lineage = lineage = Lineage(session)
        self.now = timing.whole_second(ctx.now())
        self.name, rows = visible_rows(session, ctx.book, caller, order)
        self._part_of = lineage.part_of(rows[0].order)
        self._others = {o.order: o for o in find_orders(session)}
        ids = (f"{self.name}.{number}" for number in count(1))
        self._part_ids = (each for each in ids if each not in self._others)
        if successor := lineage.successors.get(order):
            message = f"Order {successor.order} takes over from {order}; amend that one."
            raise Refused("replaced", message, order=successor.order)
        live = lineage.live(rows, ctx.book, self.now)
        self.latest = [row for row in live if row.order not in lineage.successors]
        self.open = lineage.open(rows, ctx.book, self.now)
        if not self.latest:
            raise Refused("ended", f"Order {order} has ended. Declare a new one.")

    def extended(self, old: Order, ends_at: datetime | None) -> Done:
        book, tariff = self._book, self._book.tariffs[old.tariff]
        ends_at = in_utc(tariff, ends_at)
        if old.ends_at is None or (ends_at and ends_at <= old.ends_at):
            until = shown(tariff, old.ends_at) if old.ends_at else "further notice"
            raise Refused("not_later", f"Order {self.name} already runs until {until}.")
        longer = replace(old, ends_at=ends_at)
        if timing.extends_in_time(old, longer, self.now, book):
            timing.refuse_opposite(longer, self._others.values(), book)
            return self._done("extended", old, longer, old.ends_at)
        starts_at = timing.lawful_start(tariff, old.kind, self.now, old.ends_at)
        linked = replace(longer, notified_at=self.now, starts_at=starts_at)
        return self._follow("extended", old, linked, linked.binds_from(book), [old])

    def changed(self, old: Order, to: OrderChange, starts_at: datetime | None) -> Done:
        book, tariff, now = self._book, self._book.tariffs[old.tariff], self.now
        wanted = in_utc(tariff, starts_at)
        new = Order.of(vars(old) | {name: v for name, v in vars(to).items() if v is not None})
        if new == old:
            raise Refused("no_change", f"Order {self.name} is like that already.")
        if new.is_ofo != old.is_ofo:
            raise Refused("bad_order", "An OFO and a curtailment are declared apart.")
        terms, effective_at = timing.terms_at(tariff, now), self._lineage.effective_at(old, book)
        changeover = max(effective_at, wanted or now, now)
        if timing.eases(old, new, terms) and not self._takes_in_others(old, changeover):
            timing.not_backdated(tariff, now, wanted or now)
            tighter = [o for o in self._running(old, changeover) if timing.eases(o, new, terms)]
            if not old.runs_past(changeover):
                raise Refused("never_binds", f"Order {self.name} will have ended by then.")
            new = timing.eased(tighter, new, changeover, book)
            return self._follow("eased", old, new, changeover, [o.cut(changeover) for o in tighter])
        start = timing.lawful_start(tariff, new.kind, now, wanted)
        new = replace(
            new, notified_at=now, starts_at=start if wanted else max(start, old.starts_at)
        )
        if new.opposes(old) and not wanted and new.binds_from(book) > effective_at:
            clock = tariff.clock  # the day that the old one binds cannot be turned round
            new = replace(new, starts_at=clock.end(clock.gas_day(new.binds_from(book))))
        changeover = new.binds_from(book)
        # One from further back can be tighter still, while the easing that follows it is pending.
        shortened = [
            o.cut(changeover)
            if o is not old and timing.eases(o, new, terms)
            else timing.tightened(o, new, book)
            for o in self._running(old, changeover)
        ]
        return self._follow("tightened", old, new, changeover, shortened)

    def ended(self, old: Order, at: datetime | None) -> Done:
        tariff = self._book.tariffs[old.tariff]
        moment = timing.not_backdated(tariff, self.now, in_utc(tariff, at) or self.now)
        if not old.runs_past(moment):
            raise Refused("not_earlier", f"Order {self.name} ends by then; extend it instead.")
        ended, *earlier = (each.cut(moment) for each in self._running(old, moment))
        return self._done("ended", old, ended, moment, earlier)

    def added(self, new: Order) -> Done:
        """One more row, for an order in parts."""
        check_order(new, self._others.values(), self._book)
        new = replace(new, order=next(self._part_ids))
        return declared(self._caller, new, self._book, self._reason, self._part_of)

    def reaches(self, done: list[Done]) -> Audience:
        return audience(self._session, self._book, [each.order for each in done], self.now)

    def announce(self, done: list[Done], more_cautions: Sequence[str] = ()) -> Announced:
        told = self.reaches(done)
        if not self._part_of and done[0].action.action == "ended":
            ended = [self.name, *(old.order for old in done[0].shortened)]
            earlier = (to for to in told_of(self._session, *ended) if to.holder != "staff")
            told = {to: {self.name: list[str]()} for to in earlier} | told
        return announce(self._session, self._book, self._caller, done, told, more_cautions)

    def _running(self, old: Order, moment: datetime) -> list[Order]:
        """A row, then those before it that still run at that moment."""
        earlier = (self._others.get(name) for name in self._lineage.earlier(old.order))
        return [old, *(o for o in earlier if o and o.runs_past(moment))]

    def _takes_in_others(self, old: Order, starts_at: datetime) -> bool:
        """A group's curtailment covers those enrolled when it starts. Newcomers are owed notice."""
        if old.is_ofo or old.meter or not old.group:
            return False
        before, after = (
            {
                (to, each)
                for to, rows in audience(self._session, self._book, [order], self.now).items()
                for each in ids_of(rows)
            }
            for order in (old, replace(old, starts_at=starts_at))
        )
        return bool(after - before)

    def _follow(
        self, action: str, old: Order, new: Order, effective_at: datetime, shortened: list[Order]
    ) -> Done:
        self._others |= {order.order: order for order in shortened}
        check_order(new, self._others.values(), self._book)
        name = next(self._part_ids) if self._part_of else next_id(self._session, new)
        return self._done(action, old, replace(new, order=name), effective_at, shortened)

    def _done(
        self,
        action: str,
        old: Order,
        new: Order,
        effective_at: datetime,
        shortened: Sequence[Order] = (),
    ) -> Done:
        begun = self._lineage.begun.get(old.order)
        done = OrderAction(
            order=new.order,
            action=action,
            follows=old.order if new.order != old.order else None,
            at=self.now,
            by=self._caller.name,
            reason=self._reason,
            effective_at=effective_at,
            part_of=self._part_of,
            zone=begun and begun.zone,
        )
        return Done(done, new, shortened)
