"""What a bill shows besides its charges, and where its address is."""

import io
from datetime import date
from pathlib import Path

import pypdf
import pytest

from balancing.documents.print_model import Party
from balancing.gasday import Month
from balancing.services.core.access import Caller
from balancing.services.documents import addressing, printing
from balancing.services.settlement.issued import Filter, list_invoices
from balancing.store.database import open_database
from tests.support.books import Books as ScenarioBooks
from tests.support.documents import Books, draft_of, open_workbook, pdf_text, sheet_rows
from tests.support.folders import example_text
from tests.support.january import issue_january, statement_of
from tests.support.live import FACTS, Clock, Live
from tests.support.month_files import MonthFiles, daily
from tests.support.portal import Visitor

JANUARY = Month(2026, 1)
ADDRESS = ["Attn: Accounts Payable", "Suite 200", "W" * 46, "Elm Township, IN 46123-1100"]


def monthly(meter, months, ccf):
    return [
        {"meter": meter, "first_day": month.first_day, "last_day": month.last_day}
        | {"quantity": ccf * 10**4, "unit": "ccf", "btu_factor": 1_032_000}
        for month in months
    ]


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    """A school with two meters; and a house that passes from Old to New on January 20."""
    with open_database(f"sqlite:///{tmp_path_factory.mktemp('bills')}/books.db") as db:
        live = Live(db, Clock())
        live.record(**FACTS)
        school, house = (
            {"customer": "Elm", "rate": "225", "meter_group": "2"},
            {"meter": "H", "rate": "sales-211"},
        )
        live.record(
            meters=[
                *(school | {"meter": meter} for meter in ("E1", "E2")),
                house | {"customer": "Old"},
                house | {"customer": "New", "effective": date(2026, 1, 20)},
            ],
            enrollments=[
                {
                    "meter": "E1",
                    "group": "N1",
                    "first_day": date(2026, 1, 1),
                    "last_day": date(2026, 1, 15),
                },
                {"meter": "E1", "group": "N2", "first_day": date(2026, 1, 16)},
            ],
            reads=[
                *monthly("E1", [JANUARY - 12], 7000),
                *monthly("E1", [JANUARY], 500),
                *monthly("E2", [JANUARY], 100),
                *monthly("H", [JANUARY - 1], 750),
                *monthly("H", [JANUARY], 310),
            ],
        )
        given = {
            "name": "Elm Schools",
            "account_number": "41-07",
            "mailing_address": "\n".join(ADDRESS),
        }
        live.settlement.put("/customers/Elm", json=given)
        live.settlement.put(
            "/meters/E1/site", json={"site_name": "Elm High", "service_address": "4 Oak St"}
        )
        live.admin.put("/suppliers/Acme", json={"name": "Acme Gas LLC"})
        issue_january(live)
        yield live


def text_of(live, number):
    return pdf_text(printing.pdf(live.db, number))


def bill_of(live, account):
    return live.admin.get("/documents", params={"account": account}).json()["items"][0]


def test_a_bill_has_its_site_suppliers_readings_and_year_and_no_rule_numbers(issued):
    text = text_of(issued, statement_of(issued, "E1")["number"])
    for words in (
        *("Account number 41-07", "Service at Elm High, 4 Oak St", "Acme Gas LLC (Jan 1 – Jan 15)"),
        *(
            "Birch",
            "Actual 500 Ccf × 1.032 therms per Ccf 516",
            "7,224",
            "Rate 225, Distribution Charge",
        ),
    ):
        assert words in text
    assert "(rule" not in text


def test_only_the_document_to_be_paid_has_a_total_due_and_a_stub(issued):
    bill = statement_of(issued, "E1")
    texts = [
        text_of(issued, n)
        for n in (bill["number"], bill["invoice"], bill_of(issued, "Old")["number"])
    ]
    assert [("Total due" in text, "Please detach" in text) for text in texts] == [
        (False, False),
        (True, True),
        (True, True),
    ]
    books = (open_workbook(printing.workbook(issued.db, bill[n])) for n in ("number", "invoice"))
    assert ["Total due" in dict(book["Summary"].values) for book in books] == [False, True]


def test_a_new_customer_sees_nothing_of_what_the_old_one_used(issued):
    old, new = (text_of(issued, bill_of(issued, account)["number"]) for account in ("Old", "New"))
    assert ["Final bill" in old, "774" in old, "774" in new, "310 Ccf" in new] == [
        True,
        True,
        False,
        False,
    ]
    assert f"Share of a longer reading {bill_of(issued, 'New')['therms']}" in new


