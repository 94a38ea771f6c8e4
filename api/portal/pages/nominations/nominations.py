"""Nominating in the month grid or from a file, and every version that was sent."""

from contextlib import suppress

from fastapi import Response

from api.http.fields import Body, Day, Id, MonthIn, Text
from api.http.routes.positions.planning import DegreeDaysIn
from api.portal import Listed, Nav, Req, RequestContext, allow, link, new_router
from api.portal.formats import day
from api.portal.forms import Form
from api.portal.pages.core.group_choice import chosen, own_groups
from api.portal.pages.nominations.grid import Grid
from api.portal.pages.nominations.sending import send, told
from balancing.errors import Refused
from balancing.gasday import DAY, Month
from balancing.services.core.access import ADMIN, CONTROL, STAFF, SUPPLIER
from balancing.services.nominations import lookup, sheets
from balancing.services.nominations.day_ranges import day_range
from balancing.services.nominations.versions import Status
from balancing.services.positions import suggestions

router = new_router()
NAV = [
    Nav("Supplier", "Nominations", "/nominations", 20, only=(SUPPLIER,)),
    Nav("Gas control", "Nominations", "/nominations", 70, only=(CONTROL, ADMIN)),
]


BEFORE = 7 * DAY  # shown before the month, so that its first week can repeat the one before
FILLED_AHEAD = 13 * DAY  # from tomorrow: copying and repeating go at least this far


class GridBody(Body):
    new_point: Id | None = None
    new_contract: Id | None = None
    reason: Text | None = None


class UploadBody(Body):
    reason: Text | None = None


@router.get("/nominations")
@allow(SUPPLIER, *STAFF)
def month_grid(
    req: Req,
    group: Id | None = None,
    month: MonthIn | None = None,
    suggested: bool = False,
    hdd: DegreeDaysIn | None = None,
) -> Response:
    return _show(req, group, month or Month.of(req.tomorrow), suggested, hdd)


@router.post("/nominations")
@allow(SUPPLIER, CONTROL)
def nominate(req: Req, group: Id, month: MonthIn) -> Response:
    with req.form.catching():
        body = req.form.read(GridBody)
        if req.form.get("do") != "add_point":
            outcome = send(req, [_grid(req, group, month)], body.reason)
            if not req.form.failed:
                return req.done(link("/nominations", group=group, month=month), outcome)
    return _show(req, group, month)


@router.post("/nominations/upload")
@allow(SUPPLIER, CONTROL)
def upload(req: Req, group: Id, month: MonthIn) -> Response:
    form = req.form
    with form.catching(no_file="file"):
        given = form.file("file")
        taken = sheets.nominate_file(req.ctx, req.caller, *given, form.read(UploadBody).reason)
        if not taken.refused:
            return req.done(link("/nominations", group=group, month=month), told(taken))
        form.problems.append("Nothing in the file was taken.")
        form.problems += [
            f"{one.group}, {day(one.gas_day)}, {one.point}: {one.detail}"
            for one in taken.nominations
            if one.reason != "with_others"
        ][:31]
    return _show(req, group, month)


@router.get("/nominations/history")
@allow(SUPPLIER, *STAFF)
def history(
    req: Req,
    listed: Listed,
    group: Id | None = None,
    gas_day: Day | None = None,
    status: Status | None = None,
) -> Response:
    found = lookup.list_nominations(
        *(req.ctx, req.caller, listed.paging),
        group=group,
        first_day=gas_day,
        last_day=gas_day,
        status=status,
    )
    return req.show(
        "nominations/history.html", versions=found, groups=own_groups(req), gas_day=gas_day
    )


def _grid(req: RequestContext, group: str, month: Month) -> Grid:
    form = req.form if req.form.name == "grid" else Form()
    # A post can come after the month has ended, from a page that ran on into the next.
    runs_on = month >= req.month - (1 if form.is_posted else 0)
    days = (month.first_day - BEFORE, (month + 1).last_day)
    if not runs_on:
        days = (month.first_day, month.last_day)
    return Grid(day_range(req.ctx, req.caller, group, *days), form)


def _show(
    req: RequestContext,
    name: str | None,
    month: Month,
    suggested: bool = False,
    hdd: int | None = None,
) -> Response:
    group, groups = chosen(req, name)
    if group is None:
        return req.show("core/no_groups.html", title="Nominations")
    grid, suggestion = _grid(req, group.group, month), None
    grid.show_errors()
    if suggested:
        with suppress(Refused):
            suggestion = suggestions.suggest(req.ctx, req.caller, group.group, hdd)
            grid.fill(suggestion.gas_day, suggestion.points)
    deadlines = lookup.deadlines(req.ctx, req.caller)
    return req.show(
        "nominations/grid.html",
        group=group,
        groups=groups,
        month=month,
        grid=grid,
        through=max(month.last_day, req.tomorrow + FILLED_AHEAD),
        suggestion=suggestion,
        deadline=next((one for one in deadlines if one.tariff == group.tariff), None),
    )
