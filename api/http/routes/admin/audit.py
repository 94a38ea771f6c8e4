"""The audit log."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Id, Search
from balancing.services.admin import audit_log
from balancing.services.core.access import ADMIN
from balancing.services.core.paging import Page

router = new_router("Access")


@router.get("/audit")
@allow(ADMIN)
def read_audit_log(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    by: Id | None = None,
    subject: Id | None = None,
    search: Search | None = None,
) -> Page[audit_log.Change]:
    """Every change, newest first."""
    return audit_log.changes(ctx, caller, paging, by=by, subject=subject, search=search)
