"""Reports for accountants and regulators."""

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import MonthIn
from api.http.routes.reports.reports import HeatContent, Months
from api.portal import Nav, Req, allow, new_router
from balancing.services.core.access import SETTLEMENT
from balancing.services.reports import catalog
from balancing.services.reports.catalog import REPORTS, ReportName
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
    period, shown = Period(first, last_month or first, btu_per_cf), None
    with req.form.catching():
        shown = catalog.show_report(req.ctx, req.caller, report, period)
    titles = {name: title for name, (title, _) in REPORTS.items()}
    return req.show("reports/report.html", name=report, titles=titles, period=period, shown=shown)


@router.get("/reports/file")
@allow(SETTLEMENT)
def report_file(req: Req, report: ReportName, period: Months) -> Response:
    made = catalog.make_report(req.ctx, req.caller, report, period)
    return attachment(catalog.workbook(report, period, made))
