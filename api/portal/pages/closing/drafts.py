"""The parts of a month's latest draft."""

from collections.abc import Callable
from typing import Literal

from fastapi import Response

from api.http.fields import MonthIn
from api.portal import Listed, Req, allow, new_router
from api.portal.pages.closing.remedies import remedy
from balancing.errors import NotFound
from balancing.services.closing import draft_review, month_status
from balancing.services.core.access import SETTLEMENT

router = new_router()
Part = Literal["statements", "bills", "holds", "estimated", "warnings", "flagged"]


@router.get("/close/parts")
@allow(SETTLEMENT)
def draft_part(req: Req, listed: Listed, month: MonthIn, part: Part = "statements") -> Response:
    asked, paging, search = (req.ctx, req.caller, month), listed.paging, listed.search or ""
    finders: dict[Part, Callable[[], object]] = {
        "statements": lambda: draft_review.beside_last_month(*asked, "statement", paging, search),
        "bills": lambda: draft_review.beside_last_month(*asked, "bill", paging, search),
        "holds": lambda: month_status.draft_holds(*asked, paging, search),
        "estimated": lambda: draft_review.estimated_for(*asked, paging) if req.waits else [],
        "warnings": lambda: month_status.draft_warnings(*asked, paging, search),
        "flagged": lambda: month_status.draft_flagged(*asked, paging),
    }
    try:
        rows = finders[part]()
    except NotFound:  # there is no draft, or it is no longer kept
        rows = None
    status = month_status.month_status(*asked)
    return req.show(
        "closing/draft.html", month=month, status=status, part=part, rows=rows, remedy=remedy
    )
