"""Nominating in the month grid or from a file, and every version that was sent."""

from contextlib import suppress

from fastapi import Response

from api.http.fields import Body, Day, Id, MonthIn, Text
from api.http.routes.positions.planning import DegreeDaysIn
from api.portal import Listed, Nav, Req, RequestContext, allow, link, new_router
from api.portal.formats import counted
from api.portal.forms import Form
from api.portal.pages.core.group_choice import chosen, own_groups
from api.portal.pages.nominations.grid import Grid
from balancing.errors import Refused
from balancing.gasday import Month
from balancing.services.core.access import ADMIN, CONTROL, STAFF, SUPPLIER
from balancing.services.imports.uploads import file_name
from balancing.services.nominations import entering, lookup, sheets
from balancing.services.nominations.entering import Submission
from balancing.services.nominations.versions import Status
from balancing.services.positions import suggestions

router = new_router()
NAV = [
    Nav("Supplier", "Nominations", "/nominations", 20, only=(SUPPLIER,)),
    Nav("Gas control", "Nominations", "/nominations", 70, only=(CONTROL, ADMIN)),
]


class GridBody(Body):
    point: list[Id]
    contract: list[Id]
    new_point: Id | None = None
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
    form, taken = req.form, None
    with form.catching():
        grid = _grid(req, group, month)
        contracts = [text for place in range(len(grid.points)) if (text := grid.contract(place))]
        body = form.read(GridBody, contract=contracts)
        if form.get("do") == "add_point":
            return _show(req, group, month)
        if entries := grid.entries():
            sent = list(entries.values())
            taken = entering.nominate_many(req.ctx, req.caller, sent, body.reason, partial=True)
            grid.note_refusals(entries, taken)
        if not form.failed:
            told = _told(taken) if taken else "No figure was changed, so nothing was sent."
            return req.done(link("/nominations", group=group, month=month), told)
    if form.errors and not form.problems:
        marked = f"{counted(len(form.errors), 'entry', 'entries')} marked below"
        form.problems.append(f"Not taken: {marked}. {_told(taken) if taken else ''}")
    return _show(req, group, month)


@router.post("/nominations/upload")
@allow(SUPPLIER, CONTROL)
def upload(req: Req, group: Id, month: MonthIn) -> Response:
    form = req.form
    with form.catching(no_file="file"):
        if not (files := form.files("file")):
            raise Refused("no_file", "Choose a file.")
        name, file = files[0]
        given = file_name(name), file.read()
        taken = sheets.nominate_file(req.ctx, req.caller, *given, form.read(UploadBody).reason)
        if not taken.refused:
            return req.done(link("/nominations", group=group, month=month), _told(taken))
        form.problems.append("Nothing in the file was taken.")
        form.problems += [
            f"{one.group}, {one.gas_day}, {one.point}: {one.detail}"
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
    schedule = lookup.schedule(req.ctx, req.caller, group, month)
    return Grid(schedule, form, [*form.all("point"), form.get("new_point")])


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
        suggestion=suggestion,
        deadline=next((one for one in deadlines if one.tariff == group.tariff), None),
    )


def _told(taken: Submission) -> str:
    parts = [
        f"{counted(taken.accepted, 'nomination')} accepted." * bool(taken.accepted),
        f"{counted(taken.waiting, 'nomination')} waiting for gas control." * bool(taken.waiting),
    ]
    return " ".join(filter(None, parts))
