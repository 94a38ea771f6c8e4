"""Nominating all of a supplier's groups for the coming days, with what each figure would cost."""

from dataclasses import replace

from fastapi import Response

from api.http.fields import Day, DthIn, Id
from api.portal import Listed, Nav, Req, RequestContext, allow, new_router
from api.portal.pages.core.group_choice import own_groups
from api.portal.pages.nominations.grid import Grid
from api.portal.pages.nominations.sending import send
from balancing.gasday import DAY
from balancing.services.core.access import SUPPLIER
from balancing.services.nominations import lookup
from balancing.services.nominations.day_ranges import day_range
from balancing.services.positions import outlook
from balancing.services.positions.forecast_inputs import DAYS_AHEAD

router = new_router()
NAV = [Nav("Supplier", "Nominate", "/nominate", 15, only=(SUPPLIER,))]


@router.get("/nominate")
@allow(SUPPLIER, read_only=False)
def coming_days(req: Req, listed: Listed) -> Response:
    groups = listed.of(own_groups(req))
    if not groups.items:
        return req.show("core/no_groups.html", title="Nominate")
    grids, figures = {group.group: _grid(req, group.group) for group in groups.items}, {}
    for name, grid in grids.items():
        grid.show_errors()
        figures[name] = {
            row.day.gas_day: row.typed_total if row.is_touched else outlook.flowing(row.day)
            for row in grid.rows
        }
    priced = outlook.priced_groups(req.ctx, req.caller, figures)
    sheets = [
        (group, grids[group.group], {day.gas_day: day for day in priced[group.group]})
        for group in groups.items
    ]
    return req.show(
        "nominations/coming_days.html",
        groups=groups,
        sheets=sheets,
        deadline=next(iter(lookup.deadlines(req.ctx, req.caller)), None),
    )


@router.post("/nominate")
@allow(SUPPLIER)
def nominate(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        if req.form.get("do") != "price":
            told = send(req, [_grid(req, group) for group in dict.fromkeys(req.form.all("group"))])
            if not req.form.failed:
                return req.done(req.here(), told)
    return coming_days(req, listed)


@router.get("/nominate/penalty")
@allow(SUPPLIER)
def penalty(req: Req, group: Id, gas_day: Day, dth: DthIn) -> Response:
    """One cell, which the page's script fetches as a figure is typed."""
    (day,) = outlook.priced(req.ctx, req.caller, group, {gas_day: dth}, band=False)
    return req.show("nominations/penalty.html", day=day)


def _grid(req: RequestContext, group: str) -> Grid:
    today, prefix = req.gas_day, f"{group}/"
    found = day_range(
        req.ctx, req.caller, group, today - DAYS_AHEAD * DAY, today + (DAYS_AHEAD - 1) * DAY
    )
    # An earlier day stays if it was on the page that was sent, or has the contracts last used.
    latest = max((day.gas_day for day in found.days if day.points), default=today)
    days = [
        day
        for day in found.days
        if day.gas_day >= min(today, latest) or req.form.get(f"{prefix}cycle-{day.gas_day}")
    ]
    return Grid(replace(found, days=days), req.form, prefix)