def test_the_late_charge_is_the_tariffs_own(sqlite_database):
    steam = Path(__file__).parents[2] / "scenarios" / "steam"
    books = Books(sqlite_database, year=2027).load(steam / "input")
    invoice = list_invoices(
        books.issue(Month.parse((steam / "month").read_text().strip())).db,
        Filter(holder="customer"),
    )[0]
    text = text_of(books, invoice.number)
    assert "draws a late charge of 10% of the first $3.00 and 3% of the rest" in text


def test_the_address_and_nothing_else_shows_in_a_number_10_window(issued):
    """In inches from the top left: the sheet can slide 1 sideways, and 0.46 up."""
    placed = []

    def note(text, cm, tm, _font, _size):
        x, y = (tm[4] * cm[i] + tm[5] * cm[i + 2] + cm[i + 4] for i in (0, 1))
        placed.extend([(text.strip(), x / 72, 11 - y / 72)] * bool(text.strip()))

    pdf = printing.pdf(issued.db, statement_of(issued, "E1")["invoice"]).content
    pypdf.PdfReader(io.BytesIO(pdf)).pages[0].extract_text(visitor_text=note)
    can_show = [(text, x, y) for text, x, y in placed if x < 5.375 and 2.04 < y < 3.7]
    assert "".join(text for text, _, _ in can_show).replace("\u200b", "").replace(
        " ", ""
    ) == "".join(["Elm Schools", *ADDRESS]).replace(" ", "")
    assert all(0.875 < x < 4.375 and 2.59 < y < 3.14 for _, x, y in can_show)


def test_a_customers_home_has_its_names_supplier_and_balance(issued):
    elm = Caller("elm", "customer", customer="Elm")
    owed = issued.admin.get("/invoices", params={"account": "Elm"}).json()["items"][0]["total_due"]
    home = Visitor(issued.app, elm).read("/meters")
    for words in (
        "Elm Schools · account 41-07",
        f"Balance${owed}",
        "Elm High E1 4 Oak St Birch",
        "E2 No supplier",
    ):
        assert words in home


def test_many_readings_are_gathered_and_an_estimate_makes_up_the_rest(tmp_path):
    files = MonthFiles.mill(tmp_path, reads=daily("M1,{day},{day},197,dth", last="2026-01-29"))
    text = pdf_text(printing.draft_pdf(draft_of(files, estimate=True), Party("meter", "M1")))
    assert "Actual, 29 readings 5,713 Dth × 10 therms per Dth 57,130" in text
    assert "Estimated, for the other days 3,940 Total 61,070" in text


def test_a_suppliers_invoice_has_its_tariffs_late_charge(sqlite_database, tmp_path):
    late = 'late_charge = [{ percent = { value = 1.5, filed = "Sheet 9" } }]\npayment_days'
    (tmp_path / "westfield.toml").write_text(example_text("westfield.toml", ("payment_days", late)))
    (tmp_path / "d50.toml").write_text(example_text("d50.toml"))
    books = ScenarioBooks(sqlite_database, "short-month", tmp_path)
    books.issue("2026-06")
    told = "A statement that is unpaid after its due date draws a late charge of 1.5% of what is"
    assert f"{told} unpaid (Sheet 9)." in text_of(books, "IN-0000001")
    assert "late charge" not in text_of(books, "SB-0000001")


def test_a_mailing_prints_each_bill_as_it_is_printed_alone(issued, monkeypatch):
    numbers = [one.number for one in list_invoices(issued.db, Filter())]
    alone = [printing.sent_pages(issued.db, [number])[0] for number in numbers]
    monkeypatch.setattr(addressing, "_FEW_METERS", 0)
    assert printing.sent_pages(issued.db, numbers) == alone


def test_workbooks_and_searches_know_names_and_account_numbers(issued):
    book = open_workbook(printing.month_workbook(issued.db, JANUARY))
    [bill] = [row for row in sheet_rows(book["Bills"]) if row["Meter"] == "E1"]
    named = [("Name", "Elm Schools"), ("Account number", "41-07"), ("Site", "Elm High")]
    assert list(bill.items())[-3:] == named
    aging = issued.admin.get("/reports/aging?first_month=2026-02").json()["tables"][0]["rows"]
    assert ("Elm", "Elm Schools", "41-07") in [tuple(row.values())[:3] for row in aging]

    def found(what, key, search):
        return [
            row[key] for row in issued.admin.get(what, params={"search": search}).json()["items"]
        ]

    assert [found("/meters", "meter", text) for text in ("elm high", "Oak St", "4107")] == [
        *(["E1"], ["E1"], ["E1", "E2"])
    ]
    assert [found("/accounts", "account", text) for text in ("llc", "4107")] == [["Acme"], ["Elm"]]
