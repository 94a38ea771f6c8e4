"""The last few days at the invented utility: an OFO, a renomination and a planned curtailment."""

from dataclasses import replace
from datetime import datetime

from balancing import units
from balancing.gasday import DAY, HOUR
from balancing.services.core.access import Caller
from balancing.services.core.context import Context
from balancing.services.demo.history import History
from balancing.services.nominations import entering
from balancing.services.orders import running_plans
from balancing.services.orders.declaring import OrderRequest, declare
from balancing.services.orders.planning import PlanRequest, declare_plan
from balancing.services.orders.viewing import acknowledge_order

CONTROL_DESK, DTH = Caller("control", "control"), 10**units.DTH


def then(ctx: Context, moment: datetime) -> Context:
    return replace(ctx, now=lambda: moment)


def scheduler(supplier: str) -> Caller:
    return Caller(f"{supplier} scheduler", "supplier", supplier)


def flow_order(ctx: Context, history: History) -> None:
    """It ends before the worst of the cold, so the board has another to offer."""
    utility, today = history.utility, history.today
    group, clock = utility.groups[0], ctx.book.tariffs[utility.groups[0].tariff].clock
    declared_at = clock.start(history.cold_from) - 23 * HOUR
    request = OrderRequest(
        "ofo_noneconomic",
        tariffs=sorted({each.tariff for each in utility.groups}),
        direction="short",
        tolerance_pct=units.WHOLE // 20,
        starts_at=clock.start(history.cold_from),
        ends_at=clock.end(today + DAY),
        reason="Extreme cold is forecast",
    )
    order = declare(then(ctx, declared_at), CONTROL_DESK, request).order
    for supplier in {g.supplier for g in utility.groups if g.part != "defaults"}:
        acknowledge_order(then(ctx, declared_at + HOUR / 6), scheduler(supplier), order)
    enough = int(history.need(group, history.hdd(today)) * 102 / 100) * DTH
    entry = entering.Entry(group.group, today, group.point, enough)
    entering.nominate(then(ctx, clock.start(today) - 17 * HOUR), scheduler(group.supplier), entry)


def past_curtailment(ctx: Context, history: History) -> None:
    """Two classes are cut, and come back a day apart. One customer overruns its limit."""
    clock, first_day = (
        ctx.book.tariffs[history.utility.groups[0].tariff].clock,
        history.curtailed[0],
    )
    declared_at = clock.start(first_day) - 4 * HOUR
    request = PlanRequest(first_day, history.shed, reason="A compressor station has failed")
    order = declare_plan(then(ctx, declared_at), CONTROL_DESK, request)
    cut = {part.meter for part in order.parts}
    for name in {m.customer for m in history.utility.meters if m.meter in cut and not m.overruns}:
        office = Caller(f"{name} office", "customer", customer=name)
        acknowledge_order(then(ctx, declared_at + HOUR / 5), office, order.order)
    for day in history.curtailed:
        before = then(ctx, clock.end(day) - HOUR)
        if due := running_plans.get_plan(before, CONTROL_DESK, order.order).restores_next:
            running_plans.restore(before, CONTROL_DESK, order.order, due, clock.end(day))


def new_curtailment(ctx: Context, history: History) -> None:
    """Its notice is running, so a visitor can phone, change and restore."""
    meter = history.utility.meters[0]
    request = PlanRequest(
        history.today,
        history.shed // (20 * DTH) * 10 * DTH,
        zones=[meter.zone] if meter.zone else [],
        reason="Pressure is low at the north gate",
    )
    order = declare_plan(ctx, CONTROL_DESK, request).order
    acknowledge_order(ctx, scheduler(history.utility.playing("strays").supplier), order)
