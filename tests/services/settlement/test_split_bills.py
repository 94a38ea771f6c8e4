"""Issuing, correcting, printing and explaining the bills of a meter that changes hands."""

import io
import subprocess
from datetime import date

import openpyxl
import pytest

from balancing.documents.print_model import Party
from balancing.errors import NotFound
from balancing.gasday import Month
from balancing.rules.receivables.debt_share import debt_charges
from balancing.services.documents import drafting, explaining, printing, proofs
from balancing.services.imports.history import export_files
from balancing.store.facts import load_facts
from tests.support.books import Books
from tests.support.month_files import MonthFiles, daily

METERS = "meter,customer,rate,meter_group,amr,effective"
JANUARY = Month(2026, 1)


@pytest.fixture
def books(database, tmp_path):
    books = Books(database)
    cycle = ["M1,2026-01-01,2026-01-31,61070,therm"]
    books.load(MonthFiles.mill(tmp_path, reads=cycle).folder)
    return books


def bills(books):
    found = [d for d in books.documents() if d.subject == "bill"]
    found.sort(key=lambda d: d.first_day)
    return [(d.kind, d.account, d.first_day.day, d.last_day.day, d.final) for d in found]


def text_of(file):
    return subprocess.run(
        ["pdftotext", "-", "-"], input=file.content, capture_output=True
    ).stdout.decode()


def test_three_bills_of_one_meter_are_issued_printed_and_explained_apart(books):
    books.put("meters.csv", METERS, "M1,Mill,225,3,yes,2026-01-11", "M1,Baker,225,3,yes,2026-01-21")

    books.issue("2026-01")

    assert bills(books) == [
        ("bill", "Mill", 1, 10, False),
        ("bill", "Mill", 11, 20, True),
        ("bill", "Baker", 21, 31, False),
    ]
    for bill in books.documents(holder="customer"):
        told = explaining.explain_document(
            books.db, bill.number, only=Party("customer", bill.account)
        )
        other = {"Mill": "Baker", "Baker": "Mill"}[bill.account]
        assert "61070" not in str(told).replace(",", "") and other not in str(told)
        assert "of a whole period's 31 days" in str(told)
        assert ("Final bill" in text_of(printing.pdf(books.db, bill.number))) == bill.final
    assert books.issue("2026-01").run is None
    assert books.faults() == []


def test_a_draft_shows_each_customer_only_its_own_part(books):
    books.put("meters.csv", METERS, "M1,Baker,D50,,yes,2026-01-21")
    meter, baker = Party("meter", "M1"), Party("customer", "Baker")
    draft = drafting.database_draft(books.db, books.book, JANUARY, meter)

    both, own = (text_of(printing.draft_pdf(draft, meter, only=only)) for only in (None, baker))

    assert "Mill" in both and "Baker" in both and "Mill" not in own
    book = openpyxl.load_workbook(io.BytesIO(printing.draft_workbook(draft, baker).content))
    assert not any("Mill" in row for sheet in book for row in sheet.values)
    assert len(explaining.explain_draft(draft, meter, code="delivery")) == 2
    with pytest.raises(NotFound):
        printing.draft_pdf(draft, meter, only=Party("customer", "Cooper"))


def test_a_late_move_out_and_a_late_change_of_rate_move_money_by_adjustment(books):
    (whole,) = books.issue("2026-01").settlement.periods["amount"]

    report = books.put("meters.csv", METERS, "M1,Baker,D50,,yes,2026-01-21")
    assert "reaches back" in report.warnings["reason"][0]
    books.issue("2026-01")
    credit, charge = sorted(d.amount for d in books.documents(kind="adjustment"))
    assert credit < 0 and abs(credit + charge) <= 2 and abs(charge - whole * 11 // 31) <= 2

    books.put("meters.csv", METERS, "M1,Mill,225,3,yes,2026-01-11")
    now = books.issue("2026-01").settlement.periods
    for customer in ("Mill", "Baker"):
        issued = sum(d.amount for d in books.documents(holder="customer", account=customer))
        assert issued == now.filter(customer=customer)["amount"].sum()
    for one in books.documents(kind="adjustment"):
        own = Party("customer", one.account)
        shown = text_of(printing.pdf(books.db, one.number, only=own))
        shown += str(explaining.explain_document(books.db, one.number, only=own))
        assert {"Mill": "Baker", "Baker": "Mill"}[one.account] not in shown
    assert books.faults() == []


def test_an_import_says_which_issued_months_it_would_rebill(books):
    books.issue("2026-01")

    def rebills(row, header=METERS):
        warnings = books.put("meters.csv", header, row, dry_run=True).warnings
        return warnings.filter(code="rebills_issued_months")["reason"].to_list()

    (told,) = rebills("M1,Baker,D50,,yes,")
    assert "no effective day" in told and "issued months: 2026-01." in told
    assert rebills("M1,Baker,D50,,yes,2026-02-01") == []
    ending = "meter,customer,rate,amr,last_day"
    assert rebills("M1,Mill,D50,yes,2026-01-31", ending) == []
    assert len(rebills("M1,Mill,D50,yes,2026-01-30", ending)) == 1
    sold = books.put("groups.csv", "group,supplier,tariff", "W1,Birch,westfield", dry_run=True)
    assert sold.warnings["code"].to_list() == ["rebills_issued_months"]


def test_a_suppliers_debt_is_shared_among_the_customers_who_used_the_gas(books):
    books.put("meters.csv", METERS, "M1,Baker,D50,,yes,2026-01-11")
    with books.db.read() as session:
        facts = load_facts(session)

    shares = debt_charges(facts, books.book, "W1", JANUARY, JANUARY, 3100, date(2026, 3, 1))

    assert shares["date", "amount"].rows() == [(date(2026, 1, 10), 1000), (date(2026, 3, 1), 2100)]


def test_a_sold_group_keeps_its_issued_month_and_proves_the_next(books):
    books.issue("2026-01")
    books.put("groups.csv", "group,supplier,tariff,effective", "W1,Birch,westfield,2026-02-01")
    february = {"first": "2026-02-01", "last": "2026-02-28"}
    for name in ("nominations", "deliveries"):
        books.put(f"{name}.csv", "group,gas_day,point,dth", *daily("W1,{day},P,210", **february))
    books.put("prices.csv", "date,price", *daily("{day},3", **february))
    books.put(
        "reads.csv", "meter,first_day,last_day,quantity,unit", "M1,2026-02-01,2026-02-28,5516,dth"
    )

    assert books.issue("2026-01").run is None
    books.issue("2026-02")

    first, second = books.documents(kind="statement")
    assert (first.account, second.account) == ("Acme Gas", "Birch")
    pack = proofs.proof_pack(books.db, second.number).files
    assert not any(b"Acme" in content or b"1969" in content for content in pack.values())
    assert export_files(books.db)["groups.csv"]["effective"].to_list() == [
        None,
        str(date(2026, 2, 1)),
    ]
