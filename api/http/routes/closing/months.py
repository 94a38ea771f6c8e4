"""Closing a month."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Day, Id, MonthIn, Search, Text
from balancing.services.closing import month_end, month_status
from balancing.services.closing.review import ReviewItem
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Page, page_of
from balancing.services.tasks.queue import TaskRecord
from balancing.services.tasks.results import Finding

router = new_router("Month end")


class DraftBody(Body):
    as_of: Day | None = None
    estimate: bool = True


class IssueBody(Body):
    estimate: bool = False
    reason: Text | None = None
    strict: bool = False  # issue nothing unless every item of the review is acknowledged


class AcknowledgementBody(Body):
    keys: list[Id]


@router.get("/months/{month}")
@allow(SETTLEMENT)
def get_month(ctx: Ctx, caller: Who, month: MonthIn) -> month_status.MonthStatus:
    """Its deadlines, its latest draft and its runs."""
    return month_status.month_status(ctx, caller, month)


@router.post("/months/{month}/draft", status_code=202)
@allow(SETTLEMENT)
def draft(ctx: Ctx, caller: Who, month: MonthIn, body: DraftBody | None = None) -> TaskRecord:
    return month_end.start_draft(ctx, caller, month, **dict(body or DraftBody()))


@router.get("/months/{month}/draft/statements")
@allow(SETTLEMENT)
def draft_statements(
    ctx: Ctx, caller: Who, month: MonthIn, paging: Paged, search: Search = ""
) -> Page[month_status.DraftStatement]:
    return month_status.draft_statements(ctx, caller, month, paging, search)


@router.get("/months/{month}/draft/bills")
@allow(SETTLEMENT)
def draft_bills(
    ctx: Ctx, caller: Who, month: MonthIn, paging: Paged, search: Search = ""
) -> Page[month_status.DraftBill]:
    return month_status.draft_bills(ctx, caller, month, paging, search)


@router.get("/months/{month}/draft/holds")
@allow(SETTLEMENT)
def draft_holds(
    ctx: Ctx, caller: Who, month: MonthIn, paging: Paged, search: Search = ""
) -> Page[month_status.Hold]:
    return month_status.draft_holds(ctx, caller, month, paging, search)


@router.get("/months/{month}/draft/warnings")
@allow(SETTLEMENT)
def draft_warnings(
    ctx: Ctx, caller: Who, month: MonthIn, paging: Paged, search: Search = ""
) -> Page[Finding]:
    return month_status.draft_warnings(ctx, caller, month, paging, search)


@router.get("/months/{month}/draft/arrivals")
@allow(SETTLEMENT)
def draft_arrivals(
    ctx: Ctx, caller: Who, month: MonthIn, paging: Paged
) -> Page[month_status.Arrival]:
    """What had arrived for the draft, by table and day."""
    return page_of(month_status.draft_arrivals(ctx, caller, month), paging)


@router.get("/months/{month}/draft/review")
@allow(SETTLEMENT)
def draft_review(ctx: Ctx, caller: Who, month: MonthIn, paging: Paged) -> Page[ReviewItem]:
    """What to look at before issuing."""
    return page_of(month_status.draft_review(ctx, caller, month), paging)


@router.post("/months/{month}/draft/review/acknowledgements")
@allow(SETTLEMENT)
def acknowledge_review(
    ctx: Ctx, caller: Who, month: MonthIn, body: AcknowledgementBody, paging: Paged
) -> Page[ReviewItem]:
    return page_of(month_status.acknowledge(ctx, caller, month, body.keys), paging)


@router.post("/months/{month}/issue", status_code=202)
@allow(SETTLEMENT)
def issue(ctx: Ctx, caller: Who, month: MonthIn, body: IssueBody | None = None) -> TaskRecord:
    """Asked again, it issues adjustments only, or nothing."""
    return month_end.start_issue(ctx, caller, month, **dict(body or IssueBody()))


@router.get("/runs")
@allow(SETTLEMENT)
def list_runs(ctx: Ctx, caller: Who, paging: Paged) -> Page[month_status.RunRecord]:
    return month_status.list_runs(ctx, caller, paging)


@router.post("/verifications", status_code=202)
@allow(SETTLEMENT)
def verify(ctx: Ctx, caller: Who) -> TaskRecord:
    """Work out again all that was issued, and compare."""
    return month_end.start_verify(ctx, caller)


@router.post("/late-charges", status_code=202)
@allow(SETTLEMENT)
def charge_late_bills(ctx: Ctx, caller: Who) -> TaskRecord:
    """Charge each bill that was not paid in time, once. Record payments first."""
    return month_end.start_late_charges(ctx, caller)
