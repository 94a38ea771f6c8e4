"""The default watch, and gas control's decisions about a default."""

from typing import Literal

from fastapi import Response

from api.http.fields import Body, Day, Id, Text
from api.portal import Listed, Nav, Req, allow, new_router
from balancing.services.admin.go_live import get_go_live
from balancing.services.core.access import ADMIN, CONTROL, SETTLEMENT
from balancing.services.enrollment import decisions, default_watch

router = new_router()
NAV = [
    Nav("Gas control", "Default watch", "/defaults", 40, only=(CONTROL, ADMIN)),
    Nav("Settlement", "Default watch", "/defaults", 80, only=(SETTLEMENT,)),
]


class Decision(Body):
    decision: Literal["set_aside", "confirm", "no_last_resort"]
    group: Id
    gas_day: Day
    reason: Text
    meter: Id | None = None


@router.get("/defaults")
@allow(CONTROL, SETTLEMENT)
def watch_page(req: Req, listed: Listed) -> Response:
    return req.show(
        "enrollment/defaults.html",
        failures=default_watch.groups_at_risk(req.ctx, req.caller),
        defaults=default_watch.list_defaults(req.ctx, req.caller, listed.paging),
        go_live_day=get_go_live(req.ctx, req.caller).go_live_day,
    )


@router.get("/defaults/set-aside")
@allow(CONTROL)
def set_aside_form(req: Req, group: Id, gas_day: Day) -> Response:
    preview = decisions.preview_set_aside(req.ctx, req.caller, group, gas_day)
    return req.show("enrollment/set_aside.html", preview=preview)


@router.post("/defaults")
@allow(CONTROL)
def decide(req: Req, listed: Listed) -> Response:
    ctx, caller = req.ctx, req.caller
    with req.form.catching():
        asked = req.form.read(Decision)
        if asked.decision == "set_aside":
            decisions.set_aside(ctx, caller, asked.group, asked.gas_day, asked.reason)
            return req.done("/defaults", f"The default of {asked.group} is set aside.")
        if asked.decision == "confirm":
            decisions.confirm(ctx, caller, asked.group, asked.gas_day, asked.reason)
            return req.done("/defaults", f"The default of {asked.group} is confirmed.")
        decisions.no_last_resort(
            ctx, caller, asked.group, asked.reason, gas_day=asked.gas_day, meter=asked.meter
        )
        return req.done("/defaults", "Recorded: company supply takes the place of last resort.")
    return watch_page(req, listed)
