"""A curtailment plan once it is declared: where it stands, a new target, and restoring."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from sqlmodel import Session, col, select

from balancing.errors import Refused
from balancing.rules.orders import timing
from balancing.rules.orders.plan import Load, by_meter, next_to_restore, plan, relief_of, restored
from balancing.rules.orders.timing import Order
from balancing.services.core.access import CONTROL, STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.orders.amending import Amendment, OrderChange
from balancing.services.orders.announcing import Announced
from balancing.services.orders.cautions import cautions, human_needs_cut
from balancing.services.orders.declaring import in_utc
from balancing.services.orders.loads import plan_cautions
from balancing.services.orders.planning import PlanClass, classes_of, limit_row, step_of
from balancing.services.orders.records import Done, Lineage, visible_rows
from balancing.store.tables.orders import PlannedLoad, PlanStep
from balancing.tariff.book import TariffBook


@dataclass(frozen=True)
class Target:
    target_dth: Dth
    restored: int | None  # the priority that this step restored
    at: datetime
    by: str
    effective_at: datetime


@dataclass(frozen=True)
class RunningPlan:
    """As it will stand once the latest step is effective."""

    order: str
    gas_day: date
    target_dth: Dth
    relief_dth: Dth  # what the limits ask for, a day
    meters: int  # that are cut
    classes: list[PlanClass]
    restores_next: int | None
    steps: list[Target]


@dataclass(frozen=True)
class PlanChange:
    """A limit that was set by hand stays, unless `limits` has another for that meter, or None."""

    shed_dth: int
    limits: Mapping[str, int | None] = field(default_factory=dict)
    cut_human_needs: bool = False
    starts_at: datetime | None = None
    reason: str | None = None


@dataclass(frozen=True)
class LimitChange:
    meter: str
    tariff: str
    was_therms: Therms | None  # a day; none for no limit
    limit_therms: Therms | None
    cuts_human_needs: bool
    effective_at: datetime


@dataclass(frozen=True)
class ChangePreview:
    target_dth: Dth
    relief_dth: Dth
    shortfall_dth: Dth
    classes: list[PlanClass]
    changes: Page[LimitChange]
    cautions: list[str]


class StoredPlan:
    """`steps` is empty if the order is no plan."""

    def __init__(self, session: Session, order: str) -> None:
        self.order = order
        steps = select(PlanStep).filter_by(order=order).order_by(col(PlanStep.id))
        self.steps = session.exec(steps).all()
        self.rows = session.exec(select(PlannedLoad).filter_by(order=order)).all()
        self.loads = [Load(r.meter, r.priority, r.therms, r.protected) for r in self.rows]

    def required(self) -> "StoredPlan":
        if not self.steps:
            raise Refused("not_a_plan", f"Order {self.order} was not declared from a plan.")
        return self

    def by_hand(self, change: PlanChange) -> dict[str, int]:
        asked = {row.meter: row.adjusted_limit for row in self.rows} | dict(change.limits)
        return {meter: limit for meter, limit in asked.items() if limit is not None}

    def replanned(self, change: PlanChange) -> list[Load]:
        """From the loads that it was declared with."""
        limits = self.by_hand(change)
        return plan(self.loads, change.shed_dth, human_needs=change.cut_human_needs, limits=limits)

    def under(self, rows: Sequence[Order]) -> list[Load]:
        """The loads, with the relief that these rows' limits ask for."""
        limits = {row.meter: row.limit_therms or 0 for row in rows if row.meter}
        return plan(self.loads, 0, human_needs=True, limits=limits)


def find_plan(ctx: Context, caller: Caller, order: str) -> RunningPlan | None:
    require(caller, *STAFF)
    with ctx.db.read() as session:
        rows, stored = visible_rows(session, ctx.book, caller, order)[1], StoredPlan(session, order)
        if not stored.steps:
            return None
        cut = Lineage(session).open(rows, ctx.book, ctx.now())
        loads, last = stored.under(cut), stored.steps[-1]
        steps = [Target(s.target, s.restored, s.at, s.by, s.effective_at) for s in stored.steps]
        if not last.target:  # the last class is restored, or soon will be
            cut, loads = [], stored.loads
        return RunningPlan(
            *(order, last.gas_day, last.target, relief_of(loads), len(cut)),
            *(classes_of(loads), next_to_restore(loads), steps),
        )


def get_plan(ctx: Context, caller: Caller, order: str) -> RunningPlan:
    if found := find_plan(ctx, caller, order):
        return found
    raise Refused("not_a_plan", f"Order {order} was not declared from a plan.")


