"""The register of groups, and the read schedule."""

from functools import partial

from fastapi import Response

from api.http.fields import Body, Day, Id
from api.http.routes.enrollment.enrollment import ReadCycleBody
from api.http.routes.records.register import GroupBody
from api.portal import Listed, Nav, Req, allow, formats, link, new_router
from api.portal.pages.core.editing import new_id
from api.portal.pages.records.saving import saved
from balancing.services.core.access import ADMIN, SETTLEMENT, STAFF
from balancing.services.enrollment import profiles
from balancing.services.imports import withdrawals
from balancing.services.records import changes, register
from balancing.services.records.register import Group

router = new_router()
NAV = [Nav("Records", "Groups", "/groups", 10)]


class CycleBody(ReadCycleBody):
    read_cycle: Id


class SupplierBody(Body):
    supplier: Id
    effective: Day


@router.get("/groups")
@allow(*STAFF)
def groups(req: Req, listed: Listed, edit: Id | None = None) -> Response:
    ctx, caller = req.ctx, req.caller
    return req.show(
        "records/groups.html",
        groups=register.list_groups(ctx, caller, listed.paging, search=listed.search),
        history=register.group_history(ctx, caller, edit) if edit else [],
    )


@router.post("/groups")
@allow(ADMIN)
def save_group(req: Req, listed: Listed, edit: Id | None = None) -> Response:
    """With no `edit`, it adds one. Otherwise it corrects a mistake in one of the group's rows."""
    with req.form.catching(taken="id", rebill="rebill"):
        body = req.form.read(GroupBody)
        name = edit or new_id(req, register.get_group)
        if edit and req.form.get("withdraw"):
            key = {"group": name, "effective": str(body.effective or "")}
            withdrawals.withdraw_row(req.ctx, req.caller, "groups", key, body.reason or "")
            return req.done("/groups", "The change is withdrawn.")
        row = Group(name, body.supplier, body.tariff, body.external, body.effective)
        save = partial(register.save_group, req.ctx, req.caller, row, body.reason)
        return saved(req, save, "/groups", f"Group {name} is saved.")
    return groups(req, listed, edit)


@router.post("/groups/supplier")
@allow(ADMIN)
def change_supplier(req: Req, listed: Listed, group: Id) -> Response:
    with req.form.catching(inside_month="effective", rebill="rebill"):
        body = req.form.read(SupplierBody)
        save = partial(
            changes.change_supplier, req.ctx, req.caller, group, body.supplier, body.effective
        )
        told = f"Group {group} passes to {body.supplier} on {formats.day(body.effective)}."
        return saved(req, save, link("/groups", edit=group), told)
    return groups(req, listed, group)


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
