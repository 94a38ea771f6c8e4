import json
from dataclasses import asdict
from itertools import product

import pytest
import sqlalchemy as sa

from balancing.documents.output_folder import write_folder
from balancing.documents.print_model import Party
from balancing.errors import NotFound, Refused
from balancing.services.core.access import Caller, viewer
from balancing.services.documents import drafting, printing
from balancing.services.documents.explaining import explain_document, explain_draft
from balancing.services.documents.proofs import check_pack, proof_pack
from balancing.services.receivables.payments import record_payment
from balancing.services.receivables.waivers import waive
from balancing.services.settlement.issued import get_document
from balancing.store.runs import LINES
from balancing.tariff.files import load_tariffs
from balancing.units import dollars
from tests.support.cli import citygate, rows
from tests.support.documents import (
    JANUARY,
    Books,
    cents,
    open_workbook,
    pdf_text,
    school_pool,
    sheet_rows,
)

ACME, BIRCH = Party("supplier", "Acme Gas"), Party("supplier", "Birch Energy")
READS = "meter,first_day,last_day,quantity,unit"


@pytest.fixture
def books(sqlite_database, tmp_path):
    return Books(sqlite_database).load(school_pool(tmp_path).folder).issue()


def corrected(books):
    books.correct("reads-fix.csv", READS, "S1,2026-01-01,2026-01-31,5239,therm")
    return books.issue(reason="Birch Energy found a misread dial").latest("A1")


def test_an_issued_statement_has_its_number_dates_and_letterhead(books, monkeypatch):
    monkeypatch.setenv("CITYGATE_UTILITY_NAME", "Prairie Gas")
    monkeypatch.setenv("CITYGATE_UTILITY_ADDRESS", "1 Main St\\nAnytown")
    monkeypatch.setenv("CITYGATE_REMITTANCE", "Pay to Box 1")
    file = printing.pdf(books.db, "ST-0000001", only=ACME)
    text = pdf_text(file)
    assert (file.name, file.media_type) == ("ST-0000001.pdf", "application/pdf")
    for words in (
        *("Prairie Gas 1 Main St Anytown", "ST-0000001", "Issued Mar 2, 2026", "Due Mar 19, 2026"),
        *("Previous balance $0.00", "Total due $74.59", "invoice IN-0000001", "Pay to Box 1"),
    ):
        assert words in text
    assert "DRAFT" not in text


def test_an_adjustment_and_all_its_documents_agree_on_both_databases(database, tmp_path):
    books = Books(database).load(school_pool(tmp_path).folder).issue()
    record_payment(*books.acting(), "supplier", "Acme Gas", 5000, reference="CK7")
    adjustment = corrected(books)
    now = dollars(7459 + adjustment.amount)
    text = pdf_text(printing.pdf(database, adjustment.number, only=ACME))
    assert "Adjusts ST-0000001" in text
    assert f"Total $74.59 {now} {dollars(adjustment.amount)}" in text
    for words in ("1510 therm through 2026-01-10", "1690 therm through", "reads-fix.csv row 2"):
        assert words in text
    assert [secret for secret in ("4681", "5239", "Birch") if secret in text] == []
    invoice = pdf_text(printing.pdf(database, adjustment.invoice, only=ACME))
    assert "IN-0000001 $74.59" in invoice
    assert "Payment CK7 -$50.00 Previous balance $24.59" in invoice
    assert f"Total due {dollars(2459 + adjustment.amount)}" in invoice
    assert "Corrected: Cash-out assumed" in invoice
    book = open_workbook(printing.workbook(database, adjustment.number))
    assert {row["Figures"] for row in sheet_rows(book["Adjustments"])} == {"assumed"}
    assert (
        sum(cents(row["Difference"]) for row in sheet_rows(book["Adjustments"]))
        == adjustment.amount
    )
    assert sheet_rows(book["Changed inputs"])[0]["From"] == "reads-fix.csv row 2"
    month = open_workbook(printing.month_workbook(database, JANUARY, only=ACME))
    assert [r["Number"] for r in sheet_rows(month["Statements"])] == [
        "ST-0000001",
        adjustment.number,
    ]
    assert "Bills" not in month


