"""The what-if and the parallel run. Neither changes or keeps anything."""

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Id, MonthIn
from api.http.routes.comparisons import ParallelRunForm, WhatIfForm
from api.portal import Nav, Visit, Visiting, allow, link, new_router
from balancing.errors import NotFound, Refused
from balancing.services import register
from balancing.services.access import SETTLEMENT
from balancing.services.closing import tariff_sheets
from balancing.services.comparisons import comparison_reports
from balancing.services.comparisons.comparison_reports import WhatIfReport
from balancing.services.paging import Paging

router = new_router()
NAV = [
    Nav("Settlement", "What-if", "/what-if", 80),
    Nav("Settlement", "Parallel run", "/parallel-run", 81),
]
SHOWN = Paging(100)  # the largest differences; the download has all


@router.get("/what-if")
@allow(SETTLEMENT)
def what_if_form(visit: Visiting, tariff: Id | None = None) -> Response:
    return _what_if_page(visit, tariff, None)


@router.post("/what-if")
@allow(SETTLEMENT)
def what_if(visit: Visiting, tariff: Id | None = None) -> Response:
    """With `tariff`, the proposal is its file as edited on the page."""
    form, report = visit.form, None
    with form.catching(no_files="files", bad_months="to"):
        asked = form.read(WhatIfForm, files=[])
        proposed = asked.model_copy(update={"files": form.files("files")}).read()
        if tariff:
            name = tariff_sheets.sheet_file(visit.ctx, visit.caller, tariff).name
            proposed = [(name, form.typed("text").encode())]
        outcome = comparison_reports.what_if(
            *(visit.ctx, visit.caller, proposed, asked.month, asked.to),
            terms_of=asked.terms_of,
            estimate=asked.estimate,
            paging=SHOWN,
        )
        if form.get("download"):
            return attachment(outcome.archive())
        report = outcome.report
    return _what_if_page(visit, tariff, report)


def _what_if_page(visit: Visit, tariff: str | None, report: WhatIfReport | None) -> Response:
    ctx, caller = visit.ctx, visit.caller
    return visit.show(
        "settlement/what_if.html",
        sheets=tariff_sheets.list_sheets(ctx, caller),
        tariff=tariff,
        text=tariff_sheets.sheet_file(ctx, caller, tariff).content.decode() if tariff else "",
        report=report,
    )


@router.get("/parallel-run")
@allow(SETTLEMENT)
def parallel_run_form(visit: Visiting) -> Response:
    return visit.show("settlement/parallel_run.html", report=None)


@router.post("/parallel-run")
@allow(SETTLEMENT, upload=True)
def parallel_run(visit: Visiting) -> Response:
    form = visit.form
    with form.catching(no_files="files"):
        if not form.files("files"):
            raise Refused("no_files", "Choose the file of billed amounts.")
        asked = form.read(ParallelRunForm, files=[]).model_copy(
            update={"files": form.files("files")}
        )
        outcome = asked.run(visit.ctx, visit.caller, SHOWN)
        if form.get("download"):
            return attachment(outcome.archive())
        return visit.show("settlement/parallel_run.html", report=outcome.report)
    return parallel_run_form(visit)


@router.get("/parallel-run/explanation")
@allow(SETTLEMENT)
def recomputed(
    visit: Visiting, party: Id, month: MonthIn, estimate: bool = False, code: Id | None = None
) -> Response:
    """A billed file does not say whether a party is a group or a meter."""
    try:
        which = {"group": register.get_group(visit.ctx, visit.caller, party).group}
    except NotFound:
        which = {"meter": party}
    asked = {"month": month, "estimate": estimate, "code": code}
    return visit.done(link("/drafts/explanation", **which, **asked))
