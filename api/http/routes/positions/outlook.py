"""A group's coming days under an OFO."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Day, DthIn, Id
from balancing.services.core.access import STAFF, SUPPLIER
from balancing.services.core.paging import Page, page_of
from balancing.services.positions import ofo_watch, outlook
from balancing.services.positions.day_outlook import DayOutlook

router = new_router("Nominations")


@router.get("/groups/{group}/outlook")
@allow(SUPPLIER, *STAFF)
def week_outlook(ctx: Ctx, caller: Who, group: Id) -> outlook.Outlook:
    """Seven days of expected use, with any OFO's band and the penalty for what is scheduled."""
    return outlook.week_outlook(ctx, caller, group)


@router.get("/groups/{group}/penalty")
@allow(SUPPLIER, *STAFF)
def penalty(ctx: Ctx, caller: Who, group: Id, gas_day: Day, dth: DthIn) -> DayOutlook:
    """The OFO penalty if the group delivers `dth` over all points, and uses what is expected."""
    return outlook.priced(ctx, caller, group, {gas_day: dth})[0]


@router.get("/ofo-warnings")
@allow(SUPPLIER, *STAFF)
def ofo_warnings(ctx: Ctx, caller: Who, paging: Paged) -> Page[ofo_watch.OutsideBand]:
    """The groups and days that are outside an OFO's band while a cycle is still open."""
    return page_of(ofo_watch.outside_bands(ctx, caller), paging)
