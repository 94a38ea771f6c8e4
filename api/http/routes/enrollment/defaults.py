"""The default watch, and gas control's decisions."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Day, Id, Text
from balancing.services.core.access import CONTROL, STAFF, SUPPLIER
from balancing.services.core.paging import Page, page_of
from balancing.services.enrollment import decisions, default_watch
from balancing.services.enrollment.decisions import Decision

router = new_router("Defaults")


class SetAsideBody(Body):
    gas_day: Day
    reason: Text


class NoLastResortBody(Body):
    reason: Text
    gas_day: Day | None = None
    meter: Id | None = None


@router.get("/default-watch")
@allow(SUPPLIER, *STAFF)
def groups_at_risk(ctx: Ctx, caller: Who, paging: Paged) -> Page[default_watch.Failure]:
    """Runs of failure days that could still become defaults."""
    return page_of(default_watch.groups_at_risk(ctx, caller), paging)


@router.get("/defaults")
@allow(SUPPLIER, *STAFF)
def list_defaults(ctx: Ctx, caller: Who, paging: Paged) -> Page[default_watch.DefaultView]:
    return default_watch.list_defaults(ctx, caller, paging)


@router.post("/groups/{group}/default/set-aside", status_code=201)
@allow(CONTROL)
def set_aside_default(ctx: Ctx, caller: Who, group: Id, body: SetAsideBody) -> Decision:
    """`gas_day` is the default's third day, or its first day without the supplier."""
    return decisions.set_aside(ctx, caller, group, body.gas_day, body.reason)


@router.get("/groups/{group}/default/set-aside-preview")
@allow(CONTROL)
def preview_set_aside(ctx: Ctx, caller: Who, group: Id, gas_day: Day) -> decisions.SetAsidePreview:
    """Whether the group would default again at once. It records nothing."""
    return decisions.preview_set_aside(ctx, caller, group, gas_day)


@router.post("/groups/{group}/default/confirm", status_code=201)
@allow(CONTROL)
def confirm_default(ctx: Ctx, caller: Who, group: Id, body: SetAsideBody) -> Decision:
    """A default before the go-live day did happen. The supplier and its customers are told."""
    return decisions.confirm(ctx, caller, group, body.gas_day, body.reason)


@router.post("/groups/{group}/default/no-last-resort", status_code=201)
@allow(CONTROL)
def no_last_resort(ctx: Ctx, caller: Who, group: Id, body: NoLastResortBody) -> Decision:
    return decisions.no_last_resort(ctx, caller, group, **dict(body))
