"""Working out a curtailment plan, adjusting it, and declaring it as one order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from sqlmodel import Session

from balancing.errors import Refused
from balancing.rules.orders import timing
from balancing.rules.orders.plan import Load, by_meter, plan, relief_of
from balancing.rules.orders.timing import Order
from balancing.services.core.access import CONTROL, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.orders.announcing import Announced
from balancing.services.orders.audience import audience
from balancing.services.orders.declaring import (
    DRAFT,
    Preview,
    announce_new,
    check_order,
    declared,
    in_utc,
    preview_of,
)
from balancing.services.orders.loads import PlanScope, plan_cautions, plan_scope
from balancing.services.orders.records import Done
from balancing.store.database import lock
from balancing.store.facts import load_table
from balancing.store.tables.orders import PlannedLoad, PlanStep
from balancing.tariff.balancing import Tariff

_BY_THE_HOUR = (
    "It starts inside a gas day, so that day's limits are shared out by hours, and only meters "
    "with hourly reads can be held to them."
)


@dataclass(frozen=True)
class PlanRequest:
    """Numbers are scaled integers. Tariffs and zones each narrow the meters, if given."""

    gas_day: date
    shed_dth: int  # a day
    tariffs: Sequence[str] = ()
    zones: Sequence[str] = ()
    cut_human_needs: bool = False
    limits: Mapping[str, int] = field(default_factory=dict)  # set by hand, in therms a day
    starts_at: datetime | None = None  # the start of the gas day, if not given
    ends_at: datetime | None = None
    reason: str | None = None


@dataclass(frozen=True)
class PlanClass:
    priority: int
    meters: int
    load_dth: Dth
    curtailable_dth: Dth
    relief_dth: Dth


@dataclass(frozen=True)
class PlanLine:
    meter: str
    customer: str
    tariff: str
    zone: str | None
    priorities: list[int]
    load_therms: Therms
    protected_therms: Therms
    limit_therms: Therms
    relief_therms: Therms
    adjusted: bool
    cuts_human_needs: bool
    effective_at: datetime | None  # empty for a meter that is not cut


@dataclass(frozen=True)
class PlanPreview:
    gas_day: date
    target_dth: Dth
    relief_dth: Dth
    shortfall_dth: Dth
    classes: list[PlanClass]  # in the order of cutting
    meters: Page[PlanLine]  # those set by hand, then those that give most
    order: Preview | None  # empty if no meter is cut
    cautions: list[str]


@dataclass(frozen=True)
class _Draft:
    scope: PlanScope
    loads: list[Load]
    done: list[Done]
    cautions: list[str]


def preview_plan(
    ctx: Context,
    caller: Caller,
    request: PlanRequest,
    paging: Paging = FIRST_PAGE,
    search: str | None = None,
) -> PlanPreview:
    """It changes nothing. `search` keeps the meters that match, and those set by hand."""
    require(caller, CONTROL)
    with ctx.db.read() as session:
        draft = _drafted(ctx, session, caller, request)
        cautions, order = draft.cautions, None
        if draft.done:
            order = preview_of(session, ctx.book, draft.done, FIRST_PAGE, cautions)
    effective = {each.order.meter: each.action.effective_at for each in draft.done}
    meters, lines = by_meter(draft.loads), []
    for meter, customer, tariff, zone in draft.scope.meters.rows():
        own, is_adjusted = meters[meter], meter in request.limits
        if is_adjusted or (search or "").lower() in f"{meter} {customer} {zone or ''}".lower():
            lines.append(
                PlanLine(
                    *(meter, customer, tariff, zone, [load.priority for load in own.loads]),
                    *(own.therms, own.protected, own.limit, own.relief, is_adjusted),
                    own.cuts_human_needs(own.limit),
                    effective.get(meter),
                )
            )
    lines.sort(key=lambda line: (not line.adjusted, -line.relief_therms, line.meter))
    relief = relief_of(draft.loads)
    return PlanPreview(
        *(request.gas_day, request.shed_dth, relief, max(0, request.shed_dth - relief)),
        *(classes_of(draft.loads), page_of(lines, paging), order),
        order.cautions if order else cautions,
    )


def declare_plan(ctx: Context, caller: Caller, request: PlanRequest) -> Announced:
    """One order, with a row for each meter that is cut. A plan that falls short says so."""
    require(caller, CONTROL)
    with ctx.db.write() as session:
        lock(session, "orders")
        draft = _drafted(ctx, session, caller, request)
        if not draft.done:
            raise Refused("nothing_cut", " ".join(["The plan cuts no meter.", *draft.cautions]))
        told = audience(session, ctx.book, [each.order for each in draft.done], ctx.now())
        order = announce_new(session, ctx.book, caller, draft.done, told, draft.cautions)
        tariffs = dict(draft.scope.meters.select("meter", "tariff").rows())
        session.add_all(
            PlannedLoad(
                order=order.order,
                meter=load.meter,
                priority=load.priority,
                tariff=tariffs[load.meter],
                therms=load.therms,
                protected=load.protected,
                adjusted_limit=request.limits.get(load.meter),
            )
            for load in draft.loads
        )
        session.add(step_of(order.order, request.gas_day, request.shed_dth, draft.done))
        return order


def step_of(order: str, gas_day: date, target: int, done: Sequence[Done]) -> PlanStep:
    first = min((each.action for each in done), key=lambda action: action.effective_at)
    return PlanStep(
        order=order,
        gas_day=gas_day,
        target=target,
        by=first.by,
        at=first.at,
        effective_at=first.effective_at,
    )


def classes_of(loads: Sequence[Load]) -> list[PlanClass]:
    found = []
    for priority in sorted({load.priority for load in loads}, reverse=True):
        own = [load for load in loads if load.priority == priority]
        gas = sum(load.therms for load in own), sum(load.curtailable for load in own)
        found.append(PlanClass(priority, len(own), *gas, relief_of(own)))
    return found


def limit_row(
    tariff: Tariff,
    meter: str,
    limit: int,
    now: datetime,
    wanted: datetime,
    ends_at: datetime | None,
) -> Order:
    """A meter's limit, from `wanted` or from when its own notice period has run."""
    notice = timing.terms_at(tariff, now).notice.period("curtailment")
    return Order(
        order=DRAFT,
        kind="curtailment",
        tariff=tariff.id,
        group=None,
        meter=meter,
        direction=None,
        tolerance_pct=None,
        limit_therms=limit,
        per="day",
        stage=None,
        notified_at=now,
        starts_at=max(wanted, now + notice),
        ends_at=ends_at,
    )


