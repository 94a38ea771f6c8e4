import shutil
from datetime import date

import pytest

from balancing.errors import Refused
from balancing.gasday import Month
from balancing.services.imports.withdrawals import withdraw_row
from balancing.services.receivables import accounts
from balancing.services.settlement import issued
from balancing.services.settlement.changed_inputs import changed_inputs
from balancing.services.settlement.issuing import months_to_revisit
from balancing.tariff.files import EXAMPLES, load_tariffs
from tests.support.books import READS, Books, adjusted

TENTH = {"meter": "0100", "first_day": "2026-06-10"}
MORE = (READS, "0100,2026-06-10,2026-06-10,2400,therm")  # 100 therms more than was billed
# Ten more Dth short, with the first tier one Dth wider: $3.00 + 9 × $3.30. And 100 × $0.1663.
FOR_MORE = [("W1", "cashout", 3270), ("0100", "delivery", 1663)]


def test_a_month_is_numbered_and_invoiced_by_account_and_issued_once(database):
    books = Books(database, "school-pool")
    report = books.issue("2026-01")
    assert [(d.number, d.party, d.invoice) for d in books.documents()] == [
        ("ST-0000001", "N1", "IN-0000001"),
        ("ST-0000002", "N2", "IN-0000002"),
        ("BL-0000001", "0201", "SB-0000001"),
        ("BL-0000002", "0202", "SB-0000001"),
        ("BL-0000003", "0203", "SB-0000002"),
    ]
    district = issued.get_invoice(database, "SB-0000001")
    assert district.invoice.amount == report.settlement.periods["amount"].head(2).sum()
    assert [document.party for document in district.documents] == ["0201", "0202"]
    statement = issued.get_document(database, "ST-0000001")
    assert statement.lines["amount"].to_list() == [15437, 6467]
    assert (statement.positions.height, statement.document.due_on) == (31, date(2026, 7, 27))
    assert books.issue("2026-01").run is None
    assert len(books.documents()) == 5
    pages = [issued.list_documents(database, issued.Filter(), limit=2, offset=n) for n in (0, 2, 4)]
    assert [d.party for page in pages for d in page] == ["0201", "0202", "0203", "N1", "N2"]
    assert [d.party for d in books.documents(search="town h")] == ["0203"]
    assert books.documents(search="%") == []


def test_a_correction_is_an_adjustment_that_points_to_the_original_and_the_row(database):
    books = Books(database, "short-month")
    books.issue("2026-06")
    original = issued.get_document(database, "ST-0000001")
    books.put("reads-fixed.csv", *MORE)
    assert months_to_revisit(database, books.book) == {Month(2026, 6): "rows of reads have changed"}
    report = books.issue("2026-06")
    assert adjusted(report) == FOR_MORE
    assert report.adjustments["original"].to_list() == ["ST-0000001", "BL-0000001"]
    assert set(report.adjustments["changed_inputs"]) == {"reads-fixed.csv row 2"}
    assert changed_inputs(database, "AD-0000001").select("key", "detail").rows() == [
        ("meter 0100, first_day 2026-06-10", "quantity was 2300, is 2400")
    ]
    again = issued.get_document(database, "ST-0000001")
    assert again.lines.equals(original.lines)
    assert issued.get_invoice(database, "IN-0000002").invoice.previous_balance == 311_000
    as_first = issued.run_inputs(database, again.run, groups=["W1"]).settle()
    assert as_first.balances["amount"].to_list() == [311_000]
    assert (months_to_revisit(database, books.book), books.faults()) == ({}, [])


def test_a_hold_is_issued_once_it_clears_and_a_later_hold_changes_nothing(database):
    books = Books(database, "short-month")
    withdraw_row(*books.acting(), "prices", {"date": "2026-06-01"}, "wrong")
    assert books.issue("2026-06").issue.documents["party"].to_list() == ["0100"]
    assert months_to_revisit(database, books.book) == {Month(2026, 6): "1 held"}
    books.put("prices.csv", "date,price", "2026-06-01,3")
    assert books.issue("2026-06").issue.documents["number"].to_list() == ["ST-0000001"]
    withdraw_row(*books.acting(), "reads", TENTH, "wrong")
    report = books.issue("2026-06")
    assert (report.run, report.settlement.holds.height, books.faults()) == (None, 2, [])


