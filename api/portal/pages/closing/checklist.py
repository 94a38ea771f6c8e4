"""The month-close checklist, and the work that it starts."""

from contextlib import suppress

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import MonthIn, Serial
from api.http.routes.closing.months import IssueBody
from api.portal import Nav, Req, RequestContext, allow, link, new_router
from api.portal.pages.closing.remedies import remedy
from balancing.errors import NotFound, Refused
from balancing.gasday import DAY, Month
from balancing.services.closing import draft_review, month_end, month_status
from balancing.services.closing.review import ReviewItem
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Paging
from balancing.services.documents import downloads
from balancing.services.imports import uploads
from balancing.services.tasks import queue
from balancing.services.tasks.queue import TaskRecord

router = new_router()
NAV = [Nav("Settlement", "Month close", "/close", 10)]
FIRST_FEW = Paging(5)


@router.get("/close")
@allow(SETTLEMENT)
def checklist(req: Req, month: MonthIn | None = None, task: Serial | None = None) -> Response:
    """`task` is the work that was just asked for, whose outcome leads the page."""
    ctx, caller, month = req.ctx, req.caller, month or req.month - 1
    status = month_status.month_status(ctx, caller, month)
    latest = queue.list_tasks(ctx, caller, Paging(1), subject=str(month)).items
    tasks = [one for one in latest if one.state != "done" and one.id != task]
    if task:
        tasks.insert(0, queue.get_task(ctx, caller, task))
    holds: list[month_status.Hold] = []
    arrivals: list[month_status.Arrival] = []
    review: list[ReviewItem] | None = None
    flagged = None
    with suppress(NotFound):  # there is no draft, or it is no longer kept
        holds = month_status.draft_holds(ctx, caller, month, FIRST_FEW).items
        flagged = month_status.draft_flagged(ctx, caller, month, Paging(1)).total
        arrivals = month_status.draft_arrivals(ctx, caller, month)
        review = month_status.draft_review(ctx, caller, month)
    issued, before = (
        {total.subject: total for total in draft_review.issued_totals(ctx, caller, each)}
        for each in (month, month - 1)
    )
    return req.show(
        "closing/checklist.html",
        month=month,
        status=status,
        tasks=tasks,
        holds=holds,
        flagged=flagged,
        arrivals=arrivals,
        review=review,
        issued=issued,
        before=before,
        remedy=remedy,
    )


def start_draft(req: RequestContext, month: Month, estimate: bool = True) -> TaskRecord:
    """A month under way is drafted through its last whole gas day."""
    yesterday = req.gas_day - DAY
    if yesterday < month.first_day:
        raise Refused("not_begun", f"No gas day of {month} is over yet.")
    as_of = yesterday if yesterday < month.last_day else None
    return month_end.start_draft(req.ctx, req.caller, month, as_of=as_of, estimate=estimate)


def draft_again(req: RequestContext, month: Month) -> None:
    """After new inputs, with or without estimates as the time before."""
    if month.first_day < req.gas_day:
        earlier = queue.list_tasks(req.ctx, req.caller, Paging(1), kind="draft", subject=str(month))
        start_draft(req, month, all(one.arguments["estimate"] for one in earlier.items))


@router.post("/close/upload")
@allow(SETTLEMENT, upload=True)
def upload(req: Req, month: MonthIn) -> Response:
    with req.form.catching(no_files="files"):
        files = req.form.files("files")
        task = uploads.start_import(req.ctx, req.caller, files, preview=True)
        draft_again(req, month)
        return req.done(link("/close", month=month, task=task.id))
    return checklist(req, month)


@router.post("/close/draft")
@allow(SETTLEMENT)
def draft(req: Req, month: MonthIn) -> Response:
    with req.form.catching():
        start_draft(req, month, bool(req.form.get("estimate")))
        return req.done(link("/close", month=month))
    return checklist(req, month)


@router.post("/close/review")
@allow(SETTLEMENT)
def acknowledge(req: Req, month: MonthIn) -> Response:
    with req.form.catching():
        if not (keys := req.form.all("key")):
            raise Refused("nothing_ticked", "Tick each item that you have looked at.")
        month_status.acknowledge(req.ctx, req.caller, month, keys)
        return req.done(f"{link('/close', month=month)}#review")
    return checklist(req, month)


@router.post("/close/issue")
@allow(SETTLEMENT)
def issue(req: Req, month: MonthIn) -> Response:
    with req.form.catching():
        body = req.form.read(IssueBody).model_copy(update={"strict": True})
        task = month_end.start_issue(req.ctx, req.caller, month, **dict(body))
        return req.done(link("/close", month=month, task=task.id))
    return checklist(req, month)


@router.get("/close/workbook")
@allow(SETTLEMENT)
def workbook(req: Req, month: MonthIn) -> Response:
    return attachment(downloads.month_workbook(req.ctx, req.caller, month))
