"""The what-if and the parallel run: asking for one, its progress, and its result."""

import io
from contextlib import suppress

from fastapi import Response

from api.http.fields import Id, MonthIn, Serial
from api.http.routes.comparisons import ParallelRunOptions, WhatIfOptions
from api.portal import Listed, Nav, Visit, Visiting, allow, link, new_router
from balancing.errors import NotFound
from balancing.services.access import SETTLEMENT
from balancing.services.closing import tariff_sheets
from balancing.services.comparisons import comparison_reports as reports
from balancing.services.comparisons.comparison_tasks import proposed_files
from balancing.services.paging import Paging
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
    visit: Visiting, listed: Listed, tariff: Id | None = None, task: Serial | None = None
) -> Response:
    ctx, caller, report = visit.ctx, visit.caller, None
    shown = reports.comparison_task(ctx, caller, task, "what_if") if task else None
    if shown and shown.result:
        with suppress(NotFound):  # it is no longer kept
            report = reports.what_if_report(
                ctx, caller, shown.id, listed.paging, search=listed.search, changed_only=True
            )
    return visit.show(
        "settlement/what_if.html",
        sheets=tariff_sheets.list_sheets(ctx, caller),
        tariff=tariff,
        edited=_edited(visit, tariff, task),
        task=shown,
        report=report,
        latest=queue.list_tasks(ctx, caller, LATEST, kind="what_if").items,
    )


@router.post("/what-if")
@allow(SETTLEMENT)
def start_what_if(
    visit: Visiting, listed: Listed, tariff: Id | None = None, task: Serial | None = None
) -> Response:
    form = visit.form
    with form.catching(no_files="files", bad_months="to"):
        proposed = form.files("files")
        if edited := _edited(visit, tariff, task):
            proposed = [(edited[0], io.BytesIO(form.typed("text").encode()))]
        started = form.read(WhatIfOptions).start(visit.ctx, visit.caller, proposed)
        return visit.done(link("/what-if", task=started.id))
    return what_if(visit, listed, tariff, task)


def _edited(visit: Visit, tariff: str | None, task: int | None) -> tuple[str, str] | None:
    """The name and text to edit on the page: a tariff's file, or a what-if's only file."""
    if tariff:
        file = tariff_sheets.sheet_file(visit.ctx, visit.caller, tariff)
        return file.name, file.content.decode()
    if task:
        earlier = reports.comparison_task(visit.ctx, visit.caller, task, "what_if")
        if len(files := proposed_files(visit.ctx, earlier)) == 1:
            return files[0][0], files[0][1].decode("utf-8-sig")
    return None


@router.get("/parallel-run")
@allow(SETTLEMENT)
def parallel_run(visit: Visiting, listed: Listed, task: Serial | None = None) -> Response:
    ctx, caller, report = visit.ctx, visit.caller, None
    shown = reports.comparison_task(ctx, caller, task, "parallel_run") if task else None
    if shown and shown.result:
        with suppress(NotFound):  # it is no longer kept
            report = reports.parallel_run_report(
                ctx, caller, shown.id, listed.paging, search=listed.search
            )
    return visit.show(
        "settlement/parallel_run.html",
        task=shown,
        report=report,
        latest=queue.list_tasks(ctx, caller, LATEST, kind="parallel_run").items,
    )


@router.post("/parallel-run")
@allow(SETTLEMENT, upload=True)
def start_parallel_run(visit: Visiting, listed: Listed) -> Response:
    form = visit.form
    with form.catching(no_files="files", bad_months="to"):
        started = form.read(ParallelRunOptions).start(visit.ctx, visit.caller, form.files("files"))
        return visit.done(link("/parallel-run", task=started.id))
    return parallel_run(visit, listed)


@router.get("/what-if/explanation")
@router.get("/parallel-run/explanation")
@allow(SETTLEMENT)
def explanation(
    visit: Visiting,
    task: Serial,
    party: Id,
    month: MonthIn,
    side: reports.Side = "present",
    document: reports.Document | None = None,
    code: Id | None = None,
) -> Response:
    lines = reports.explain_compared(
        visit.ctx, visit.caller, task, party, month, side=side, document=document, code=code
    )
    source = ("Parallel run", link("/parallel-run", task=task))
    if visit.request.url.path.startswith("/what-if"):
        source = (f"What-if, under the {side} tariff", link("/what-if", task=task))
    return visit.show("documents/explanation.html", lines=lines, source=source)
