"""What a scheduler must know now."""

from dataclasses import dataclass

from fastapi import Response

from api.portal import Nav, Req, RequestContext, allow, new_router
from api.portal.pages.core.group_choice import own_groups
from balancing.gasday import DAY
from balancing.services.core.access import SUPPLIER
from balancing.services.core.paging import LARGEST_PAGE, Paging
from balancing.services.enrollment import default_watch
from balancing.services.nominations import estimates, lookup
from balancing.services.nominations.day_ranges import day_range, day_total
from balancing.services.nominations.lookup import DaySchedule
from balancing.services.orders import viewing
from balancing.services.positions import ofo_watch, trades
from balancing.services.records.register import Group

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
def today(req: Req) -> Response:
    ctx, caller, day = req.ctx, req.caller, req.gas_day
    groups = [_around_today(req, group) for group in own_groups(req)]
    if not groups:
        return req.show("core/no_groups.html", title="Today")
    mine = {one.group.group for one in groups}
    # Tariffs that share a deadline show it once.
    deadlines = {(d.closes_at, d.gas_day, d.cycle): d for d in lookup.deadlines(ctx, caller)}
    return req.show(
        "positions/today.html",
        groups=groups,
        total=day_total,
        deadlines=list(deadlines.values())[:4],
        orders=viewing.list_whole_orders(ctx, caller, ALL, current=True).items,
        outside=ofo_watch.outside_bands(ctx, caller),
        failures=default_watch.groups_at_risk(ctx, caller),
        defaults=[
            one
            for one in default_watch.list_defaults(ctx, caller).items
            if one.status == "in_default" and one.first_day > day - DEFAULT_SHOWN_FOR
        ],
        refused=lookup.list_nominations(ctx, caller, Paging(10), first_day=day, status="refused"),
        offers=[one for one in trades.list_trades(ctx, caller).items if one.awaits in mine],
        estimates_due=[
            one
            for one in estimates.estimate_statuses(ctx, caller, req.month + 1, ALL).items
            if not one.estimate and one.due_on and one.due_on <= day + ESTIMATE_WARNING
        ],
    )


def _around_today(req: RequestContext, group: Group) -> GroupDays:
    days = (req.tomorrow - 2 * DAY, req.tomorrow)
    return GroupDays(group, day_range(req.ctx, req.caller, group.group, *days).days)
