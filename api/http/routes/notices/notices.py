"""Notices, and the state of the outbox and the timetable."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Id, Serial, Text
from balancing.services.core.access import CONTROL, ROLES, STAFF
from balancing.services.core.paging import Page
from balancing.services.notices import channels, inbox, resending
from balancing.services.notices.inbox import NoticeLog, Posted
from balancing.services.notices.posting import Holder
from balancing.services.tasks import job_runs

router = new_router("Notices")


class CallBody(Body):
    answered: bool
    note: Text | None = None


@router.get("/notices")
@allow(*ROLES)
def list_notices(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    unacknowledged: bool = False,
    topic: Id | None = None,
    reference: Id | None = None,
    holder: Holder | None = None,
    party: Id | None = None,
) -> Page[Posted]:
    """The caller's own, newest first. Staff can name a holder or party to see others'."""
    return inbox.list_notices(
        ctx,
        caller,
        paging,
        unacknowledged=unacknowledged,
        topic=topic,
        reference=reference,
        holder=holder,
        party=party,
    )


@router.get("/notices/{notice}")
@allow(*ROLES)
def notice_log(ctx: Ctx, caller: Who, notice: Serial) -> NoticeLog:
    return inbox.notice_log(ctx, caller, notice)


@router.post("/notices/{notice}/acknowledge")
@allow(*ROLES)
def acknowledge_notice(ctx: Ctx, caller: Who, notice: Serial) -> Posted:
    return inbox.acknowledge(ctx, caller, notice)


@router.post("/notices/{notice}/calls", status_code=201)
@allow(CONTROL)
def log_call(ctx: Ctx, caller: Who, notice: Serial, body: CallBody) -> Posted:
    return inbox.log_call(ctx, caller, notice, answered=body.answered, note=body.note)


@router.post("/notices/{notice}/resend")
@allow(CONTROL)
def resend_notice(ctx: Ctx, caller: Who, notice: Serial) -> NoticeLog:
    """To every contact that its recipient now has. Later notices of orders follow it."""
    return resending.resend(ctx, caller, notice)


@router.get("/outbox/undelivered")
@allow(*STAFF)
def undelivered(ctx: Ctx, caller: Who, paging: Paged) -> Page[resending.Undelivered]:
    return resending.undelivered(ctx, caller, paging)


@router.get("/outbox")
@allow(*STAFF)
def outbox_state(ctx: Ctx, caller: Who) -> channels.OutboxState:
    return channels.outbox_state(ctx, caller)


@router.get("/jobs")
@allow(*STAFF)
def list_jobs(ctx: Ctx, caller: Who) -> list[job_runs.JobReport]:
    return job_runs.job_reports(ctx, caller)
