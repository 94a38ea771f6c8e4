"""The default watch, and gas control's decisions about a default."""

from typing import Literal

from fastapi import Response

from api.http.fields import Body, Day, Id, Text
from api.portal import Listed, Nav, Req, allow, new_router
from balancing.services.core.access import CONTROL
from balancing.services.enrollment import decisions
from balancing.services.enrollment import default_watch as watch

router = new_router()
NAV = [Nav("Gas control", "Default watch", "/defaults", 40)]


class Decision(Body):
    decision: Literal["set_aside", "no_last_resort"]
    group: Id
    gas_day: Day
    reason: Text
    meter: Id | None = None


@router.get("/defaults")
@allow(CONTROL)
def default_watch(req: Req, listed: Listed) -> Response:
    return req.show(
        "enrollment/defaults.html",
        failures=watch.groups_at_risk(req.ctx, req.caller),
        defaults=watch.list_defaults(req.ctx, req.caller, listed.paging),
    )


@router.post("/defaults")
@allow(CONTROL)
def decide(req: Req, listed: Listed) -> Response:
    ctx, caller = req.ctx, req.caller
    with req.form.catching():
        asked = req.form.read(Decision)
        if asked.decision == "set_aside":
            decisions.set_aside(ctx, caller, asked.group, asked.gas_day, asked.reason)
            return req.done("/defaults", f"The default of {asked.group} is set aside.")
        decisions.no_last_resort(
            ctx, caller, asked.group, asked.reason, gas_day=asked.gas_day, meter=asked.meter
        )
        return req.done("/defaults", "Recorded: company supply takes the place of last resort.")
    return default_watch(req, listed)
