from datetime import date

import pytest

from balancing.errors import BadInput, Refused
from balancing.services.core.access import ADMIN, Caller
from balancing.services.parties.directory import CustomerRecord, save_customer
from balancing.services.receivables import payment_queue
from balancing.services.receivables.accounts import balance
from balancing.services.receivables.entries import list_entries
from balancing.services.receivables.payments import Doubtful, record_payment, return_payment
from tests.support.books import Books
from tests.support.collecting import pay_file

ACME, MILL = ("supplier", "Acme Gas"), ("customer", "Mill")


def issued(db):
    books = Books(db, "short-month")
    books.issue("2026-06")
    return books


@pytest.fixture
def books(sqlite_database):
    return issued(sqlite_database)


def paid(books):
    found = list_entries(*books.acting(), kind="payment").items
    return [(entry.account, -entry.amount) for entry in reversed(found)]


def test_a_file_is_matched_by_name_number_or_invoice_and_each_row_counts_once(database):
    books = issued(database)
    record = CustomerRecord("Mill", "The Mill", None, False, account_number="4400-17")
    save_customer(books.acting()[0], Caller("pat", ADMIN), record)
    rows = [
        "Acme Gas,2026-07-09,100.00,1",
        'in-0000001,2026-07-09,"$1,000.00",2',
        "440017,2026-07-09,30.00,3",
        "BL-0000001,2026-07-09,4.00,4",
        "Milll,2026-07-09,5.00,SB-0000001",
        "Nobody,2026-07-09,6.00,Mill",
    ]
    assert pay_file(books, *rows, dry_run=True).posted == 5
    assert paid(books) == []
    first = pay_file(books, *rows)
    assert (first.amount, [(p.row, p.cause) for p in first.waiting]) == (
        113_900,
        [(7, "unmatched")],
    )
    later = pay_file(books, "Mill,2026-07-10,1.00,9", *reversed(rows))
    assert (later.posted, later.known, later.waiting) == (1, 6, [])
    assert paid(books) == [
        *(("Acme Gas", 10_000), ("Acme Gas", 100_000)),
        *(("Mill", 3_000), ("Mill", 400), ("Mill", 500), ("Mill", 100)),
    ]
    assert books.faults() == []
    books.sql("UPDATE received_payments SET amount = 1 WHERE reference = '3'")
    assert books.faults() == ["The payment in row 4 of bank.csv does not agree with the ledger"]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("Mill,2026-07-09,ten,2", "row 3, column amount"),
        ("Mill,2026-07-09,-5,2", "row 3, column amount: is not above zero"),
        ("Mill,2026-07-09,1.005,2", "row 3, column amount"),
        ("Mill,2062-07-09,5,2", "row 3, column date: 2062-07-09 is to come"),
        ("Mill,,5,2", "row 3"),
    ],
)
def test_one_bad_row_stops_the_whole_file(books, row, fault):
    with pytest.raises(BadInput, match=fault):
        pay_file(books, "Mill,2026-07-09,1,1", row)
    assert paid(books) == []


def test_what_looks_like_a_mistake_waits_until_someone_decides(books):
    record_payment(*books.acting(), *MILL, 100, paid_on=date(2026, 7, 9), reference="1")
    record_payment(*books.acting(), *MILL, 200)
    found = pay_file(
        books,
        "Mill,,2026-07-09,1,1",  # entered by hand
        "Mill,,2026-07-08,2,2",  # perhaps entered by hand
        "Mill,,2016-07-08,3,3",
        *["Mill,,2026-07-09,4,4"] * 2,
        "Mill,IN-0000001,2026-07-09,5,5",
        *("Mill,SB-0000001,2026-07-09,6,6", "Mill,BL-0000001,2026-07-09,6,6"),  # one check for two
        header="account,invoice,date,amount,reference",
    )
    assert (found.posted, found.known) == (3, 1)
    causes = [each.cause for each in found.waiting]
    assert causes == ["likely_duplicate", "old_date", "likely_duplicate", "ambiguous"]
    twin, old, repeated, unclear = (each.id for each in found.waiting)
    with pytest.raises(Doubtful, match=r"already has a payment of \$2.00"):
        payment_queue.match_payment(*books.acting(), twin, "Mill")
    payment_queue.match_payment(*books.acting(), twin, "Mill", strict=False)
    payment_queue.match_payment(*books.acting(), old, "Mill", paid_on=date(2026, 7, 8))
    payment_queue.set_aside(*books.acting(), repeated, "Listed twice")
    assert payment_queue.match_payment(*books.acting(), unclear, "IN-0000001").account == "Acme Gas"
    with pytest.raises(Refused, match="was posted as entry"):
        payment_queue.match_payment(*books.acting(), unclear, "Mill")
    assert payment_queue.list_queue(*books.acting()).total == 0
    assert sum(amount for _, amount in paid(books)) == 2_900
    assert books.faults() == []


@pytest.mark.parametrize(
    ("amount", "options", "reasons"),
    [
        (500, {}, ["likely_duplicate"]),
        (500, {"reference": "Check 0017"}, ["likely_duplicate"]),
        (500, {"reference": "18"}, []),
        (500, {"paid_on": date(2026, 6, 10)}, []),
        (1, {"paid_on": date(2016, 7, 10)}, ["old_date"]),
        (-1, {}, ["refund_over_credit"]),
    ],
)
def test_a_doubtful_payment_is_refused_only_if_strict(books, amount, options, reasons):
    record_payment(*books.acting(), *ACME, 500, reference="17")
    if reasons:
        with pytest.raises(Doubtful):
            record_payment(*books.acting(), *ACME, amount, strict=True, **options)
    taken = record_payment(*books.acting(), *ACME, amount, strict=not reasons, **options)
    assert ([doubt.reason for doubt in taken.warnings], len(paid(books))) == (reasons, 2)


def test_a_returned_payment_is_owed_again_with_its_fee_and_its_file_does_not_bring_it_back(books):
    row = "Acme Gas,2026-07-09,3110.00,17"
    pay_file(books, row)
    return_payment(*books.acting(), 1, "Insufficient funds", fee=2_500)
    with pytest.raises(Refused, match="not a payment"):
        return_payment(*books.acting(), 3, "It is the fee")
    assert pay_file(books, row).known == 1
    assert balance(books.db, *ACME) == 313_500
    assert books.sql("SELECT party, subject FROM notices WHERE topic = 'payment'") == [
        ("Acme Gas", "Payment returned")
    ]
    assert pay_file(books, "Acme Gas,2026-07-10,3110.00,17").posted == 1  # presented again
    assert books.faults() == []
    books.sql("UPDATE ledger_entries SET due_on = '2027-01-01' WHERE kind = 'fee'")
    assert books.faults() == ["Ledger entry 3 (fee of Acme Gas, now $25.00) was altered"]


def test_a_banks_own_headings_and_total_are_read(books):
    header = "Acct No,Payment Date,Amount Paid,Check No"
    found = pay_file(
        books, "Mill,7/9/2026,$5.00,0017", "Mill,6/30/2026,6,18", "Total,,11,", header=header
    )
    assert (found.amount, found.warnings) == (1_100, [])
    assert list_entries(*books.acting(), number=1).items[0].reference == "0017"
