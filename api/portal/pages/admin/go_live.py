"""The go-live day."""

from fastapi import Response

from api.http.routes.admin.go_live import GoLiveBody
from api.portal import Nav, Req, allow, new_router
from balancing.services.admin import go_live
from balancing.services.core.access import ADMIN

router = new_router()
NAV = [Nav("Admin", "Go-live day", "/go-live", 30)]


@router.get("/go-live")
@allow(ADMIN)
def go_live_form(req: Req) -> Response:
    return req.show("admin/go_live.html", day=go_live.get_go_live(req.ctx, req.caller).go_live_day)


@router.post("/go-live")
@allow(ADMIN)
def set_go_live(req: Req) -> Response:
    with req.form.catching(reason_needed="reason"):
        asked = req.form.read(GoLiveBody)
        go_live.set_go_live(req.ctx, req.caller, asked.go_live_day, asked.reason)
        return req.done("/go-live", "The go-live day is saved.")
    return go_live_form(req)
