"""A bill shows the dial readings behind its gas, and none that no longer stand."""

import pytest

from balancing.gasday import Month
from balancing.services.documents import printing
from balancing.services.imports.withdrawals import withdraw_import
from balancing.services.settlement.issuing import months_to_revisit
from tests.support.books import READS, Books
from tests.support.documents import pdf_text

HEAD = "meter,date,reading,dials,multiplier,pressure_factor,unit,btu_factor,basis,event"


def house(db):
    books = Books(db)
    books.put("meters.csv", "meter,customer,rate", "H,Ann,sales-211")
    return books


def put(books, *readings):
    rows = (
        f"H,2026-{day},{reading},4,2,1.1,ccf,1.03,{basis},{event}"
        for day, reading, basis, event, *_ in ([*each.split(","), "", ""] for each in readings)
    )
    return books.put("reads.csv", HEAD, *rows)


def bill(books, number="BL-0000001"):
    return pdf_text(printing.pdf(books.db, number))


def test_readings_follow_corrections_and_withdrawals_and_reopen_nothing(database):
    books = house(database)
    put(books, "05-31,9990", "06-30,40")
    books.issue("2026-06")
    first = "9990 on May 31, 2026 0040 on Jun 30, 2026, actual rolled over 50 × 2 × 1.1 110 Ccf"
    assert first in bill(books)
    assert "110 Ccf × 1.03 therms per Ccf 113.3" in bill(books)

    same_gas = put(books, "05-31,100", "06-30,150")
    assert "0100 on May 31, 2026 0150 on Jun 30, 2026, actual 50" in bill(books)
    assert Month(2026, 6) not in months_to_revisit(books.db, books.book)
    withdraw_import(*books.acting(), same_gas.number, "Another meter's")
    assert first in bill(books)

    plain = books.put("reads.csv", f"{READS},btu_factor", "H,2026-06-01,2026-06-30,90,ccf,1.03")
    assert "Meter readings" not in bill(books)
    withdraw_import(*books.acting(), plain.number, "Mistyped")
    put(books, "05-31,9990", "06-30,30")
    books.issue("2026-06")
    assert "Meter readings" not in bill(books)
    assert "0030 on Jun 30, 2026, actual rolled over 40" in bill(
        books, books.documents()[-1].number
    )
    assert books.faults() == []


@pytest.mark.parametrize(
    ("readings", "shown"),
    [
        (
            ["05-31,500", "06-30,520,estimated"],
            ["0500 on May 31, 2026 0520 on Jun 30, 2026, estimated 20"],
        ),
        (
            ["05-31,500,estimated", "06-30,520"],
            ["0500 on May 31, 2026, estimated 0520 on Jun 30, 2026, actual 20", "Estimated 44 Ccf"],
        ),
        (
            ["05-31,500", "06-12,510,,removed", "06-12,0,,installed", "06-30,7"],
            ["0510 on Jun 12, 2026, actual 10", "0000 on Jun 12, 2026 0007 on Jun 30, 2026"],
        ),
        (
            ["05-31,9980", *(f"06-{day:02},{(9980 + 3 * day) % 10**4}" for day in range(1, 31))],
            ["9980 on May 31, 2026 0070 on Jun 30, 2026, actual rolled over 90 × 2 × 1.1 198 Ccf"],
        ),
    ],
    ids=["estimated", "after an estimate", "exchanged", "daily"],
)
def test_estimates_exchanges_and_daily_readings(sqlite_database, readings, shown):
    books = house(sqlite_database)
    put(books, *readings)
    books.issue("2026-06")
    text = bill(books)
    assert [words for words in shown if words not in text] == []


def test_a_row_with_both_readings_in_cubic_feet(sqlite_database):
    books = house(sqlite_database)
    head = "meter,first_day,last_day,previous_reading,current_reading,unit,btu_factor"
    books.put("reads.csv", head, "H,2026-06-01,2026-06-30,12000,17500,cf,1")
    books.issue("2026-06")
    text = bill(books)
    assert "12000 on May 31, 2026 17500 on Jun 30, 2026, actual 5,500 × 1 × 1 5,500 cubic" in text
    assert "Actual 55 Ccf" in text
