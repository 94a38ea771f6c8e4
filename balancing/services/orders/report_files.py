"""A curtailment's event report, as a PDF or a workbook."""

from datetime import datetime

import polars as pl

from balancing import units
from balancing.documents.excel import writer
from balancing.documents.pdf.render import Cell, Column, Noted, Page, Table, render
from balancing.rules.orders.timing import stamped
from balancing.services.core.access import Caller
from balancing.services.core.context import Context
from balancing.services.core.downloads import PDF, XLSX, File, safe_name
from balancing.services.core.paging import ALL_ROWS
from balancing.services.core.settings import letterhead
from balancing.services.orders.event_report import OUTCOMES, EventReport, event_report
from balancing.services.orders.notice_record import Format, order_details
from balancing.services.orders.viewing import get_order
from balancing.services.parties.names import names_of
from balancing.units import grouped
from balancing.words import long_day, therms

TITLE = "Event report"
_NOTES = [
    "Only measured gas counts: whole clock hours, and whole reads, inside the order. Staying under "
    "the limit in one hour or day does not offset another.",
    "Relief is a meter's planned load less its use, in the hours that were measured.",
]
_DAY_COLUMNS: list[tuple[str, str, writer.Kind]] = [
    ("Gas day", "gas_day", "day"),
    ("Target (Dth)", "target_dth", "dth"),
    ("Due where measured (Dth)", "due_dth", "dth"),
    ("Achieved (Dth)", "achieved_dth", "dth"),
    ("Meters cut", "meters", "count"),
    ("Meters measured", "measured", "count"),
]
_METER_COLUMNS: list[tuple[str, str, writer.Kind]] = [
    ("Meter", "meter", "text"),
    ("Customer", "customer", "text"),
    ("Outcome", "outcome", "text"),
    ("Tightest limit (therms)", "limit_therms", "therms"),
    ("Per", "per", "text"),
    ("Effective", "effective_at", "text"),
    ("Until", "until", "text"),
    ("Reached", "reached_at", "text"),
    ("Acknowledged", "acknowledged_at", "text"),
    ("Hours", "hours", "count"),
    ("Hours measured", "measured_hours", "count"),
    *(
        (f"{name.capitalize()} (therms)", f"{name}_therms", "therms")
        for name in ("used", "allowed", "over", "relief")
    ),
    ("Site", "site", "text"),
    ("Customer's name", "name", "text"),
]


def report_file(ctx: Context, caller: Caller, order: str, format: Format) -> File:
    report, found = event_report(ctx, caller, order, ALL_ROWS), get_order(ctx, caller, order)
    details, name = order_details(ctx, found), f"report-{safe_name(order)}.{format}"
    counts = [(OUTCOMES[each], count) for each, count in reversed(report.counts.items())]
    with ctx.db.read() as session:
        sites = names_of(session, "meter", (line.meter for line in report.meters.items))
        names = names_of(session, "customer", (line.customer for line in report.meters.items))
    if format == "pdf":
        totals = [(label, f"{count:,}") for label, count in counts]
        head = (TITLE, order, None, ("Curtailment", order))
        page = Page(
            *head,
            details,
            totals,
            None,
            _tables(report, sites, names),
            _NOTES[: 1 + bool(report.relief)],
        )
        return File(name, PDF, render(page, letterhead(ctx.db)))

    def cell(value: object) -> object:
        tariff = ctx.book.tariffs[found.tariff]
        return stamped(tariff, value) if isinstance(value, datetime) else value

    meters = [
        vars(line)
        | {"outcome": OUTCOMES[line.outcome]}
        | {"site": sites.get(line.meter), "name": names.get(line.customer)}
        for line in report.meters.items
    ]
    sheets = [
        writer.Sheet(
            title,
            [writer.Column(*column) for column in columns],
            pl.DataFrame({key: [cell(row[key]) for row in rows] for _, key, _ in columns}),
        )
        for title, columns, rows in (
            ("Meters", _METER_COLUMNS, meters),
            ("Relief", _DAY_COLUMNS, [vars(day) for day in report.relief]),
        )
    ]
    summary: writer.Summary = [(label, value, "text") for label, value in details]
    summary += [(label, count, "count") for label, count in counts]
    return File(name, XLSX, writer.write_workbook(f"{TITLE}: {order}", None, summary, sheets))


def _tables(report: EventReport, sites: dict[str, str], names: dict[str, str]) -> list[Table]:
    def gas(scale: int, *values: int | None) -> list[Cell]:
        return ["" if value is None else grouped(value, scale) for value in values]

    days: list[list[Cell]] = [
        [
            long_day(day.gas_day),
            *gas(units.DTH, day.target_dth, day.due_dth, day.achieved_dth),
            *gas(0, day.meters, day.measured),
        ]
        for day in report.relief
    ]
    meters: list[list[Cell]] = [
        [
            Noted(
                " ".join(filter(None, (line.meter, sites.get(line.meter)))),
                note=names.get(line.customer, line.customer),
            ),
            Noted(OUTCOMES[line.outcome], note=f"{line.measured_hours} of {line.hours} hours"),
            f"{therms(line.limit_therms)} per {line.per}",
            *gas(units.THERMS, line.used_therms, line.allowed_therms, line.over_therms),
        ]
        for line in report.meters.items
    ]
    by_day = [Column("Gas day", 1), *(Column(title, right=True) for title, *_ in _DAY_COLUMNS[1:])]
    figures = ("Tightest limit", "Used", "Allowed", "Over")
    by_meter = [Column("Meter", 1), Column("Outcome"), *(Column(t, right=True) for t in figures)]
    tables = [
        Table("Relief", by_day, days),
        Table("Meters, in therms", by_meter, meters, dense=True),
    ]
    return [table for table in tables if table.rows]
