"""The what-if and the parallel run: asking for one, its progress, and its result."""

import io
from contextlib import suppress

from fastapi import Response

from api.http.fields import Id, MonthIn, Serial
from api.http.routes.comparisons.comparisons import ParallelRunOptions, WhatIfOptions
from api.portal import Listed, Nav, Req, RequestContext, allow, link, new_router
from balancing.errors import NotFound
from balancing.services.comparisons import reports
from balancing.services.comparisons.tasks import proposed_files
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Paging
from balancing.services.records import tariff_sheets
from balancing.services.tasks import queue

router = new_router()
NAV = [
    Nav("Settlement", "What-if", "/what-if", 80),
    Nav("Settlement", "Parallel run", "/parallel-run", 81),
]
LATEST = Paging(5)


@router.get("/what-if")
@allow(SETTLEMENT)
def what_if(
    req: Req, listed: Listed, tariff: Id | None = None, task: Serial | None = None
) -> Response:
    ctx, caller, report = req.ctx, req.caller, None
    shown = reports.comparison_task(ctx, caller, task, "what_if") if task else None
    if shown and shown.result:
        with suppress(NotFound):  # it is no longer kept
            report = reports.what_if_report(
                ctx, caller, shown.id, listed.paging, search=listed.search, changed_only=True
            )
    return req.show(
        "comparisons/what_if.html",
        sheets={sheet.id: sheet.name for sheet in tariff_sheets.list_sheets(ctx, caller)},
        tariff=tariff,
        edited=_edited(req, tariff, task),
        task=shown,
        report=report,
        latest=queue.list_tasks(ctx, caller, LATEST, kind="what_if").items,
    )


@router.post("/what-if")
@allow(SETTLEMENT)
def start_what_if(
    req: Req, listed: Listed, tariff: Id | None = None, task: Serial | None = None
) -> Response:
    form = req.form
    with form.catching(no_files="files", bad_months="to"):
        proposed = form.files("files")
        if edited := _edited(req, tariff, task):
            proposed = [(edited[0], io.BytesIO(form.typed("text").encode()))]
        started = form.read(WhatIfOptions).start(req.ctx, req.caller, proposed)
        return req.done(link("/what-if", task=started.id))
    return what_if(req, listed, tariff, task)


def _edited(req: RequestContext, tariff: str | None, task: int | None) -> tuple[str, str] | None:
    """The name and text to edit on the page: a tariff's file, or a what-if's only file."""
    if tariff:
        file = tariff_sheets.sheet_file(req.ctx, req.caller, tariff)
        return file.name, file.content.decode()
    if task:
        earlier = reports.comparison_task(req.ctx, req.caller, task, "what_if")
        if len(files := proposed_files(req.ctx, earlier)) == 1:
            return files[0][0], files[0][1].decode("utf-8-sig")
    return None


@router.get("/parallel-run")
@allow(SETTLEMENT)
def parallel_run(req: Req, listed: Listed, task: Serial | None = None) -> Response:
    ctx, caller, report = req.ctx, req.caller, None
    shown = reports.comparison_task(ctx, caller, task, "parallel_run") if task else None
    if shown and shown.result:
        with suppress(NotFound):  # it is no longer kept
            report = reports.parallel_run_report(
                ctx, caller, shown.id, listed.paging, search=listed.search
            )
    return req.show(
        "comparisons/parallel_run.html",
        task=shown,
        report=report,
        latest=queue.list_tasks(ctx, caller, LATEST, kind="parallel_run").items,
    )


@router.post("/parallel-run")
@allow(SETTLEMENT, upload=True)
def start_parallel_run(req: Req, listed: Listed) -> Response:
    form = req.form
    with form.catching(no_files="files", bad_months="to"):
        started = form.read(ParallelRunOptions).start(req.ctx, req.caller, form.files("files"))
        return req.done(link("/parallel-run", task=started.id))
    return parallel_run(req, listed)


@router.get("/what-if/explanation")
@router.get("/parallel-run/explanation")
@allow(SETTLEMENT)
def explanation(
    req: Req,
    task: Serial,
    party: Id,
    month: MonthIn,
    side: reports.Side = "present",
    document: reports.Document | None = None,
    code: Id | None = None,
) -> Response:
    lines = reports.explain_compared(
        req.ctx, req.caller, task, party, month, side=side, document=document, code=code
    )
    source = ("Parallel run", link("/parallel-run", task=task))
    if req.request.url.path.startswith("/what-if"):
        source = (f"What-if, under the {side} tariff", link("/what-if", task=task))
    return req.show("documents/explanation.html", lines=lines, source=source)
