import io
from datetime import UTC, date, datetime
from typing import get_args

import openpyxl
import polars as pl
import pytest

from balancing.gasday import Month
from balancing.services.parties.directory import CustomerRecord, save_customer
from balancing.services.receivables.ledger_accounts import AccountNumber, set_number
from balancing.services.receivables.waivers import waive
from balancing.services.reports.catalog import ReportName, make_report, show_report, workbook
from balancing.services.reports.ledger_export import export
from balancing.services.reports.report import Period
from tests.support.books import READS, Books
from tests.support.cli import SCENARIOS
from tests.support.filed import Pool
from tests.support.folders import example_text

JUNE = Period(Month(2026, 6), Month(2026, 6))
TAX = """
[version.charges.sales_tax]
kind = "percent"
description = "Sales tax"
tax = true
percent = { value = 10, assumed = "A test" }
"""


def tables(books, name, period=JUNE):
    shown = show_report(*books.acting(), name, period)
    assert all(tie.report == tie.ledger for tie in shown.ties), shown.ties
    return {table.title: table.rows for table in shown.tables}


def pick(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def net(postings):
    sums = postings.group_by("ledger_account").agg(pl.sum("debit") - pl.sum("credit"))
    return dict(sums.rows())


@pytest.mark.parametrize("scenario", ["school-pool", "supplier-default", "cold-snap"])
def test_every_report_ties_to_the_ledger_before_and_after_issue(sqlite_database, scenario):
    books = Books(sqlite_database, scenario)
    month = Month.parse((SCENARIOS / scenario / "month").read_text().strip())
    books.now = datetime(2027, 6, 10, tzinfo=UTC)
    period = Period(month, month)
    for name in get_args(ReportName):
        tables(books, name, period)
    settled = books.issue(str(month)).settlement
    found = {name: make_report(*books.acting(), name, period) for name in get_args(ReportName)}
    assert [t for report in found.values() for t in report.ties if t.report != t.ledger] == []
    for sheet in found["volumes"].sheets:
        assert sheet.rows["therms"].sum() == settled.periods["therms"].sum()
        assert sheet.rows["gross"].sum() == settled.bills["amount"].sum()
    pools = found["gas-balance"].sheets[0].rows
    assert pools.select("unexplained", "usage").rows() == [(0, settled.balances["usage"].sum())]
    if scenario == "supplier-default":
        sold = (
            settled.bills.filter(pl.col("code").is_in(["supply", "last_resort"]))["quantity"].sum()
            // 10
        )
        assert found["volumes"].sheets[0].rows.filter(service="Sales")["therms"].sum() == sold > 0


def test_volumes_follow_a_correction_and_never_assume_a_heat_content(database):
    books = Books(database, "short-month")
    books.issue("2026-06")
    [before] = tables(books, "volumes")["Form EIA-176"]
    assert pick([before], "line", "customers", "mcf") == [("11.6", "1", None)]
    save_customer(*books.acting(), CustomerRecord("Mill", None, "Industrial", False))
    books.put("reads.csv", f"{READS},btu_factor", "0100,2026-06-10,2026-06-10,2000,ccf,1.25")
    therms = books.issue("2026-06").settlement.periods["therms"].item() // 1000
    [after] = tables(books, "volumes")["Form EIA-176"]
    assert after["therms"] == f"{therms}.000" != before["therms"]
    assert pick([after], "line", "customers", "mcf") == [("11.3", "1", f"{therms / 12.5:.3f}")]
    given = tables(books, "volumes", Period(JUNE.first, JUNE.last, 1000))["By month"]
    assert pick(given, "schedule", "mcf") == [("D50", f"{therms / 10:.3f}")]
    for name in ("gas-balance", "penalties", "ledger"):
        tables(books, name)


def test_penalties_are_apart_from_the_gas_and_reach_the_workbook(sqlite_database):
    books = Books(sqlite_database, "short-month")
    books.issue("2026-06")
    waive(*books.acting(), "ST-0000001", "=Outage", code="cashout", amount=10_000)
    made = make_report(*books.acting(), "penalties", JUNE)
    book = openpyxl.load_workbook(io.BytesIO(workbook("penalties", JUNE, made).content))
    # $50 for delivery and $90 over par, of which the $90 is waived, with $10 of gas.
    figures = (140, 90, 50, 2970, 10)
    assert list(book["By supplier"].values)[1::2] == [("Acme Gas", *figures), ("Total", *figures)]
    assert (book["Waivers"]["G2"].value, book["Waivers"]["G2"].data_type) == ("=Outage", "s")
    assert [row[3] for row in book["Ledger tie"].values] == ["Difference", 0, 0]
    books.sql("UPDATE ledger_entries SET code = 'other'")
    assert [t.report - t.ledger for t in make_report(*books.acting(), "penalties", JUNE).ties] == [
        *(0, -10_000)
    ]


def test_a_running_imbalance_that_is_cashed_out_counts_as_cash_out(sqlite_database, tmp_path):
    prices = dict.fromkeys(
        ["transco-zone-3", "transco-zone-6", "tetco-m2", "tetco-m3", "michcon"], 4
    )
    books, pool = Books(sqlite_database), Pool(tmp_path, "delmarva", (1000, 974), prices)
    books.load(pool.group(dict.fromkeys([5, 6, 7], (1000, 1124)), mdq_dth=100).write())
    lines = books.issue("2022-01").settlement.statements
    assert lines.filter(code="running_cashout")["amount"].sum() == 113_750  # 250 Dth at $4.55
    january = Period(Month(2022, 1), Month(2022, 1))
    gas = tables(books, "gas-balance", january)["By group"]
    assert pick(gas, "cashed_out", "cash_out") == [("-450.0000", "2047.50")]


def test_the_export_has_your_numbers_service_months_and_tax_as_a_liability(
    sqlite_database, tmp_path
):
    for name in ("westfield.toml", "d50.toml"):
        (tmp_path / name).write_text(example_text(name) + TAX * (name == "d50.toml"))
    books = Books(sqlite_database, "short-month", tmp_path)
    tax = books.issue("2026-06").settlement.bills.filter(code="sales_tax")["amount"].item()
    waive(*books.acting(), "BL-0000001", "Goodwill", code="amr")
    for name, number in (("revenue", "489"), ("revenue:cashout", "495"), ("liability", "241")):
        set_number(*books.acting(), AccountNumber(name, number))
    postings, _ = export(*books.acting(), date.min, date.max)
    assert net(postings)["liability:sales_tax"] == -tax + 400
    assert postings.select("day", "service_month").unique().rows() == [
        (date(2026, 7, 10), "2026-06")
    ]
    numbers = dict(postings.select("ledger_account", "gl_account").rows())
    named = ("revenue:amr", "revenue:cashout", "liability:sales_tax", "waived:amr")
    assert [numbers[name] for name in named] == ["489", "495", "241", None]
    accrued = net(
        export(*books.acting(), date.min, date.max, JUNE.last)[0].filter(journal="AC-2026-06")
    )
    assert accrued["unbilled:customer"] == books.documents(party="0100")[0].amount - tax


def test_the_accrual_is_the_same_before_and_after_issue_and_is_reversed(sqlite_database):
    books = Books(sqlite_database, "short-month")
    books.put("meters.csv", "meter,customer,rate", "C1,Bakery,sales-211", "C2,Cafe,sales-211")
    books.put("reads.csv", READS, "C1,2026-05-22,2026-06-20,300,therm")
    drafted = tables(books, "ledger")["Accrual"]
    books.issue("2026-06")
    issued = tables(books, "ledger")["Accrual"]
    assert sorted(pick(drafted, "party", "amount")) == sorted(pick(issued, "party", "amount"))
    [bill] = [row["amount"] for row in issued if row["party"] == "C1" and "Issued" in row["basis"]]
    [rest] = [row["amount"] for row in issued if row["basis"].startswith("Estimate")]
    assert (bill, rest) == ("280.50", "93.50")  # 10 more days, at the price of its 30
    postings, _ = export(*books.acting(), date(2026, 6, 1), date(2026, 6, 30), JUNE.last)
    assert net(postings.filter(day=date(2026, 6, 30)))["unbilled:supplier"] == 311_000
    assert set(net(postings).values()) == {0}
