"""What-ifs and parallel runs. Each is a task, and changes nothing in the books."""

from typing import Annotated

from fastapi import Form, UploadFile

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, CentsIn, Day, Id, MonthIn, Search, Serial
from balancing.documents.explain.explanation import Explanation
from balancing.services.comparisons import reports, tasks
from balancing.services.comparisons.reports import ParallelRunReport, WhatIfReport
from balancing.services.comparisons.tasks import Uploads
from balancing.services.core.access import SETTLEMENT, Caller
from balancing.services.core.context import Context
from balancing.services.tasks.queue import TaskRecord

router = new_router("Comparisons")


class WhatIfOptions(Body):
    month: MonthIn
    to: MonthIn | None = None
    terms_of: Day | None = None
    estimate: bool = False

    def start(self, ctx: Context, caller: Caller, proposed: Uploads) -> TaskRecord:
        return tasks.start_what_if(
            *(ctx, caller, proposed, self.month, self.to),
            terms_of=self.terms_of,
            estimate=self.estimate,
        )


class ParallelRunOptions(Body):
    month: MonthIn | None = None
    to: MonthIn | None = None
    tolerance: CentsIn | None = None
    listed_only: bool = False
    estimate: bool = False

    def start(self, ctx: Context, caller: Caller, billed: Uploads) -> TaskRecord:
        return tasks.start_parallel_run(
            *(ctx, caller, billed, self.month, self.to),
            tolerance=self.tolerance or 0,
            listed_only=self.listed_only,
            estimate=self.estimate,
        )


class WhatIfForm(WhatIfOptions):
    files: list[UploadFile]


class ParallelRunForm(ParallelRunOptions):
    files: list[UploadFile]


Proposed = Annotated[WhatIfForm, Form(media_type="multipart/form-data")]
Billed = Annotated[ParallelRunForm, Form(media_type="multipart/form-data")]


def _named(files: list[UploadFile]) -> Uploads:
    return [(file.filename or "", file.file) for file in files]


@router.post("/what-if", status_code=202)
@allow(SETTLEMENT)
def what_if(ctx: Ctx, caller: Who, form: Proposed) -> TaskRecord:
    """Settle past months with these tariff files laid over the present ones, as a task."""
    return form.start(ctx, caller, _named(form.files))


@router.get("/what-if/{task}")
@allow(SETTLEMENT)
def what_if_report(
    ctx: Ctx,
    caller: Who,
    task: Serial,
    paging: Paged,
    search: Search | None = None,
    changed_only: bool = False,
) -> WhatIfReport:
    return reports.what_if_report(
        ctx, caller, task, paging, search=search, changed_only=changed_only
    )


@router.post("/parallel-run", status_code=202)
@allow(SETTLEMENT, upload=True)
def parallel_run(ctx: Ctx, caller: Who, form: Billed) -> TaskRecord:
    """Set another system's billed amounts beside the recomputed ones, as a task."""
    return form.start(ctx, caller, _named(form.files))


@router.get("/parallel-run/{task}")
@allow(SETTLEMENT)
def parallel_run_report(
    ctx: Ctx, caller: Who, task: Serial, paging: Paged, search: Search | None = None
) -> ParallelRunReport:
    return reports.parallel_run_report(ctx, caller, task, paging, search=search)


@router.get("/tasks/{task}/explanation")
@allow(SETTLEMENT)
def explain_compared(
    ctx: Ctx,
    caller: Who,
    task: Serial,
    party: Id,
    month: MonthIn,
    side: reports.Side = "present",
    document: reports.Document | None = None,
    code: Id | None = None,
) -> list[Explanation]:
    """How a what-if or a parallel run worked out a party's lines."""
    return reports.explain_compared(
        ctx, caller, task, party, month, side=side, document=document, code=code
    )
