from datetime import date

import polars as pl
import pytest

from balancing.errors import NotFound, Refused
from balancing.services.core.access import Caller
from balancing.services.core.paging import Paging
from balancing.services.receivables import accounts, payments
from balancing.services.receivables.entries import reverse_entry
from balancing.services.receivables.general_ledger import journal
from balancing.services.receivables.late_charges import apply_late_charges
from balancing.services.receivables.waivers import waive
from balancing.services.settlement import issued
from tests.support.books import READS, Books

ACME = ("supplier", "Acme Gas")
HOSPITAL_BILL, LAUNDRY_BILL = 3_510_850, 628_163


def issued_books(db, scenario="short-month"):
    books = Books(db, scenario)
    books.issue("2026-06")
    return books


def pay(books, payer, cents, **options):
    return payments.record_payment(*books.acting(), *payer, cents, **options)


def late_charges(books):
    return [(e.account, e.amount) for e in apply_late_charges(books.db, books.stamp())]


def test_a_balance_is_invoices_less_payments_and_the_next_invoice_shows_it(database):
    books = issued_books(database)
    bounced = pay(books, ACME, 100_000, reference="cheque 17")
    with pytest.raises(Refused, match="recorded already"):
        pay(books, ACME, 100_000, reference="cheque 17")
    reverse_entry(*books.acting(), bounced.number, "bounced")
    with pytest.raises(Refused, match="is a reversal, or has one"):
        reverse_entry(*books.acting(), bounced.number, "twice")
    pay(books, ACME, 11_000, reference="cheque 17")
    with pytest.raises(NotFound, match="No supplier is named Mill"):
        pay(books, ("supplier", "Mill"), 1)
    books.wait(1)
    books.put("reads.csv", READS, "0100,2026-06-10,2026-06-10,2400,therm")
    books.issue("2026-06")
    second = issued.get_invoice(database, "IN-0000002")
    assert (second.previous.amount, len(second.entries)) == (311_000, 3)
    assert (second.invoice.previous_balance, second.invoice.total_due) == (300_000, 303_270)
    running = [row.balance for row in reversed(accounts.activity(*books.acting(), *ACME).items)]
    assert running == [311_000, 211_000, 311_000, 300_000, 303_270]
    assert books.faults() == []


def test_a_penalty_is_waived_apart_from_the_gas_and_nothing_twice(database):
    books = issued_books(database)
    why = "Pipeline outage"
    with pytest.raises(Refused, match="needs a reason"):
        waive(*books.acting(), "ST-0000001", "", code="cashout")
    # 300 Dth at $3.30, of which $3.00 is the gas.
    assert (
        waive(*books.acting(), "ST-0000001", why, code="cashout", penalty_only=True).amount
        == -9_000
    )
    with pytest.raises(Refused, match="Nothing is left"):
        waive(*books.acting(), "ST-0000001", why, line=3, penalty_only=True)
    with pytest.raises(Refused, match=r"to \$2,970.00"):
        waive(*books.acting(), "ST-0000001", why, code="cashout", amount=297_001)
    assert waive(*books.acting(), "ST-0000001", why, line=1, penalty_only=True).amount == -5_000
    with pytest.raises(Refused, match="Nothing is left"):
        waive(*books.acting(), "BL-0000001", why, code="amr", penalty_only=True)
    with pytest.raises(NotFound, match="customer_charge, delivery, amr"):
        waive(*books.acting(), "BL-0000001", why, code="cashout")
    assert accounts.balance(database, *ACME) == 990 * 300
    assert issued.get_document(database, "ST-0000001").document.amount == 311_000


def test_a_waived_penalty_that_a_correction_removes_is_not_credited_twice(database):
    books = issued_books(database)
    waiver = waive(*books.acting(), "ST-0000001", "Outage", code="cashout", penalty_only=True)
    books.put("reads.csv", READS, "0100,2026-06-10,2026-06-10,1300,therm")
    books.issue("2026-06")
    assert accounts.balance(database, *ACME) == 5_000 + 890 * 300
    with pytest.raises(Refused, match="since changed"):
        reverse_entry(*books.acting(), waiver.number, "mistake")
    assert books.faults() == []


