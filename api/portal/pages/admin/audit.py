"""The audit log."""

from fastapi import Response

from api.http.fields import Id
from api.portal import Listed, Nav, Req, allow, new_router
from balancing.services.admin import audit_log
from balancing.services.core.access import ADMIN

router = new_router()
NAV = [Nav("Admin", "Audit log", "/audit", 20)]


@router.get("/audit")
@allow(ADMIN)
def audit(req: Req, listed: Listed, by: Id | None = None, subject: Id | None = None) -> Response:
    found = audit_log.changes(
        req.ctx, req.caller, listed.paging, by=by, subject=subject, search=listed.search
    )
    return req.show("admin/audit.html", changes=found, by=by, subject=subject)
