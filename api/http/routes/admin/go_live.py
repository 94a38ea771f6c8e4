"""The go-live day."""

from api.http import Ctx, Who, allow, new_router
from api.http.fields import Body, Day, Text
from balancing.services.admin import go_live
from balancing.services.admin.go_live import GoLive
from balancing.services.core.access import ADMIN, STAFF

router = new_router("Defaults")


class GoLiveBody(Body):
    go_live_day: Day
    reason: Text | None = None


@router.get("/go-live")
@allow(*STAFF)
def get_go_live(ctx: Ctx, caller: Who) -> GoLive:
    return go_live.get_go_live(ctx, caller)


@router.put("/go-live")
@allow(ADMIN)
def set_go_live(ctx: Ctx, caller: Who, body: GoLiveBody) -> GoLive:
    """From this gas day, a missing nomination is a failure, and the watch tells everyone."""
    return go_live.set_go_live(ctx, caller, body.go_live_day, body.reason)
