"""A group's month so far, what it would cost, and what to nominate next."""

from collections.abc import Iterable

from fastapi import Response

from api.http.fields import Id, MonthIn
from api.http.routes.positions.planning import DegreeDaysIn
from api.portal import Nav, Req, RequestContext, allow, formats, link, new_router
from api.portal.charts import Chart, Series
from api.portal.pages.core.group_choice import chosen
from balancing.errors import Refused
from balancing.gasday import Month
from balancing.services.core.access import SETTLEMENT, STAFF, SUPPLIER
from balancing.services.documents import issued_documents
from balancing.services.positions import month_to_date, suggestions
from balancing.services.positions.month_to_date import Position
from balancing.services.positions.suggestions import Suggestion
from balancing.services.positions.tolerances import Tolerances, tolerances
from balancing.services.settlement.issued import Filter

router = new_router()
NAV = [Nav("Supplier", "Position", "/position", 30, only=(SUPPLIER,))]


@router.get("/position")
@allow(SUPPLIER, *STAFF)
def position(
    req: Req,
    group: Id | None = None,
    month: MonthIn | None = None,
    hdd: DegreeDaysIn | None = None,
) -> Response:
    pool, groups = chosen(req, group)
    if pool is None:
        return req.show("core/no_groups.html", title="Position")
    ctx, caller, month = req.ctx, req.caller, month or req.month
    so_far = month_to_date.position(ctx, caller, pool.group, month)
    limits = tolerances(ctx, caller, so_far)
    is_current = month in (req.month, Month.of(req.tomorrow))
    suggestion, no_suggestion = None, None
    if is_current and req.waits:  # it reads a year of the group's usage
        suggestion, no_suggestion = _suggestion(req, so_far, hdd)
    which = Filter(month, kind="statement", party=pool.group)
    may_read = caller.may(SUPPLIER, SETTLEMENT)
    return req.show(
        "positions/position.html",
        group=pool,
        groups=groups,
        position=so_far,
        limits=limits,
        flows=_flows(so_far, limits),
        imbalance=_imbalance(limits),
        is_current=is_current,
        suggestion=suggestion,
        no_suggestion=no_suggestion,
        issued=issued_documents.list_documents(ctx, caller, which).items if may_read else [],
    )


@router.get("/position/cells")
@allow(SUPPLIER, *STAFF)
def position_cells(req: Req, group: Id | None = None) -> Response:
    """The end of a group's row on Today, which is fetched apart so that the page is quick."""
    if group is None or not req.is_fetched:
        return req.done(link("/position", group=group))
    so_far = month_to_date.position(req.ctx, req.caller, group, req.month)
    suggestion, no_suggestion = _suggestion(req, so_far, None)
    return req.show(
        "positions/cells.html", position=so_far, suggestion=suggestion, no_suggestion=no_suggestion
    )


def _suggestion(
    req: RequestContext, so_far: Position, hdd: int | None
) -> tuple[Suggestion | None, str | None]:
    """A suggestion, or why there is none."""
    try:
        return suggestions.suggest(req.ctx, req.caller, so_far.group, hdd, so_far), None
    except Refused as refusal:
        return None, str(refusal)


def _flows(so_far: Position, limits: Tolerances) -> Chart:
    days = so_far.days
    nominated = [day.nominated_dth for day in days]
    allowed = [day.delivery_tolerance_dth for day in limits.days]
    return Chart(
        [formats.day(day.gas_day, year=False) for day in days],
        [
            Series("Delivered", [day.delivered_dth for day in days], "columns", "pale"),
            _band("Delivery tolerance", zip(nominated, allowed, strict=True)),
            Series("Nominated", nominated, "dashes", "grey"),
            Series("Used", [day.usage_dth for day in days], "line", "amber"),
        ],
    )


def _imbalance(limits: Tolerances) -> Chart:
    return Chart(
        [formats.day(day.gas_day, year=False) for day in limits.days],
        [
            _band("First cash-out tier", ((0, day.first_tier_dth) for day in limits.days)),
            Series("Long (+) or short (−), so far", [day.net_dth for day in limits.days]),
        ],
    )


def _band(name: str, middles_and_reaches: Iterable[tuple[int | None, int | None]]) -> Series:
    edges = [
        (middle + reach, middle - reach) if middle is not None and reach else (None, None)
        for middle, reach in middles_and_reaches
    ]
    return Series(name, [high for high, _ in edges], "band", "green", [low for _, low in edges])
