"""Nominating in the month grid or from a file, and every version that was sent."""

from contextlib import suppress

from fastapi import Response

from api.http.fields import Body, Day, Id, MonthIn, Text
from api.http.routes.outlook import DegreeDaysIn
from api.portal import Listed, Nav, Visit, Visiting, allow, link, new_router
from api.portal.formats import counted
from api.portal.forms import Form
from api.portal.pages.supplier.grid import Grid
from api.portal.pages.supplier.groups import chosen, own_groups
from balancing.errors import Refused
from balancing.gasday import Month
from balancing.services.access import ADMIN, CONTROL, STAFF, SUPPLIER
from balancing.services.incoming.uploads import file_name
from balancing.services.nominations import entering, lookup, sheets
from balancing.services.nominations.entering import Submission
from balancing.services.nominations.versions import Status
from balancing.services.outlook import suggestions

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
    visit: Visiting,
    group: Id | None = None,
    month: MonthIn | None = None,
    suggested: bool = False,
    hdd: DegreeDaysIn | None = None,
) -> Response:
    return _show(visit, group, month or Month.of(visit.tomorrow), suggested, hdd)


@router.post("/nominations")
@allow(SUPPLIER, CONTROL)
def nominate(visit: Visiting, group: Id, month: MonthIn) -> Response:
    form, taken = visit.form, None
    with form.catching():
        grid = _grid(visit, group, month)
        contracts = [text for place in range(len(grid.points)) if (text := grid.contract(place))]
        body = form.read(GridBody, contract=contracts)
        if form.get("do") == "add_point":
            return _show(visit, group, month)
        if entries := grid.entries():
            sent = list(entries.values())
            taken = entering.nominate_many(visit.ctx, visit.caller, sent, body.reason, partial=True)
            grid.note_refusals(entries, taken)
        if not form.failed:
            told = _told(taken) if taken else "No figure was changed, so nothing was sent."
            return visit.done(link("/nominations", group=group, month=month), told)
    if form.errors and not form.problems:
        marked = f"{counted(len(form.errors), 'entry', 'entries')} marked below"
        form.problems.append(f"Not taken: {marked}. {_told(taken) if taken else ''}")
    return _show(visit, group, month)


@router.post("/nominations/upload")
@allow(SUPPLIER, CONTROL)
def upload(visit: Visiting, group: Id, month: MonthIn) -> Response:
    form = visit.form
    with form.catching(no_file="file"):
        if not (files := form.files("file")):
            raise Refused("no_file", "Choose a file.")
        name, file = files[0]
        given = file_name(name), file.read()
        taken = sheets.nominate_file(visit.ctx, visit.caller, *given, form.read(UploadBody).reason)
        if not taken.refused:
            return visit.done(link("/nominations", group=group, month=month), _told(taken))
        form.problems.append("Nothing in the file was taken.")
        form.problems += [
            f"{one.group}, {one.gas_day}, {one.point}: {one.detail}"
            for one in taken.nominations
            if one.reason != "with_others"
        ][:31]
    return _show(visit, group, month)


@router.get("/nominations/history")
@allow(SUPPLIER, *STAFF)
def history(
    visit: Visiting,
    listed: Listed,
    group: Id | None = None,
    gas_day: Day | None = None,
    status: Status | None = None,
) -> Response:
    found = lookup.list_nominations(
        *(visit.ctx, visit.caller, listed.paging),
        group=group,
        first_day=gas_day,
        last_day=gas_day,
        status=status,
    )
    return visit.show(
        "supplier/history.html", versions=found, groups=own_groups(visit), gas_day=gas_day
    )


def _grid(visit: Visit, group: str, month: Month) -> Grid:
    form = visit.form if visit.form.name == "grid" else Form()
    schedule = lookup.schedule(visit.ctx, visit.caller, group, month)
    return Grid(schedule, form, [*form.all("point"), form.get("new_point")])


def _show(
    visit: Visit, name: str | None, month: Month, suggested: bool = False, hdd: int | None = None
) -> Response:
    group, groups = chosen(visit, name)
    if group is None:
        return visit.show("supplier/no_groups.html", title="Nominations")
    grid, suggestion = _grid(visit, group.group, month), None
    if suggested:
        with suppress(Refused):
            suggestion = suggestions.suggest(visit.ctx, visit.caller, group.group, hdd)
            grid.fill(suggestion.gas_day, suggestion.points)
    deadlines = lookup.deadlines(visit.ctx, visit.caller)
    return visit.show(
        "supplier/grid.html",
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
