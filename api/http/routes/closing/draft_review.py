"""Looking over a month before it is issued."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import MonthIn, Search
from balancing.services.closing import draft_review
from balancing.services.closing.draft_review import BesideLastMonth, IssuedTotal, Subject
from balancing.services.closing.month_status import Hold
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Page

router = new_router("Month end")


@router.get("/months/{month}/issued")
@allow(SETTLEMENT)
def issued_totals(ctx: Ctx, caller: Who, month: MonthIn) -> list[IssuedTotal]:
    return draft_review.issued_totals(ctx, caller, month)


@router.get("/months/{month}/draft/beside-last-month")
@allow(SETTLEMENT)
def draft_beside_last_month(
    ctx: Ctx,
    caller: Who,
    month: MonthIn,
    paging: Paged,
    subject: Subject = "statement",
    search: Search | None = None,
) -> Page[BesideLastMonth]:
    """The largest adjustment first, then the largest change."""
    return draft_review.beside_last_month(ctx, caller, month, subject, paging, search)


@router.get("/months/{month}/draft/estimated")
@allow(SETTLEMENT)
def draft_estimated(ctx: Ctx, caller: Who, month: MonthIn, paging: Paged) -> Page[Hold]:
    """What rests on an estimate, and the usage that it lacks."""
    return draft_review.estimated_for(ctx, caller, month, paging)
