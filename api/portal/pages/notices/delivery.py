"""Alarms, the messages that have not got through, and sending one again."""

from fastapi import Response

from api.http.fields import Body, Serial
from api.portal import Listed, Nav, Req, allow, new_router
from balancing.services.core.access import CONTROL
from balancing.services.notices import channels, resending

router = new_router()
NAV = [Nav("Gas control", "Delivery", "/delivery", 80)]


class Chosen(Body):
    notice: Serial


@router.get("/delivery")
@allow(CONTROL)
def delivery(req: Req, listed: Listed) -> Response:
    return req.show(
        "notices/delivery.html",
        state=channels.outbox_state(req.ctx, req.caller),
        messages=resending.undelivered(req.ctx, req.caller, listed.paging),
    )


@router.get("/delivery/alarms")
@allow(CONTROL)
def alarms(req: Req) -> Response:
    """The part that each of gas control's pages renews."""
    return req.show("notices/alarms.html")


@router.post("/delivery/resend")
@allow(CONTROL)
def resend(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        log = resending.resend(req.ctx, req.caller, req.form.read(Chosen).notice)
        return req.back("/delivery", f"The notice is on its way to {log.notice.party} again.")
    return delivery(req, listed)
