"""Reading small input files, against a few known groups and meters."""

import csv
import io
import re
from datetime import date
from functools import cache

import pytest
import xlsxwriter

from balancing.documents.input_files import as_text
from balancing.errors import BadInput
from balancing.intake import read_files
from balancing.tariff.files import load_tariffs

BOOK = load_tariffs()
GROUPS = "group,supplier,tariff\nW1,Acme,westfield\nW2,Birch,westfield\nN1,Acme,indiana-north\n"
METERS = "meter,customer,rate\nA1,Mill,D50\n0012345,School,225\nS1,Laundry,steam-2\n"
READS = "meter,first_day,last_day,quantity,unit,btu_factor\n"
INTERVALS = "meter,start,minutes,therms\n"
DELIVERIES = "group,gas_day,point,dth\n"
ORDERS = (
    "order,kind,tariff,group,meter,direction,tolerance_pct,limit_therms,per,"
    "notified_at,starts_at,ends_at,stage\n"
)


def uploads(files):
    """A keyword such as `reads` stands for reads.csv."""
    return [
        (name if "." in name else f"{name}.csv", text.encode() if isinstance(text, str) else text)
        for name, text in files.items()
    ]


@cache
def listed():
    return read_files(uploads({"groups": GROUPS, "meters": METERS}), BOOK).facts


def read(files=None, known=None, **more):
    return read_files(uploads((files or {}) | more), BOOK, known or listed())


def faults(files=None, known=None, **more):
    with pytest.raises(BadInput) as refusal:
        read(files, known, **more)
    return [str(fault) for fault in refusal.value.faults]


def fault(files=None, known=None, **more):
    (only,) = faults(files, known, **more)
    return only


def lines(intake, table, *columns):
    """A table's rows as the lines of a plain file, sorted."""
    text = as_text(table, intake.facts[table])
    rows = text.select(columns or text.columns).rows()
    return sorted(",".join(cell or "" for cell in row) for row in rows)


def warnings(intake):
    return [f"{party}: {reason}" for party, reason in intake.warnings.rows()]


def typed_rows(text):
    """CSV as Excel holds it after opening it, but with ids kept as text."""

    def typed(cell):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
            return date.fromisoformat(cell)
        return float(cell) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", cell) else cell

    return [[typed(cell) for cell in row] for row in csv.reader(io.StringIO(text))]


def workbook(sheets, change=None, **options):
    """`sheets` is title: rows. A cell may be (value, number format)."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "m/d/yy", **options}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, tuple):
                        sheet.write(row, column, cell[0], book.add_format({"num_format": cell[1]}))
                    elif cell != "":
                        sheet.write(row, column, cell)
        if change:
            change(book)
    return out.getvalue()


def green_button(readings, unit="169", power="-3", service="1", point="A1"):
    """A feed of one usage point. `readings` are (start, duration, value)."""
    usage = f"/User/7/UsagePoint/{point}"
    rows = "".join(
        f"<IntervalReading><timePeriod><duration>{duration}</duration><start>{start}</start>"
        f"</timePeriod><value>{value}</value></IntervalReading>\n"
        for start, duration, value in readings
    )
    entries = [
        (
            usage,
            "",
            f"<UsagePoint><ServiceCategory><kind>{service}</kind></ServiceCategory></UsagePoint>",
        ),
        (f"{usage}/MeterReading/1", f"/ReadingType/{point}", "<MeterReading/>"),
        (
            f"/ReadingType/{point}",
            "",
            f"<ReadingType><powerOfTenMultiplier>{power}</powerOfTenMultiplier>"
            f"<uom>{unit}</uom></ReadingType>",
        ),
        (f"{usage}/MeterReading/1/IntervalBlock/1", "", f"<IntervalBlock>\n{rows}</IntervalBlock>"),
    ]
    body = "".join(
        f'<entry><link rel="self" href="{own}"/><link rel="related" href="{related}"/>'
        f"<content>{content}</content></entry>\n"
        for own, related, content in entries
    )
    return f'<feed xmlns="http://www.w3.org/2005/Atom">\n{body}</feed>\n'


def mapped(settings, **files):
    """Files, with a mapping that is for all of them."""
    return files | {"mappings.toml": f'[[mapping]]\nfiles = "*"\n{settings}'}
