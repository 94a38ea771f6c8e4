from datetime import datetime

import pytest

from balancing.documents.excel import writer
from balancing.documents.print_model import Party
from balancing.services.documents import printing
from balancing.services.documents.printing import draft_workbook
from tests.support.books import READS, Books
from tests.support.documents import (
    cents,
    draft_of,
    open_workbook,
    scenario_draft,
    school_pool,
    sheet_rows,
)
from tests.support.month_files import MonthFiles


def test_numbers_and_dates_are_real_and_ids_stay_text():
    draft = scenario_draft("cold-snap")
    book = open_workbook(draft_workbook(draft))
    assert book.sheetnames == [
        *("Draft summary", "Draft statements", "Draft statement lines", "Draft gas balance"),
        *("Draft daily position", "Draft bills", "Draft bill lines"),
    ]
    line = sheet_rows(book["Draft statement lines"])[-1]
    assert (line["Quantity"], line["Rate"], line["Amount"]) == (305.5, 30, 9165)
    assert (line["To"], line["Figures"]) == (datetime.fromisoformat("2026-01-31"), "assumed")
    bills = book["Draft bill lines"]
    assert (bills["A2"].value, bills["A2"].number_format) == ("0100", "@")
    assert (bills["H2"].number_format, bills["K2"].number_format) == ("$#,##0.00", "yyyy-mm-dd")
    assert [cents(row["Amount"]) for row in sheet_rows(bills)] == list(
        draft.settlement.bills["amount"]
    )
    assert all(sheet.freeze_panes == "A2" for sheet in book.worksheets[1:])
    assert book.worksheets[0]["A2"].value.startswith("DRAFT")


@pytest.mark.parametrize(
    "words", ["=1+1", "{=A1}", "https://example.com", "<r><t>x</t>&</r>", "1E5"]
)
def test_text_never_becomes_a_formula_a_link_or_markup(words, tmp_path):
    files = MonthFiles.mill(tmp_path, charges=[f"M1,2026-01-05,{words},1"])
    sheet = open_workbook(draft_workbook(draft_of(files)))["Draft bill lines"]
    cell = sheet.cell(sheet.max_row, 4)
    assert (cell.value, cell.data_type, cell.hyperlink) == (words, "s", None)


def test_rows_past_excels_limit_go_on_in_more_sheets(monkeypatch):
    monkeypatch.setattr(writer, "MOST_ROWS", 25)
    book = open_workbook(draft_workbook(scenario_draft("cold-snap")))
    sheets = [sheet_rows(sheet) for sheet in book if "daily position" in sheet.title]
    assert [len(rows) for rows in sheets] == [25, 25, 12]
    assert len({(row["Group"], row["Gas day"]) for rows in sheets for row in rows}) == 62


def test_a_suppliers_workbook_holds_only_its_own_groups(tmp_path):
    file = draft_workbook(draft_of(school_pool(tmp_path)), only=Party("supplier", "Acme Gas"))
    cells = {cell for sheet in open_workbook(file) for row in sheet.values for cell in row}
    assert "A1" in cells
    assert not cells & {"B1", "Birch Energy", "S1", "S9"}


def test_holds_are_listed(tmp_path):
    files = MonthFiles.mill(tmp_path, prices=[], reads=["M1,2026-01-01,2026-01-31,70000,therm"])
    (held,) = sheet_rows(open_workbook(draft_workbook(draft_of(files)))["Draft holds"])
    assert (held["Group or meter"], "no price" in held["Why"]) == ("W1", True)


def test_an_adjustment_does_not_repeat_the_usage(sqlite_database):
    books = Books(sqlite_database, "short-month")
    used = books.issue("2026-06").settlement.periods["therms"].sum() / 1000
    books.put("reads.csv", READS, "0100,2026-06-10,2026-06-10,2400,therm")
    report = books.issue("2026-06")
    now = report.settlement.periods["therms"].sum() / 1000
    month = open_workbook(printing.month_workbook(sqlite_database, report.settlement.month))
    assert [row["Used (therms)"] for row in sheet_rows(month["Bills"])] == [used, now - used]
    for sheet in ("Statements", "Gas balance", "Daily position"):
        assert sum(row["Used (Dth)"] for row in sheet_rows(month[sheet])) == now / 10
    [alone] = sheet_rows(open_workbook(printing.workbook(sqlite_database, "AD-0000002"))["Bills"])
    assert (alone["Used (therms)"], alone["Corrected usage (therms)"]) == (None, now)
