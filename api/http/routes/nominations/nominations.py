"""Nominations, estimates and the pipeline's confirmations."""

from typing import Annotated, Literal

from fastapi import Form, UploadFile
from pydantic import Field

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Day, DthIn, Id, MonthIn, Serial, Text
from api.http.problems import ManyRefused
from api.http.requests import uploaded
from api.http.routing import given_key
from balancing.services.core.access import CONTROL, STAFF, SUPPLIER
from balancing.services.core.paging import Page
from balancing.services.nominations import confirming, deciding, entering, estimates, lookup, sheets
from balancing.services.nominations.entering import MOST_AT_ONCE, Entry, Submission
from balancing.services.nominations.versions import Nomination, Status

router = new_router("Nominations")
Cycle = Literal["timely", "evening", "id1", "id2", "id3"]


class PointDay(Body):
    group: Id
    gas_day: Day
    point: Id
    dth: DthIn
    cycle: Cycle | None = None


class NominationBody(PointDay):
    contract: Id | None = None
    if_version: Id | None = None
    reason: Text | None = None


class RangeBody(PointDay):
    last_day: Day | None = None
    contract: Id | None = None
    if_version: Id | None = None


class BulkBody(Body):
    nominations: Annotated[list[RangeBody], Field(min_length=1, max_length=MOST_AT_ONCE)]
    reason: Text | None = None
    partial: bool = False


class DecisionBody(Body):
    decision: Literal["accept", "refuse"]
    reason: Text | None = None


class EstimateBody(Body):
    daily_dth: DthIn
    days: dict[Day, DthIn] = Field(default_factory=dict, max_length=31)
    reason: Text | None = None


class ConfirmationBody(PointDay):
    contract: Id | None = None
    reason: Text | None = None


class ConfirmationsBody(Body):
    rows: Annotated[list[ConfirmationBody], Field(min_length=1, max_length=MOST_AT_ONCE)]


@router.post("/nominations", status_code=201)
@allow(SUPPLIER, CONTROL, keeps_key=True)
def nominate(ctx: Ctx, caller: Who, body: NominationBody) -> Nomination:
    """The server's clock picks the cycle. With a `reason`, gas control can enter a late one."""
    entry = Entry(**{name: value for name, value in body if name != "reason"})
    return entering.nominate(ctx, caller, entry, body.reason, given_key())


@router.post("/nominations/bulk", status_code=201)
@allow(SUPPLIER, CONTROL)
def nominate_many(ctx: Ctx, caller: Who, body: BulkBody) -> Submission:
    """Several points, days or ranges: all or none, unless `partial`."""
    entries = [Entry(**dict(one)) for one in body.nominations]
    return _kept(entering.nominate_many(ctx, caller, entries, body.reason, partial=body.partial))


@router.post("/nominations/upload", status_code=201)
@allow(SUPPLIER, CONTROL)
def nominate_file(
    ctx: Ctx,
    caller: Who,
    file: UploadFile,
    reason: Annotated[Text | None, Form()] = None,
    partial: Annotated[bool, Form()] = False,
) -> Submission:
    """The same as in bulk, from a CSV file or a workbook."""
    given = uploaded(file)
    return _kept(sheets.nominate_file(ctx, caller, *given, reason, partial=partial))


@router.get("/nominations")
@allow(SUPPLIER, *STAFF)
def list_nominations(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    group: Id | None = None,
    first_day: Day | None = None,
    last_day: Day | None = None,
    status: Status | None = None,
    reason: Id | None = None,
) -> Page[Nomination]:
    """Every version, newest first. `status=waiting` lists those that need a decision."""
    return lookup.list_nominations(
        ctx,
        caller,
        paging,
        group=group,
        first_day=first_day,
        last_day=last_day,
        status=status,
        reason=reason,
    )


@router.post("/nominations/{nomination}/decision")
@allow(CONTROL)
def decide(ctx: Ctx, caller: Who, nomination: Serial, body: DecisionBody) -> list[Nomination]:
    """It decides all that waits for the same group and gas day."""
    return deciding.decide(ctx, caller, nomination, body.decision == "accept", body.reason)


@router.get("/groups/{group}/schedule")
@allow(SUPPLIER, *STAFF)
def schedule(ctx: Ctx, caller: Who, group: Id, month: MonthIn) -> lookup.Schedule:
    """What is nominated, confirmed, scheduled and delivered, by day and point."""
    return lookup.schedule(ctx, caller, group, month)


@router.get("/deadlines")
@allow(SUPPLIER, *STAFF)
def deadlines(ctx: Ctx, caller: Who) -> list[lookup.Deadline]:
    return lookup.deadlines(ctx, caller)


@router.post("/confirmations", status_code=201)
@allow(*STAFF)
def confirm(ctx: Ctx, caller: Who, body: ConfirmationsBody) -> list[confirming.Confirmed]:
    """What the pipeline confirmed. The lesser of that and the nomination is scheduled."""
    return confirming.confirm(ctx, caller, [confirming.Confirmation(**dict(r)) for r in body.rows])


@router.put("/groups/{group}/estimates/{month}")
@allow(SUPPLIER, CONTROL)
def file_estimate(
    ctx: Ctx, caller: Who, group: Id, month: MonthIn, body: EstimateBody
) -> estimates.Estimate:
    return estimates.file_estimate(ctx, caller, group, month, **dict(body))


@router.get("/groups/{group}/estimates")
@allow(SUPPLIER, *STAFF)
def estimate_history(
    ctx: Ctx, caller: Who, group: Id, paging: Paged, month: MonthIn | None = None
) -> Page[estimates.Estimate]:
    return estimates.estimate_history(ctx, caller, group, month, paging)


@router.get("/estimates")
@allow(SUPPLIER, *STAFF)
def estimate_statuses(
    ctx: Ctx, caller: Who, month: MonthIn, paging: Paged
) -> Page[estimates.EstimateStatus]:
    """When each group's estimate is due, and what is on file."""
    return estimates.estimate_statuses(ctx, caller, month, paging)


def _kept(submission: Submission) -> Submission:
    """A submission of which nothing was taken is an error, so that no client overlooks it."""
    if submission.accepted or submission.waiting:
        return submission
    errors = [
        {"group": one.group, "gas_day": str(one.gas_day), "point": one.point}
        | {"reason": str(one.reason), "detail": str(one.detail)}
        for one in submission.nominations
        if one.reason != "with_others"
    ]
    raise ManyRefused(errors)
