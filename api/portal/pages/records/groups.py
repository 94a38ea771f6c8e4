"""The register of groups, and the read schedule."""

from fastapi import Response

from api.http.fields import Id
from api.http.routes.enrollment import ReadCycleBody
from api.http.routes.register import GroupBody
from api.portal import Listed, Nav, Visiting, allow, new_router
from api.portal.pages.records.editing import new_id
from balancing.services import register
from balancing.services.access import ADMIN, SETTLEMENT, STAFF
from balancing.services.enrollment import profiles
from balancing.services.register import Group

router = new_router()
NAV = [Nav("Records", "Groups", "/groups", 10)]


class CycleBody(ReadCycleBody):
    read_cycle: Id


@router.get("/groups")
@allow(*STAFF)
def groups(visit: Visiting, listed: Listed, edit: Id | None = None) -> Response:
    ctx, caller = visit.ctx, visit.caller
    return visit.show(
        "records/groups.html",
        groups=register.list_groups(ctx, caller, listed.paging, search=listed.search),
        edited=register.get_group(ctx, caller, edit) if edit else None,
    )


@router.post("/groups")
@allow(ADMIN)
def save_group(visit: Visiting, listed: Listed, edit: Id | None = None) -> Response:
    with visit.form.catching(taken="id"):
        body = visit.form.read(GroupBody)
        name = edit or new_id(visit, register.get_group)
        saved = Group(name, body.supplier, body.tariff, body.external)
        register.save_group(visit.ctx, visit.caller, saved, body.reason)
        return visit.done("/groups", f"Group {name} is saved.")
    return groups(visit, listed, edit)


@router.get("/meters/read-cycles")
@allow(*STAFF)
def read_cycles(visit: Visiting, listed: Listed, edit: Id | None = None) -> Response:
    found = profiles.list_read_cycles(visit.ctx, visit.caller, listed.paging)
    edited = next((one for one in found.items if one.read_cycle == edit), None)
    return visit.show("records/read_cycles.html", cycles=found, edited=edited)


@router.post("/meters/read-cycles")
@allow(SETTLEMENT)
def save_read_cycle(visit: Visiting, listed: Listed) -> Response:
    form = visit.form
    with form.catching(no_days="days", unknown_meter="meters"):
        days = form.get("days").replace(",", " ").split()
        meters = [line for line in form.get("meters").splitlines() if line.strip()]
        body = form.read(CycleBody, days=days, meters=meters)
        profiles.save_read_cycle(visit.ctx, visit.caller, body.read_cycle, body.days, body.meters)
        return visit.done("/meters/read-cycles", f"Cycle {body.read_cycle} is saved.")
    return read_cycles(visit, listed)
