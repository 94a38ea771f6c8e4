"""Planning a curtailment, and the report of one."""

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Id
from api.http.routes.orders.plans import PlanBody
from api.portal import Listed, Nav, Req, RequestContext, allow, new_router
from api.portal.forms import ungrouped
from api.portal.pages.orders.orders import announced
from balancing.services.core.access import CONTROL, STAFF
from balancing.services.core.paging import Paging
from balancing.services.orders import planning, viewing
from balancing.services.orders.event_report import OUTCOMES, event_report
from balancing.services.orders.notice_record import Format
from balancing.services.orders.report_files import report_file
from balancing.services.orders.scope import choices

router = new_router()
NAV = [Nav("Gas control", "Curtailment plan", "/curtailment-plan", 21)]
_ROWS = 100  # beyond those that are set by hand


def _form(req: RequestContext, preview: planning.PlanPreview | None = None) -> Response:
    return req.show(
        "orders/plan.html",
        asked=req.request.query_params,
        choices=choices(req.ctx, req.caller),
        preview=preview,
        by_hand=_by_hand(req),
    )


def _by_hand(req: RequestContext) -> dict[str, str]:
    typed = zip(req.form.all("meter"), req.form.all("limit"), strict=False)
    return {meter: ungrouped(limit) for meter, limit in typed if limit}


@router.get("/curtailment-plan")
@allow(CONTROL)
def plan_form(req: Req) -> Response:
    return _form(req)


@router.post("/curtailment-plan")
@allow(CONTROL)
def plan(req: Req) -> Response:
    form, preview = req.form, None
    with form.catching(outside_gas_day="starts_at", backdated="gas_day"):
        request = planning.PlanRequest(**dict(form.read(PlanBody, limits=_by_hand(req))))
        if form.get("step") == "declare":
            return announced(req, planning.declare_plan(req.ctx, req.caller, request), "declared")
        paging = Paging(_ROWS + len(request.limits))
        preview = planning.preview_plan(req.ctx, req.caller, request, paging, form.get("search"))
    return _form(req, preview)


@router.get("/orders/{order}/report")
@allow(*STAFF)
def report(req: Req, order: Id, listed: Listed) -> Response:
    found = viewing.get_order(req.ctx, req.caller, order)
    return req.show(
        "orders/report.html",
        order=found,
        clock=req.ctx.book.tariffs[found.tariff].clock,
        report=event_report(req.ctx, req.caller, order, listed.paging),
        outcomes=OUTCOMES,
    )


@router.get("/orders/{order}/report/file")
@allow(*STAFF)
def download_report(req: Req, order: Id, format: Format = "pdf") -> Response:
    return attachment(report_file(req.ctx, req.caller, order, format))
