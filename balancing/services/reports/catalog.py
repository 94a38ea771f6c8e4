"""The reports by name, as tables to show and as workbooks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import polars as pl
from sqlmodel import Session

from balancing.documents.excel.writer import (
    ACCOUNT_NAMES,
    SITE_NAME,
    Column,
    Sheet,
    Summary,
    as_text,
    write_workbook,
)
from balancing.errors import Refused
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.downloads import XLSX, File
from balancing.services.core.paging import FIRST_PAGE, Paging
from balancing.services.parties.names import with_names
from balancing.services.reports.gas_balance import gas_balance
from balancing.services.reports.ledger_export import aging_report, ledger_report
from balancing.services.reports.penalties import penalties
from balancing.services.reports.report import Period, Report, Tie
from balancing.services.reports.volumes import volumes

ReportName = Literal["volumes", "gas-balance", "penalties", "ledger", "aging"]
REPORTS: dict[str, tuple[str, Callable[[Context, Session, Period], Report]]] = {
    "volumes": ("Volumes and revenue", volumes),
    "gas-balance": ("Gas balance", gas_balance),
    "penalties": ("Penalties", penalties),
    "ledger": ("General ledger", ledger_report),
    "aging": ("Aging", aging_report),
}
_TIES = [
    Column("Total", "what"),
    *(Column(name.capitalize(), name, "money") for name in ("report", "ledger", "difference")),
]


@dataclass(frozen=True)
class ReportTable:
    title: str
    columns: list[Column]
    rows: list[dict[str, str | None]]  # by the columns' names
    count: int  # of all its rows
    totals: dict[str, str | None]


@dataclass(frozen=True)
class ShownReport:
    title: str
    period: str
    tables: list[ReportTable]
    ties: list[Tie]
    notes: list[str]


def check_period(period: Period) -> None:
    if period.last < period.first:
        raise Refused("bad_months", f"The last month, {period.last}, is before the first.")


def make_report(ctx: Context, caller: Caller, name: ReportName, period: Period) -> Report:
    require(caller, SETTLEMENT)
    check_period(period)
    with ctx.db.read() as session:
        report = REPORTS[name][1](ctx, session, period)
        return replace(report, sheets=[_named(session, sheet) for sheet in report.sheets])


def _named(session: Session, sheet: Sheet) -> Sheet:
    """Names and account numbers beside the ids, where there are any."""
    if not any(column.name == "account" for column in sheet.columns):
        return sheet
    holder = pl.col("holder") if "holder" in sheet.rows.columns else pl.lit("supplier")
    rows = with_names(session, sheet.rows.with_columns(holder=holder))
    beside, columns = {"account": ACCOUNT_NAMES, "party": [SITE_NAME]}, []
    for column in sheet.columns:
        columns += [column, *(c for c in beside.get(column.name, ()) if rows[c.name].count())]
    return Sheet(sheet.title, columns, rows)


def show_report(
    ctx: Context, caller: Caller, name: ReportName, period: Period, paging: Paging = FIRST_PAGE
) -> ShownReport:
    return shown(name, period, make_report(ctx, caller, name, period), paging)


def shown(
    name: ReportName, period: Period, report: Report, paging: Paging = FIRST_PAGE
) -> ShownReport:
    """`paging` applies to each table. Totals are of all its rows."""
    tables = [
        ReportTable(
            sheet.title,
            sheet.columns,
            as_text(sheet.columns, sheet.rows.slice(paging.offset, paging.limit)),
            sheet.rows.height,
            as_text(sheet.columns, sheet.totals())[0],
        )
        for sheet in report.sheets
    ]
    return ShownReport(REPORTS[name][0], str(period), tables, report.ties, report.notes)


def workbook(name: ReportName, period: Period, report: Report) -> File:
    ties = pl.DataFrame(report.ties).with_columns(difference=pl.col("report") - pl.col("ledger"))
    agrees = "No. Verify the books." if (ties["difference"] != 0).any() else "Yes"
    summary: Summary = [("Period", str(period), "text"), ("Ties to the ledger", agrees, "text")]
    summary += [("Note", note, "text") for note in report.notes]
    sheets = [*report.sheets, Sheet("Ledger tie", _TIES, ties)]
    content = write_workbook(REPORTS[name][0], None, summary, sheets)
    return File(workbook_name(name, period), XLSX, content)


def workbook_name(name: ReportName, period: Period) -> str:
    return f"{name}-{str(period).replace(' ', '-')}.xlsx"
