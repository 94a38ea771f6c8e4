"""What a scheduler must know now."""

from dataclasses import dataclass

from fastapi import Response

from api.portal import Nav, Visit, Visiting, allow, new_router
from api.portal.pages.supplier.grid import day_total
from api.portal.pages.supplier.groups import own_groups
from balancing.gasday import DAY, Month
from balancing.services import trades
from balancing.services.access import SUPPLIER
from balancing.services.enrollment import watch
from balancing.services.nominations import estimates, lookup
from balancing.services.nominations.lookup import DaySchedule
from balancing.services.orders import viewing
from balancing.services.paging import LARGEST_PAGE, Paging
from balancing.services.register import Group

router = new_router()
NAV = [Nav("Supplier", "Today", "/today", 10, only=(SUPPLIER,))]
ALL = Paging(LARGEST_PAGE)
DEFAULT_SHOWN_FOR = 14 * DAY
ESTIMATE_WARNING = 7 * DAY


@dataclass(frozen=True)
class GroupDays:
    group: Group
    days: list[DaySchedule]  # yesterday, today and tomorrow


@router.get("/today")
@allow(SUPPLIER)
def today(visit: Visiting) -> Response:
    ctx, caller, day = visit.ctx, visit.caller, visit.gas_day
    groups = [_around_today(visit, group) for group in own_groups(visit)]
    if not groups:
        return visit.show("supplier/no_groups.html", title="Today")
    mine = {one.group.group for one in groups}
    # Tariffs that share a deadline show it once.
    deadlines = {(d.closes_at, d.gas_day, d.cycle): d for d in lookup.deadlines(ctx, caller)}
    return visit.show(
        "supplier/today.html",
        groups=groups,
        total=day_total,
        deadlines=list(deadlines.values())[:4],
        orders=viewing.list_orders(ctx, caller, ALL, current=True).items,
        failures=watch.groups_at_risk(ctx, caller),
        defaults=[
            one
            for one in watch.list_defaults(ctx, caller).items
            if one.status == "in_default" and one.first_day > day - DEFAULT_SHOWN_FOR
        ],
        refused=lookup.list_nominations(ctx, caller, Paging(10), first_day=day, status="refused"),
        offers=[one for one in trades.list_trades(ctx, caller).items if one.awaits in mine],
        estimates_due=[
            one
            for one in estimates.estimate_statuses(ctx, caller, visit.month + 1, ALL).items
            if not one.estimate and one.due_on and one.due_on <= day + ESTIMATE_WARNING
        ],
    )


def _around_today(visit: Visit, group: Group) -> GroupDays:
    first, last = visit.tomorrow - 2 * DAY, visit.tomorrow
    days = [
        day
        for month in Month.of(first).through(Month.of(last))
        for day in lookup.schedule(visit.ctx, visit.caller, group.group, month).days
    ]
    return GroupDays(group, [day for day in days if first <= day.gas_day <= last])
