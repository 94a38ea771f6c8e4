"""What a scheduler and gas control look at before a gas day."""

from typing import Annotated

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Id, MonthIn, Search, exact
from balancing import units
from balancing.services.core.access import ROLES, STAFF, SUPPLIER
from balancing.services.core.paging import Page
from balancing.services.enrollment import listing
from balancing.services.positions import month_to_date, suggestions, tolerances
from balancing.services.positions.board import BoardRow, board

router = new_router("Groups and meters")
DegreeDaysIn = Annotated[int, exact(units.DEGREE_DAYS, 0, 150)]


@router.get("/groups/{group}/suggestion")
@allow(SUPPLIER, *STAFF)
def suggested_nomination(
    ctx: Ctx, caller: Who, group: Id, hdd: DegreeDaysIn | None = None
) -> suggestions.Suggestion:
    """For tomorrow's gas day. `hdd` is its forecast, in heating degree days."""
    return suggestions.suggest(ctx, caller, group, hdd)


@router.get("/groups/{group}/tolerances")
@allow(SUPPLIER, *STAFF)
def group_tolerances(ctx: Ctx, caller: Who, group: Id, month: MonthIn) -> tolerances.Tolerances:
    """The month's running imbalance, and the tariff's tolerances, day by day."""
    return tolerances.tolerances(ctx, caller, month_to_date.position(ctx, caller, group, month))


@router.get("/enrollments")
@allow(*ROLES)
def list_enrollments(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    search: Search | None = None,
    group: Id | None = None,
    meter: Id | None = None,
) -> Page[listing.Enrollment]:
    """As they took effect: one that a default ended has its last day."""
    return listing.list_enrollments(ctx, caller, paging, search=search, group=group, meter=meter)


@router.get("/board")
@allow(*STAFF)
def control_board(ctx: Ctx, caller: Who, paging: Paged) -> Page[BoardRow]:
    """Each group's nomination against its expected use, for the gas day now flowing, the one
    after it, and the one whose timely cycle is next. Those at risk come first."""
    return board(ctx, caller, paging)
