"""Late charges and tax follow the corrections of what they were charged on."""

from datetime import date

import pytest

from balancing.errors import Refused
from balancing.services.receivables import accounts, payments
from balancing.services.receivables.entries import list_entries, reverse_entry
from balancing.services.receivables.late_charges import apply_late_charges
from balancing.services.receivables.waivers import waive
from tests.support.books import READS, Books

HOSPITAL = ("customer", "Hospital")
BILL, DUE = 3_510_850, date(2026, 7, 27)


def pay(books, cents, on=DUE):
    return payments.record_payment(*books.acting(), *HOSPITAL, cents, paid_on=on)


def owed(books, customer="Hospital"):
    return accounts.balance(books.db, "customer", customer)


def one_off(books, dollars):
    books.put("charges.csv", "meter,date,description,amount", f"S1,2026-06-10,Repair,{dollars}")
    books.issue("2026-06")


def late(db):
    """The hospital has paid all but a repair of $1,000, and is charged $30.21 for it."""
    books = Books(db, "steam")
    one_off(books, 1000)
    books.wait(30)
    pay(books, BILL)
    charge = apply_late_charges(db, books.stamp())[0]
    assert owed(books) == 103_021
    return books, charge.number


def test_a_payment_entered_late_takes_back_the_late_charge_until_it_bounces(database):
    books, charge = late(database)
    pay(books, 90_000)
    assert owed(books) == 10_321
    rest = pay(books, 10_000)
    assert owed(books) == 0
    with pytest.raises(Refused, match="Nothing is left"):
        reverse_entry(*books.acting(), charge, "Twice")
    reverse_entry(*books.acting(), rest.number, "Bounced")
    pay(books, 10_000, on=None)  # this one is late indeed
    assert owed(books) == 321
    assert reverse_entry(*books.acting(), charge, "Goodwill").amount == -321
    assert apply_late_charges(database, books.stamp()) == []
    assert (owed(books), books.faults()) == (0, [])


def test_an_adjustment_takes_back_the_late_charge_that_it_explains(sqlite_database):
    books, _ = late(sqlite_database)
    one_off(books, 100)
    assert owed(books) == 10_321
    one_off(books, -BILL / 100)  # the whole bill goes
    assert (owed(books), books.faults()) == (-BILL, [])


def test_a_waiver_reverses_the_late_charge_and_its_reversal_brings_it_back(sqlite_database):
    books, charge = late(sqlite_database)
    waiver = waive(*books.acting(), "BL-0000001", "Our fault", code="one_off")
    assert (waiver.late_charge, owed(books)) == (-3_021, 0)
    correction = list_entries(*books.acting(), number=charge).items[0].reversed_by
    reverse_entry(*books.acting(), waiver.number, "Their fault")
    assert owed(books) == 103_021
    assert correction == waiver.number + 1


def taxed(db):
    """$16.50 + $42.00 + $46.00, with 7% tax of $7.32, and an untaxed $10.00."""
    books = Books(db)
    books.put("meters.csv", "meter,customer,rate,tax_exempt", "H1,Home,sales-211,no")
    books.put("reads.csv", READS, "H1,2026-06-01,2026-06-30,100,therm")
    books.put("charges.csv", "meter,date,description,amount", "H1,2026-06-10,Repair,10")
    books.issue("2026-06")
    return books, lambda code, **more: waive(
        *books.acting(), "BL-0000001", "Why", code=code, **more
    )


def test_a_waiver_takes_its_tax_along_and_its_reversal_brings_it_back(database):
    books, waived = taxed(database)
    delivery = waived("delivery")
    assert (delivery.amount, delivery.tax, waived("one_off").tax) == (-4_200, -294, 0)
    with pytest.raises(Refused, match="tax on waived charges"):
        reverse_entry(*books.acting(), delivery.number + 1, "The tax alone")
    waived("customer_charge"), waived("supply", amount=50), waived("supply")
    assert owed(books, "Home") == 0
    reverse_entry(*books.acting(), delivery.number, "Mistake")
    assert (owed(books, "Home"), books.faults()) == (4_200 + 294, [])


def test_no_tax_is_credited_twice_or_that_was_never_charged(sqlite_database):
    books, waived = taxed(sqlite_database)
    waived("delivery")
    books.put("reads.csv", READS, "H1,2026-06-01,2026-06-30,50,therm")
    books.issue("2026-06")
    assert owed(books, "Home") == 1_650 + 2_300 + 277 + 1_000
    assert waived("sales_tax").amount == -277
    assert waived("supply").tax == 0
    books.put("meters.csv", "meter,customer,rate,tax_exempt", "H1,Home,sales-211,yes")
    books.issue("2026-06")
    assert owed(books, "Home") == 1_650 + 1_000