def test_a_statement_is_printed_and_explained_as_it_stood_for_its_run(books):
    def documents_now():
        told = explain_document(books.db, "ST-0000001")
        return told, printing.pdf(books.db, "ST-0000001"), proof_pack(books.db, "ST-0000001")

    before = documents_now()
    corrected(books)
    assert documents_now() == before


def test_an_adjustment_is_explained_by_what_was_billed_what_changed_and_the_new_lines(books):
    number = corrected(books).number
    carry, cashout = explain_document(books.db, number)
    assert cashout.steps[0] == "Billed so far: $74.59."
    assert cashout.workings[0].rows[0][0] == "ST-0000001"
    assert sum(cents(part.amount) for part in cashout.parts) == 7459 + cents(cashout.amount)
    assert "issued with 36.8 Dth short, which stays" in " ".join(carry.parts[0].steps)
    assert "quantity was 4681, is 5239" in json.dumps(asdict(cashout))
    own = json.dumps([asdict(told) for told in explain_document(books.db, number, only=ACME)])
    assert "1690 therm" in own
    assert [secret for secret in ("4681", "5239", "Birch", "B1") if secret in own] == []


def test_a_corrected_months_pack_gives_what_was_issued_plus_its_adjustment(books, tmp_path):
    adjustment, pack = corrected(books), tmp_path / "pack"
    write_folder(pack, proof_pack(books.db, adjustment.number).files)
    checked = check_pack(pack)
    assert (checked.differences, checked.total) == ([], 7459 + adjustment.amount)
    where = ["--tariffs", pack / "tariffs", "--out", tmp_path / "result"]
    assert citygate("settle", pack, "--month", "2026-01", *where).status == 0
    offline = sum(cents(row["amount"]) for row in rows(tmp_path / "result" / "statements.csv"))
    assert offline == checked.total
    readme = " ".join((pack / "README.txt").read_text().split())
    assert "carry_correction 1.8 3 5.40" in readme and "(rule 31): 36.8 Dth short" in readme
    told = citygate("explain", pack, "--month", "2026-01", *where[:2], "--code", "carry_correction")
    assert "Amount: 1.8 Dth × $3.00 = $5.40." in told.out


def test_the_month_after_a_correction_opens_its_pack_with_the_carry_as_issued(books, tmp_path):
    corrected(books)
    days = [f"2026-02-{n:02}" for n in range(1, 29)]
    flows = ["group,gas_day,point,dth", *(f"{g},{day},P,5" for day in days for g in ("A1", "B1"))]
    books.correct("nominations-2.csv", *flows).correct("deliveries-2.csv", *flows)
    books.correct("prices-2.csv", "date,price", *(f"{day},4" for day in days))
    books.correct(
        "reads-2.csv", READS, *(f"S{n},2026-02-01,2026-02-28,1900,therm" for n in (1, 2, 9))
    )
    statement = books.issue(JANUARY + 1).latest("A1")
    pack = proof_pack(books.db, statement.number)
    assert b"A1,2026-02-01,-36.8,0" in pack.files["openings.csv"]
    write_folder(tmp_path / "pack", pack.files)
    assert check_pack(tmp_path / "pack").total == statement.amount != 0


def test_a_changed_tariff_figure_is_named(books, tmp_path):
    rate = tmp_path / "tariffs" / "225.toml"
    rate.write_text(rate.read_text().replace("0.0125", "0.0200"))
    books.book = load_tariffs(rate.parent)
    (told,) = explain_document(books.db, books.issue().latest("S2").number)
    changed = ["225, charges.rider_psa.rate", "0.0125 (assumed)", "0.0200 (assumed)", "225.toml"]
    assert told.inputs[0].rows == [["tariff", *changed]]
    assert (
        explain_document(books.db, "BL-0000002", code="rider_psa")[0].clauses[0].value == "0.0125"
    )


