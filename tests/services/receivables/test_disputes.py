from datetime import timedelta

import pytest

from balancing.errors import NotFound, Refused
from balancing.services.core.access import Caller
from balancing.services.documents.downloads import issued_file
from balancing.services.receivables import dispute_outcomes as outcomes
from balancing.services.receivables import disputes
from balancing.services.receivables.account_charges import charge_fee, write_off
from balancing.services.receivables.accounts import balance
from balancing.services.receivables.late_charges import apply_late_charges
from balancing.services.receivables.late_preview import preview_late_charges
from balancing.services.receivables.opening_balances import OpeningBalance, enter_opening_balance
from balancing.services.receivables.past_due import past_due
from balancing.services.receivables.payments import record_payment
from tests.support.books import READS, Books
from tests.support.documents import pdf_text
from tests.support.folders import example_text

ACME, SCHEDULER = ("supplier", "Acme Gas"), Caller("lee", "supplier", supplier="Acme Gas")
STATEMENT = 311_000  # its third line cashes out 300 Dth for $990.00
LATE = '\n[[version.month_end.late_charge]]\npercent = { value = 2, assumed = "A test" }\n'


def issued(db, folder):
    """With 2% on what a supplier pays late."""
    for name in ("westfield.toml", "d50.toml"):
        (folder / name).write_text(example_text(name) + LATE * (name == "westfield.toml"))
    books = Books(db, "short-month", folder)
    books.issue("2026-06")
    return books


@pytest.fixture
def books(sqlite_database, tmp_path):
    return issued(sqlite_database, tmp_path)


def dispute(books, caller=SCHEDULER, **options):
    ctx = books.acting()[0]
    return disputes.open_dispute(ctx, caller, "ST-0000001", 3, "Our meter says less", **options).id


def charged(books):
    return [entry.amount for entry in apply_late_charges(books.db, books.stamp())]


def test_a_supplier_is_charged_as_the_preview_said_and_an_old_debt_is_paid_first(books):
    invoice = pdf_text(issued_file(*books.acting(), "IN-0000001", "pdf"))
    assert "late charge of 2%" in " ".join(invoice.split())
    old = OpeningBalance("Acme Gas", books.now.date() - timedelta(40), 50_000)
    enter_opening_balance(*books.acting(), old)
    record_payment(*books.acting(), *ACME, STATEMENT)
    books.wait(18)
    [coming] = preview_late_charges(*books.acting()).charges.items
    assert (coming.holder, coming.document, coming.amount) == ("supplier", "ST-0000001", 1_000)
    assert (charged(books), charged(books)) == ([1_000], [])
    record_payment(*books.acting(), *ACME, 50_000, paid_on=books.now.date() - timedelta(1))
    assert balance(books.db, *ACME) == 0


def test_what_was_written_off_gains_no_late_charge(books):
    books.wait(30)
    write_off(*books.acting(), *ACME, "Bankrupt")
    assert charged(books) == []


def test_a_disputed_amount_draws_no_late_charge_until_it_is_due_afresh(database, tmp_path):
    books = issued(database, tmp_path)
    number = dispute(books)
    books.wait(60)
    assert charged(books) == [4_240]  # on the $2,120.00 that nobody disputed
    record_payment(*books.acting(), *ACME, 212_000)
    thread = outcomes.deny_dispute(*books.acting(), number, "The meter was tested")
    assert [(each.by, each.by_staff) for each in thread.messages] == [("lee", False), ("pat", True)]
    books.wait(17)
    assert (charged(books), thread.due_on) == ([], books.now.date())
    books.wait(1)
    assert (charged(books), charged(books)) == ([1_980], [])
    with pytest.raises(Refused, match="was denied"):
        disputes.reply(*books.acting(), number, "One more thing")
    with pytest.raises(Refused, match="about this line already"):
        dispute(books)
    told = books.sql("SELECT party, subject FROM notices WHERE topic = 'dispute' ORDER BY id")
    assert told == [("settlement", "Dispute 1 is opened"), ("Acme Gas", "Dispute 1 is denied")]
    assert books.faults() == []


@pytest.mark.parametrize("end", [outcomes.deny_dispute, outcomes.withdraw_dispute])
def test_disputing_late_only_suspends_the_charge(books, end):
    books.wait(30)
    assert charged(books) == [6_220]
    number = dispute(books, amount=50_000)
    assert balance(books.db, *ACME) == STATEMENT + 5_220
    end(*books.acting(), number, "It stands")
    assert balance(books.db, *ACME) == STATEMENT + 6_220


def test_it_ends_in_a_waiver_of_what_was_disputed(books):
    with pytest.raises(Refused, match=r"charges \$990.00"):
        dispute(books, amount=99_001)
    thread = outcomes.waive_dispute(*books.acting(), dispute(books, amount=20_000), "Fair")
    assert (thread.state, balance(books.db, *ACME)) == ("waived", STATEMENT - 20_000)
    books.wait(18)
    assert (charged(books), books.faults()) == ([5_820], [])
    books.sql("UPDATE disputes SET credited = 1")
    assert books.faults() == ["Dispute 1 does not agree with its waiver"]


def test_it_ends_in_a_correction_only_once_there_is_one(books):
    number = dispute(books)
    with pytest.raises(Refused, match="No adjustment has changed this charge"):
        outcomes.correct_dispute(*books.acting(), number, "Mended")
    books.put("reads.csv", READS, "0100,2026-06-10,2026-06-10,1300,therm")
    books.issue("2026-06")
    thread = outcomes.correct_dispute(*books.acting(), number, "The read was wrong")
    assert (thread.adjustment, thread.credited, books.faults()) == ("AD-0000001", 32_700, [])


def test_another_party_cannot_dispute_it(books):
    with pytest.raises(NotFound):
        dispute(books, Caller("mill", "customer", customer="Acme Gas"))


def test_a_customer_is_not_behind_by_what_it_disputes_or_by_a_fee_that_is_not_due(books):
    books.wait(30)
    today, owed = books.now.date(), balance(books.db, "customer", "Mill")
    disputes.open_dispute(*books.acting(), "BL-0000001", 3, "We have no such device")
    charge_fee(*books.acting(), "customer", "Mill", 900, "Visit", due_on=today)
    with books.db.read() as session:
        assert past_due(session, "Mill", today) == owed - 4_000
