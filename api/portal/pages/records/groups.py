"""The register of groups, and the read schedule."""

from fastapi import Response

from api.http.fields import Id
from api.http.routes.enrollment.enrollment import ReadCycleBody
from api.http.routes.records.register import GroupBody
from api.portal import Listed, Nav, Req, allow, new_router
from api.portal.pages.core.editing import new_id
from balancing.services.core.access import ADMIN, SETTLEMENT, STAFF
from balancing.services.enrollment import profiles
from balancing.services.records import register
from balancing.services.records.register import Group

router = new_router()
NAV = [Nav("Records", "Groups", "/groups", 10)]


class CycleBody(ReadCycleBody):
    read_cycle: Id


@router.get("/groups")
@allow(*STAFF)
def groups(req: Req, listed: Listed, edit: Id | None = None) -> Response:
    ctx, caller = req.ctx, req.caller
    return req.show(
        "records/groups.html",
        groups=register.list_groups(ctx, caller, listed.paging, search=listed.search),
        edited=register.get_group(ctx, caller, edit) if edit else None,
    )


@router.post("/groups")
@allow(ADMIN)
def save_group(req: Req, listed: Listed, edit: Id | None = None) -> Response:
    with req.form.catching(taken="id"):
        body = req.form.read(GroupBody)
        name = edit or new_id(req, register.get_group)
        saved = Group(name, body.supplier, body.tariff, body.external)
        register.save_group(req.ctx, req.caller, saved, body.reason)
        return req.done("/groups", f"Group {name} is saved.")
    return groups(req, listed, edit)


@router.get("/meters/read-cycles")
@allow(*STAFF)
def read_cycles(req: Req, listed: Listed, edit: Id | None = None) -> Response:
    found = profiles.list_read_cycles(req.ctx, req.caller, listed.paging)
    edited = next((one for one in found.items if one.read_cycle == edit), None)
    return req.show("records/read_cycles.html", cycles=found, edited=edited)


@router.post("/meters/read-cycles")
@allow(SETTLEMENT)
def save_read_cycle(req: Req, listed: Listed) -> Response:
    form = req.form
    with form.catching(no_days="days", unknown_meter="meters"):
        days = form.get("days").replace(",", " ").split()
        meters = [line for line in form.get("meters").splitlines() if line.strip()]
        body = form.read(CycleBody, days=days, meters=meters)
        profiles.save_read_cycle(req.ctx, req.caller, body.read_cycle, body.days, body.meters)
        return req.done("/meters/read-cycles", f"Cycle {body.read_cycle} is saved.")
    return read_cycles(req, listed)