def test_corrections_and_waivers_name_a_charge_in_the_rates_own_words(books, tmp_path):
    waive(*books.acting(), "BL-0000002", "Goodwill", code="rider_psa", amount=100)
    rate = tmp_path / "tariffs" / "225.toml"
    reworded = rate.read_text().replace("Pipeline safety", "Safety: pipes, mains")
    rate.write_text(reworded.replace("0.0125", "0.0200"))
    books.book = load_tariffs(rate.parent)
    adjustment = books.issue().latest("S2")
    lines = get_document(books.db, adjustment.number).lines
    assert lines["description"].to_list() == ["Corrected: Safety: pipes, mains"]
    assert "1 Safety: pipes, mains" in pdf_text(printing.pdf(books.db, adjustment.number))
    invoice = pdf_text(printing.pdf(books.db, adjustment.invoice))
    assert f"Corrected: Safety: pipes, mains assumed {dollars(adjustment.amount)}" in invoice
    assert "Waiver on BL-0000002 (Pipeline safety) -$1.00" in invoice


def test_a_charge_of_the_meters_earlier_rate_is_taken_back_by_name(books):
    books.correct("meters-2.csv", "meter,customer,rate", "S2,Hall,D50").issue()
    lines = get_document(books.db, books.latest("S2").number).lines
    worded = dict(lines.select("code", "description").rows())
    assert worded["rider_psa"] == "Corrected: Pipeline safety"
    assert worded["customer_charge"] == "Corrected: Customer charge"


def test_a_meter_that_changes_hands_shows_neither_customer_the_others_data(books):
    books.correct("meters-2.csv", "meter,customer,rate,meter_group", "S2,Museum,225,3").issue()
    for number, own, other in (("AD-0000001", "Hall", "Museum"), ("AD-0000002", "Museum", "Hall")):
        only = Party("customer", own)
        text = pdf_text(printing.pdf(books.db, number, only=only))
        text += json.dumps([asdict(told) for told in explain_document(books.db, number, only=only)])
        assert "not on this account" in text
        assert other not in text


def test_another_accounts_number_is_answered_as_an_unknown_one(books):
    namesake = viewer(Caller("c", "customer", customer="Acme Gas"))
    asked = [("ST", BIRCH), ("IN", BIRCH), ("BL", ACME), ("ST", namesake)]
    cases = product([printing.pdf, printing.workbook, explain_document], asked)
    for make, (series, only) in [*cases, (proof_pack, asked[0])]:
        answers = []
        for number in (f"{series}-0000001", f"{series}-0000009"):
            with pytest.raises(NotFound) as raised:
                make(books.db, number, only=only)
            answers.append(str(raised.value).replace(number, ""))
        assert answers[0] == answers[1]


def test_a_tampered_document_is_neither_explained_nor_proved(books):
    with books.db.write() as session:
        session.connection().execute(sa.update(LINES).values(amount=LINES.c.amount + 1))
    for make in (explain_document, proof_pack):
        with pytest.raises(Refused, match="citygate verify"):
            make(books.db, "ST-0000001")


def test_a_draft_from_the_database_is_explained_as_it_would_be_issued(books):
    for party, number in (
        (Party("group", "A1"), "ST-0000001"),
        (Party("meter", "S1"), "BL-0000001"),
    ):
        draft = drafting.database_draft(books.db, books.book, JANUARY, party)
        told, issued = explain_draft(draft, party), explain_document(books.db, number)
        assert [(t.steps, t.inputs) for t in told] == [(t.steps, t.inputs) for t in issued]
    draft = drafting.database_draft(books.db, books.book, JANUARY, ACME)
    assert "Draft total $74.59" in pdf_text(printing.draft_pdf(draft, ACME, only=ACME))