def test_a_bill_unpaid_after_17_days_gains_its_late_charge_once(database):
    books = issued_books(database, "steam")
    books.wait(17)
    pay(books, ("customer", "Hospital"), HOSPITAL_BILL - 100_000)
    pay(books, ("customer", "Laundry"), LAUNDRY_BILL)
    assert late_charges(books) == []
    books.wait(1)
    pay(books, ("customer", "Hospital"), 100_000)  # a day late
    assert late_charges(books) == [("Hospital", 3_021)]
    assert late_charges(books) == []
    assert accounts.balance(database, "customer", "Hospital") == 3_021


def test_an_exempt_meter_gains_no_late_charge_and_a_waived_part_gains_none(sqlite_database):
    books = issued_books(sqlite_database, "steam")
    books.put("meters.csv", "meter,customer,rate,late_charge_exempt", "S1,Hospital,steam-2,yes")
    bounced = pay(books, ("customer", "Laundry"), LAUNDRY_BILL)
    books.wait(30)
    assert late_charges(books) == []
    reverse_entry(*books.acting(), bounced.number, "bounced")
    waive(*books.acting(), "BL-0000002", "Goodwill", code="minimum")
    # $4,651.87 is left: 10% of $3 and 3% of $4,648.87.
    assert late_charges(books) == [("Laundry", 13_977)]


def test_payments_go_to_the_bill_that_falls_due_first(sqlite_database):
    books = Books(sqlite_database, "steam")
    may = books.issue("2026-05").issue.documents.filter(party="S1")["amount"].item()
    books.wait(5)
    books.issue("2026-06")
    pay(books, ("customer", "Hospital"), may + HOSPITAL_BILL - 100_000)
    books.wait(30)
    charged = apply_late_charges(books.db, books.stamp())
    assert [(e.document, e.amount) for e in charged if e.account == "Hospital"] == [
        (books.documents(party="S1")[1].number, 3_021)
    ]


def test_the_general_ledger_balances_and_its_receivables_are_the_accounts(database):
    books = issued_books(database)
    books.wait(1)
    pay(books, ACME, 100_000)
    waive(*books.acting(), "BL-0000001", "Goodwill", code="amr")
    books.put("reads.csv", READS, "0100,2026-06-10,2026-06-10,2200,therm")
    books.issue("2026-06")
    postings = journal(*books.acting())
    assert postings["debit"].sum() == postings["credit"].sum() > 0
    net = pl.sum("debit") - pl.sum("credit")
    totals = dict(postings.group_by("ledger_account").agg(net).rows())
    assert totals["receivable:supplier"] == accounts.balance(database, *ACME)
    assert totals["receivable:customer"] == accounts.balance(database, "customer", "Mill")
    assert (totals["cash"], totals["waived:amr"], totals["revenue:amr"]) == (100_000, 4_000, -4_000)
    first_day = journal(*books.acting(), last_day=date(2026, 7, 10))
    assert set(first_day["journal"]) == {"IN-0000001", "SB-0000001"}
    books.sql("UPDATE invoices SET amount = 1 WHERE number = 'IN-0000001'")
    with pytest.raises(Refused, match="IN-0000001 is not the sum of its lines"):
        journal(*books.acting())


def test_accounts_are_listed_a_page_at_a_time_and_each_party_sees_its_own(database):
    books = Books(database, "short-month")
    ctx, staff = books.acting()
    acme = Caller("al", "supplier", supplier="Acme Gas")

    def listed(caller, *paging, **which):
        found = accounts.list_accounts(ctx, caller, *paging, **which)
        return found.total, [(each.account, each.balance) for each in found.items]

    assert (listed(staff), listed(acme)) == ((0, []), (1, [("Acme Gas", 0)]))
    books.issue("2026-06")
    assert listed(staff, Paging(1)) == (2, [("Acme Gas", 311_000)])
    assert listed(acme) == listed(staff, search="acme") == (1, [("Acme Gas", 311_000)])
    assert listed(acme, search="mill") == (0, [])