def test_the_true_read_adjusts_what_was_issued_on_an_estimate(sqlite_database):
    books = Books(sqlite_database, "short-month")
    withdraw_row(*books.acting(), "reads", TENTH, "not read")
    assert books.issue("2026-06", estimate=True).issue.documents["estimated"].all()
    books.put("reads.csv", *MORE)
    assert adjusted(books.issue("2026-06")) == FOR_MORE
    assert books.faults() == []
    with pytest.raises(Refused, match="not over"):
        books.issue("2026-07", estimate=True)


def test_what_a_month_carried_out_stays_and_the_next_month_is_not_adjusted(sqlite_database):
    books = Books(sqlite_database, "school-pool")
    books.issue("2025-12")
    books.issue("2026-01")
    books.put("deliveries.csv", "group,gas_day,point,dth", "N1,2025-12-05,PEPL,9.25")
    december = books.issue("2025-12")
    books.put("reads.csv", READS, "0202,2025-12-01,2025-12-31,410,therm")
    codes = {code for _, code, _ in adjusted(december) + adjusted(books.issue("2025-12"))}
    assert "carry_correction" in codes
    assert books.issue("2026-01").run is None
    assert books.faults() == []


def test_a_month_issued_before_the_one_it_carries_from_is_pointed_out(sqlite_database):
    books = Books(sqlite_database, "school-pool")
    books.issue("2026-01")
    books.issue("2025-12")
    assert "before the month" in months_to_revisit(books.db, books.book)[Month(2026, 1)]
    assert books.issue("2026-01").run is None
    assert Month(2026, 1) not in months_to_revisit(books.db, books.book)
    assert books.faults() == []


def test_a_bill_whose_read_moves_to_another_month_is_taken_back(sqlite_database):
    books = Books(sqlite_database, "school-pool")
    billed = books.issue("2026-01").settlement.periods.filter(meter="0202")["amount"].item()
    books.put("reads.csv", READS, "0202,2026-01-01,2026-02-02,500.5,therm")
    books.issue("2026-01")
    assert [d.amount for d in books.documents(party="0202")] == [billed, -billed]
    assert books.faults() == []


def test_a_bill_sent_to_the_wrong_customer_is_credited_and_charged_anew(sqlite_database):
    books = Books(sqlite_database, "short-month")
    books.issue("2026-06")
    books.put("meters.csv", "meter,customer,rate,amr", "0100,Foundry,D50,yes")
    books.issue("2026-06")
    customers = accounts.list_accounts(*books.acting(), holder="customer").items
    owed = [(each.account, each.balance) for each in customers]
    assert owed == [("Foundry", 1_295_739), ("Mill", 0)]
    assert (books.issue("2026-06").run, books.faults()) == (None, [])


def test_a_correction_after_six_months_needs_a_reason_which_is_kept(sqlite_database):
    books = Books(sqlite_database, "short-month")
    books.issue("2026-06")
    books.put("reads.csv", *MORE)
    books.wait(184)  # January 10, six months to the day
    assert books.issue("2026-06").run
    books.put("reads.csv", READS, "0100,2026-06-10,2026-06-10,2500,therm")
    books.wait(1)
    with pytest.raises(Refused, match="over 6 months after its issue, needs a reason"):
        books.issue("2026-06")
    assert books.issue("2026-06", "Meter test").run.reason == "Meter test"


def test_a_run_keeps_its_tariffs_and_a_changed_rate_is_an_adjustment(sqlite_database, tmp_path):
    books = Books(sqlite_database, "short-month")
    first = books.issue("2026-06").run
    rate = shutil.copytree(EXAMPLES, tmp_path / "tariffs") / "d50.toml"
    rate.write_text(rate.read_text(encoding="utf-8").replace("0.1663", "0.1763"), encoding="utf-8")
    books.book = load_tariffs(rate.parent)
    report = books.issue("2026-06")
    assert adjusted(report) == [("0100", "delivery", 69_000)]
    assert report.adjustments["changed_inputs"].item() == "d50.toml"
    assert "0.1663" in issued.run_inputs(books.db, first).book.texts["d50.toml"]
    assert books.faults() == []


def test_a_bill_adjusted_for_its_suppliers_default_points_to_the_deliveries(sqlite_database):
    books = Books(sqlite_database, "short-month")
    books.issue("2026-06")
    failed = (f"W1,2026-06-{day},PEPL,0" for day in (20, 21, 22))
    books.put("deliveries.csv", "group,gas_day,point,dth", *failed)
    bill = books.issue("2026-06").adjustments.filter(code="last_resort")
    assert bill["changed_inputs"].item().startswith("deliveries.csv row 2; ")
