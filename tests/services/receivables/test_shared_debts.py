"""A shared debt moves: receivables in total and revenue stay as they were."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl
import pytest

from balancing.editions import RuleEdition
from balancing.errors import Refused
from balancing.gasday import Month
from balancing.services.imports.withdrawals import withdraw_row
from balancing.services.receivables import accounts, payments
from balancing.services.receivables.entries import reverse_entry
from balancing.services.receivables.general_ledger import journal
from balancing.services.receivables.shared_debts import (
    DebtRequest,
    list_shared_debts,
    share_debt,
    withdraw_shares,
)
from balancing.services.settlement import issued
from tests.support.books import READS, Books
from tests.support.cli import citygate, rows

MONTHS = Path(__file__).parents[2] / "failing_months" / "shared-debt"
JANUARY = Month(2026, 1)
REQUEST = DebtRequest("W1", JANUARY, None, date(2026, 2, 15))
DEBT, BILLS = 1_226_779, 1_163_863 + 1_065_580  # without any share
AS_RELEASED = (
    "Share of $900.00 left unpaid by group W1 for 2026-01 to 2026-01: 61070 therms of 61070 therms"
)


def loaded(db, *months):
    books = Books(db)
    books.load(MONTHS / "jan"), books.load(MONTHS / "feb")
    for month in months:
        books.issue(month)
    return books


def put_share(books, dollars, description=AS_RELEASED):
    line = f'M1,2026-02-15,"{description}",{dollars}'
    books.put("charges.csv", "meter,date,description,amount", line, force=True)


def moved(books, paid=0):
    """What the customer owes in the supplier's place, once nothing is seen to be counted twice."""
    supplier = accounts.balance(books.db, "supplier", "Acme")
    customer = accounts.balance(books.db, "customer", "Mill")
    revenue = journal(*books.acting()).filter(pl.col("ledger_account").str.starts_with("revenue:"))
    assert (
        supplier + customer + paid
        == revenue["credit"].sum() - revenue["debit"].sum()
        == DEBT + BILLS
    )
    assert books.faults() == []
    return customer - BILLS


def test_the_file_of_share_debt_moves_the_debt_once(sqlite_database, tmp_path):
    def done(*arguments):
        ran = citygate(*arguments)
        assert ran.status == 0, ran.out + ran.err
        return ran.out + ran.err

    debt = ("--group", "W1", "--month", "2026-01")
    share = ("share-debt", *debt, "--amount", DEBT / 100, "--date", "2026-02-15", "--out")
    done("import", MONTHS / "jan")
    done("issue", "--month", "2026-01", "--out", tmp_path / "jan")
    done(*share, tmp_path / "shares")
    done("import", tmp_path / "shares", MONTHS / "feb")
    done("import", tmp_path / "shares", "--force")
    assert "moved to the customers" in done(
        "issue", "--month", "2026-02", "--out", tmp_path / "feb"
    )
    assert rows(tmp_path / "feb" / "invoices.csv")[0]["total_due"] == "0.00"
    done("issue", "--month", "2026-02", "--out", tmp_path / "feb")
    assert moved(Books(sqlite_database)) == DEBT

    assert "is shared already" in done(*share, tmp_path / "again")
    assert "goes back to Acme" in done("accounts", "withdraw-shares", *debt, "--reason", "Paid")
    done("accounts", "share", *debt, "--date", "2026-02-15", "--amount", "5", "--reason", "Rest")
    assert "moved back to Acme" in done("issue", "--month", "2026-02", "--out", tmp_path / "feb")
    assert done("accounts", "shares").count("$5.00") == 2


@pytest.mark.parametrize("steps", ["share 02 01", "01 02 share 02"])
def test_the_order_does_not_matter(sqlite_database, steps):
    books = loaded(sqlite_database)
    for step in steps.split():
        put_share(books, 900) if step == "share" else books.issue(f"2026-{step}")
    assert moved(books) == 90_000


