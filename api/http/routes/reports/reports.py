"""Reports for accountants and regulators."""

from typing import Annotated

from fastapi import Depends, Query, Response

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.downloads import attachment, gives
from api.http.fields import MonthIn
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.downloads import XLSX
from balancing.services.reports import catalog
from balancing.services.reports.catalog import ReportName, ShownReport
from balancing.services.reports.report import Period

router = new_router("Reports")
HeatContent = Annotated[int | None, Query(ge=500, le=3000)]


async def _period(
    first_month: MonthIn, last_month: MonthIn | None = None, btu_per_cf: HeatContent = None
) -> Period:
    return Period(first_month, last_month or first_month, btu_per_cf)


Months = Annotated[Period, Depends(_period)]


@router.get("/reports/{report}")
@allow(SETTLEMENT)
def show_report(
    ctx: Ctx, caller: Who, report: ReportName, period: Months, paging: Paged
) -> ShownReport:
    """Its tables, a page of each, and the totals that must equal the ledger's."""
    return catalog.show_report(ctx, caller, report, period, paging)


@router.get("/reports/{report}/file", **gives(XLSX))
@allow(SETTLEMENT)
def report_file(ctx: Ctx, caller: Who, report: ReportName, period: Months) -> Response:
    made = catalog.make_report(ctx, caller, report, period)
    return attachment(catalog.workbook(report, period, made))
