"""Reports for accountants and regulators."""

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Day, MonthIn
from api.http.routes.reports.reports import HeatContent, Months
from api.portal import Nav, Req, allow, new_router
from balancing.services.core.access import SETTLEMENT
from balancing.services.reports import prepared
from balancing.services.reports.catalog import REPORTS, ReportName
from balancing.services.reports.prepared import Asked, View
from balancing.services.reports.report import Period

router = new_router()
NAV = [Nav("Settlement", "Reports", "/reports", 66)]


@router.get("/reports")
@allow(SETTLEMENT)
def show_report(
    req: Req,
    report: ReportName = "volumes",
    first_month: MonthIn | None = None,
    last_month: MonthIn | None = None,
    btu_per_cf: HeatContent = None,
) -> Response:
    first = first_month or last_month or req.month - 1
    period, page = Period(first, last_month or first, btu_per_cf), None
    with req.form.catching():
        page = prepared.show(req.ctx, req.caller, prepared.of_report(report, period))
    titles = {name: title for name, (title, _) in REPORTS.items()}
    return req.show("reports/report.html", name=report, titles=titles, period=period, page=page)


@router.get("/reports/file")
@allow(SETTLEMENT)
def report_file(req: Req, report: ReportName, period: Months) -> Response:
    return attachment(prepared.workbook(req.ctx, req.caller, report, period))


@router.post("/reports/prepared")
@allow(SETTLEMENT)
def prepare(
    req: Req, view: View, first_day: Day, last_day: Day, btu_per_cf: HeatContent = None
) -> Response:
    prepared.start(req.ctx, req.caller, Asked(view, first_day, last_day, btu_per_cf))
    return req.back("/reports")
