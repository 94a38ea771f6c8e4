"""Changing the tariffs: a month's gas cost, any figure or files; then the review."""

from contextlib import suppress

from fastapi import Response

from api.http.fields import Id, MonthIn, Serial
from api.http.routes.records.tariff_changes import ApplyingBody, FigureBody, FilesOptions, Trying
from api.portal import Req, RequestContext, allow, link, new_router
from balancing.errors import NotFound
from balancing.gasday import Month
from balancing.services.comparisons import reports
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Paging
from balancing.services.records import tariff_proposals, tariff_sheets
from balancing.services.records.tariff_proposals import ProposalRecord
from balancing.tariff.editing import FigureEntry

router = new_router()
LARGEST = Paging(10)


@router.get("/tariffs/gas-cost")
@allow(SETTLEMENT)
def gas_cost(req: Req, month: MonthIn | None = None) -> Response:
    month = month or req.month + 1
    costs = tariff_sheets.gas_costs(req.ctx, req.caller, month)
    return req.show("records/tariff_gas_cost.html", month=month, costs=costs)


@router.post("/tariffs/gas-cost")
@allow(SETTLEMENT)
def propose_gas_cost(req: Req, month: MonthIn) -> Response:
    with req.form.catching():
        entries = _gas_costs_typed(req, month)
        if not req.form.failed:
            return _propose(req, entries)
    return gas_cost(req, month)


def _gas_costs_typed(req: RequestContext, month: Month) -> list[FigureEntry]:
    form, entries = req.form, []
    for cost in tariff_sheets.gas_costs(req.ctx, req.caller, month):
        if typed := form.get(field := f"{cost.rate}/{cost.name}"):
            which = {"tariff": cost.rate, "name": cost.name, "season": cost.season}
            with form.catching():
                body = form.read(FigureBody, **which, first_day=month.first_day, value=typed)
                entries.append(body.entry())
            if "value" in form.errors:
                form.errors[field] = form.errors.pop("value")
    return entries


@router.get("/tariffs/figure")
@allow(SETTLEMENT)
def figure(req: Req, tariff: Id, name: Id | None = None, season: Id | None = None) -> Response:
    sheet = tariff_sheets.get_sheet(req.ctx, req.caller, tariff)
    return req.show("records/tariff_figure.html", sheet=sheet, name=name, season=season)


@router.post("/tariffs/figure")
@allow(SETTLEMENT)
def propose_figure(req: Req, tariff: Id) -> Response:
    with req.form.catching(no_version="first_day", no_season="season", not_a_figure="name"):
        return _propose(req, [req.form.read(FigureBody, tariff=tariff).entry()])
    return figure(req, tariff)


@router.get("/tariffs/upload")
@allow(SETTLEMENT)
def upload(req: Req) -> Response:
    return req.show("records/tariff_upload.html")


@router.post("/tariffs/upload")
@allow(SETTLEMENT)
def propose_files(req: Req) -> Response:
    with req.form.catching(no_files="files"):
        asked, files = req.form.read(FilesOptions), req.form.files("files")
        made = tariff_proposals.propose_files(
            req.ctx, req.caller, files, asked.try_on, whole=asked.whole
        )
        return _to_review(req, made)
    return upload(req)


@router.get("/tariffs/change")
@allow(SETTLEMENT)
def review(req: Req, change: Serial) -> Response:
    proposal, report = tariff_proposals.get_proposal(req.ctx, req.caller, change), None
    if proposal.effect and proposal.effect.result:
        with suppress(NotFound):  # it is no longer kept
            report = reports.what_if_report(
                req.ctx, req.caller, proposal.effect.id, LARGEST, changed_only=True
            )
    return req.show("records/tariff_change.html", change=proposal, report=report)


@router.post("/tariffs/change")
@allow(SETTLEMENT)
def apply(req: Req, change: Serial) -> Response:
    with req.form.catching():
        reason = req.form.read(ApplyingBody).reason
        version = tariff_proposals.apply_proposal(req.ctx, req.caller, change, reason)
        told = f"Version {version.number} of the tariffs is now in force."
        return req.done(link("/tariffs/change", change=change), told)
    return review(req, change)


@router.post("/tariffs/change/discard")
@allow(SETTLEMENT)
def discard(req: Req, change: Serial) -> Response:
    tariff_proposals.discard_proposal(req.ctx, req.caller, change)
    return req.done("/tariffs", "The change is discarded.")


def _propose(req: RequestContext, entries: list[FigureEntry]) -> Response:
    month = req.form.read(Trying).try_on
    return _to_review(req, tariff_proposals.propose_figures(req.ctx, req.caller, entries, month))


def _to_review(req: RequestContext, proposal: ProposalRecord) -> Response:
    return req.done(link("/tariffs/change", change=proposal.id))