def preview_change(
    ctx: Context, caller: Caller, order: str, change: PlanChange, paging: Paging = FIRST_PAGE
) -> ChangePreview:
    """It is refused for whatever `change_plan` would refuse, and changes nothing."""
    require(caller, CONTROL)
    with ctx.db.read() as session:
        it = Amendment(ctx, session, caller, order, change.reason, preview=True)
        stored = StoredPlan(session, order).required()
        loads = stored.replanned(change)
        done = _moved(it, ctx.book, stored, loads, change.starts_at)
        more = plan_cautions(loads, change.shed_dth)
        told = it.reaches(done)
        found = cautions(session, ctx.book, done, told, human_needs_cut(session, done, told), more)
    before, after = {row.meter: row.limit_therms for row in it.open}, by_meter(loads)
    changes = [
        LimitChange(
            *(meter, each.order.tariff, before.get(meter), own.limit if own.relief else None),
            *(own.cuts_human_needs(own.limit), each.action.effective_at),
        )
        for each in done
        for meter in [each.order.meter or ""]
        for own in [after[meter]]
    ]
    changes.sort(key=lambda one: (not one.cuts_human_needs, one.meter))
    relief = relief_of(loads)
    return ChangePreview(
        *(change.shed_dth, relief, max(0, change.shed_dth - relief)),
        *(classes_of(loads), page_of(changes, paging), found),
    )


def change_plan(ctx: Context, caller: Caller, order: str, change: PlanChange) -> Announced:
    require(caller, CONTROL)
    with ctx.db.write() as session:
        it = Amendment(ctx, session, caller, order, change.reason)
        stored = StoredPlan(session, order).required()
        loads, by_hand = stored.replanned(change), stored.by_hand(change)
        for row in stored.rows:
            row.adjusted_limit = by_hand.get(row.meter)
        done = _moved(it, ctx.book, stored, loads, change.starts_at)
        session.add(step_of(order, stored.steps[-1].gas_day, change.shed_dth, done))
        return it.announce(done, plan_cautions(loads, change.shed_dth))


def restore(
    ctx: Context,
    caller: Caller,
    order: str,
    priority: int,
    at: datetime | None = None,
    reason: str | None = None,
) -> Announced:
    """Give back the class that was cut last. It is named, so that a request that is sent twice
    cannot restore two."""
    require(caller, CONTROL)
    with ctx.db.write() as session:
        it = Amendment(ctx, session, caller, order, reason or f"Priority {priority} is restored.")
        stored = StoredPlan(session, order).required()
        before = stored.under(it.open)
        if priority != (due := next_to_restore(before)):
            message = f"Classes are restored in reverse order, and priority {due} is next."
            raise Refused("out_of_order", message, priority=str(due))
        loads = restored(before)
        freed = {load.meter for load in before if load.priority == priority and load.relief}
        for row in stored.rows:
            row.adjusted_limit = None if row.meter in freed else row.adjusted_limit
        done = _moved(it, ctx.book, stored, loads, at)
        step = step_of(order, stored.steps[-1].gas_day, relief_of(loads), done)
        step.restored = priority
        session.add(step)
        return it.announce(done)


def _moved(
    it: Amendment, book: TariffBook, stored: StoredPlan, loads: list[Load], at: datetime | None
) -> list[Done]:
    """What brings each meter from its limit to that of `loads`. A cut waits for its notice."""
    current, tariffs = {row.meter: row for row in it.open}, {r.meter: r.tariff for r in stored.rows}
    done, ends_at = [], it.open[0].ends_at
    for meter, own in by_meter(loads).items():
        tariff, old = book.tariffs[tariffs[meter]], current.get(meter)
        wanted = timing.not_backdated(tariff, it.now, in_utc(tariff, at) or it.now)
        since = max(wanted, stored.steps[0].effective_at)
        new = limit_row(tariff, meter, own.limit, it.now, since, ends_at)
        if old is None:
            done += [it.added(new)] if own.relief else []
        elif not own.relief:
            done.append(it.ended(old, at))
        elif own.limit != old.limit_therms:
            start = at if own.limit > (old.limit_therms or 0) else max(new.starts_at, old.starts_at)
            done.append(it.changed(old, OrderChange(limit_therms=own.limit), start))
    if not done:
        raise Refused("no_change", f"That changes no meter's limit under order {it.name}.")
    return done