def _drafted(ctx: Context, session: Session, caller: Caller, request: PlanRequest) -> _Draft:
    book, now, day = ctx.book, timing.whole_second(ctx.now()), request.gas_day
    tables = load_table(session, "curtailment_loads"), load_table(session, "meters")
    scope = plan_scope(*tables, book, day, request.tariffs, request.zones)
    loads = plan(
        scope.loads, request.shed_dth, human_needs=request.cut_human_needs, limits=request.limits
    )
    tariffs = dict(scope.meters.select("meter", "tariff").rows())
    done, cautions = list[Done](), plan_cautions(loads, request.shed_dth)
    for own in (own for own in by_meter(loads).values() if own.relief):
        tariff = book.tariffs[tariffs[own.meter]]
        wanted, ends_at = _start(tariff, request, now), in_utc(tariff, request.ends_at)
        order = limit_row(tariff, own.meter, own.limit, now, wanted, ends_at)
        check_order(order := replace(order, order=f"{DRAFT}.{len(done) + 1}"), [], book)
        done.append(declared(caller, order, book, request.reason, DRAFT))
        if order.starts_at != tariff.clock.start(tariff.clock.gas_day(order.starts_at)):
            cautions.append(_BY_THE_HOUR)
    return _Draft(scope, loads, done, [*dict.fromkeys(cautions), *scope.cautions])


def _start(tariff: Tariff, request: PlanRequest, now: datetime) -> datetime:
    clock, day = tariff.clock, request.gas_day
    if clock.end(day) <= now:
        raise Refused("backdated", f"Gas day {day} is over, and nothing can be backdated.")
    wanted = in_utc(tariff, request.starts_at) or clock.start(day)
    if clock.gas_day(wanted) != day:
        start = timing.shown(tariff, wanted)
        raise Refused("outside_gas_day", f"The start, {start}, is not in gas day {day}.")
    return wanted