def test_a_corrected_share_moves_the_difference_unless_its_bill_is_held(database):
    books = loaded(database, "2026-01")
    put_share(books, 900)
    [entry] = books.issue("2026-02").moved_debts
    invoice = issued.get_invoice(database, "IN-0000002")
    assert [each.amount for each in invoice.entries] == [-90_000]
    assert invoice.invoice.previous_balance == DEBT - 90_000
    with pytest.raises(Refused, match="follows the shares"):
        reverse_entry(*books.acting(), entry.number, "By hand")
    put_share(books, 400)
    day = {"meter": "M1", "first_day": "2026-02-10"}
    withdraw_row(*books.acting(), "reads", day, "Doubted")
    assert books.issue("2026-02").moved_debts == []
    books.put("reads.csv", READS, "M1,2026-02-10,2026-02-10,1970,therm")
    books.issue("2026-02")
    assert moved(books) == 40_000
    withdraw_shares(*books.acting(), "W1", JANUARY, None, "Paid")
    books.issue("2026-02")
    assert (moved(books), list_shared_debts(*books.acting()).items) == (0, [])


def test_a_payment_meanwhile_is_warned_of_and_sharing_again_mends_it(sqlite_database):
    books = loaded(sqlite_database, "2026-01")
    assert share_debt(*books.acting(), REQUEST, "Default").total == DEBT
    payments.record_payment(*books.acting(), "supplier", "Acme", 100_000)
    books.issue("2026-02")
    assert moved(books, paid=100_000) == DEBT
    assert "leave Acme $1,000.00 in credit" in list_shared_debts(*books.acting()).items[0].warning
    with pytest.raises(Refused, match="which is what Acme owes"):
        share_debt(*books.acting(), replace(REQUEST, amount=DEBT), "Too much")
    assert share_debt(*books.acting(), REQUEST, "Part is paid").replaces == DEBT
    books.issue("2026-02")
    assert moved(books, paid=100_000) == DEBT - 100_000
    assert list_shared_debts(*books.acting()).items[0].warning is None


def test_the_credit_goes_to_the_supplier_that_is_charged(sqlite_database):
    books = loaded(sqlite_database, "2026-01")
    share_debt(*books.acting(), REQUEST, "Default")
    books.issue("2026-02")
    books.put("groups.csv", "group,supplier,tariff", "W1,Birch,westfield")
    books.issue("2026-01")
    assert [accounts.balance(books.db, "supplier", name) for name in ("Acme", "Birch")] == [0, 0]
    assert books.faults() == []


def test_shares_billed_by_the_first_release_verify_and_move_at_the_next_issue(sqlite_database):
    books = loaded(sqlite_database, "2026-01")
    put_share(books, 900)
    latest, books.book = books.book, replace(books.book, rules=RuleEdition(1))
    books.issue("2026-02")
    assert (accounts.balance(books.db, "supplier", "Acme"), books.faults()) == (DEBT, [])
    books.book = latest
    assert books.issue("2026-02").run is None
    assert moved(books) == 90_000


def test_verify_names_a_move_that_was_altered(sqlite_database):
    books = loaded(sqlite_database, "2026-01")
    put_share(books, 900)
    books.issue("2026-02")
    books.sql("UPDATE debt_transfers SET amount = 89900")
    assert books.faults() == [
        "Run 2 (2026-02): the debt of group W1, 2026-01 that was moved to meter M1 is $1.00 less"
        " than its bill has",
        "Ledger entry 1 of Acme differs by $1.00 from the shares it moved",
    ]


def test_a_debt_of_no_group_or_of_no_statement_is_refused(sqlite_database):
    books = loaded(sqlite_database)
    with pytest.raises(Refused, match="No statement has been issued"):
        share_debt(*books.acting(), REQUEST, "Default")
    put_share(books, 900, AS_RELEASED.replace("W1", "W9"))
    with pytest.raises(Refused, match="group W9, and there is no such group"):
        books.issue("2026-02")
    assert books.documents() == []


def test_undelivered_gas_is_billed_at_the_supply_rate_and_its_cash_out_moves(sqlite_database):
    books = loaded(sqlite_database, "2026-01")
    request = replace(REQUEST, undelivered=True)
    with pytest.raises(Refused, match="still in group W1"):
        share_debt(*books.acting(), request, "Too soon")
    books.put("enrollments.csv", "meter,group,first_day,last_day", "M1,W1,2025-01-01,2026-01-31")
    sharing = share_debt(*books.acting(), request, "Acme has left")
    # 61,070 therms were used, and 30,535 delivered after retention.
    assert sharing.total == 1_679_425
    cash_out = books.sql("SELECT sum(amount) FROM document_lines WHERE code = 'cashout'")[0][0]
    assert [entry.amount for entry in books.issue("2026-02").moved_debts] == [-cash_out]
    withdraw_shares(*books.acting(), "W1", JANUARY, None, "Both rows go")
    assert books.rows("charges").is_empty()
