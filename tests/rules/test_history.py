"""Rules 32 and 33: meters and groups hold from a day."""

import os
from datetime import date

import polars as pl
import pytest

from balancing.facts import TABLES, Facts
from balancing.gasday import DAY, Month
from balancing.intake import read_folder
from balancing.rules.settlement.settle import settle
from balancing.tariff.files import load_tariffs
from tests.model.settle import EXAMPLES
from tests.model.tariffs import read_tariffs
from tests.support.cli import rows
from tests.support.month_files import MonthFiles, daily
from tests.support.random_history import changed_meter
from tests.support.random_utility import Draw, random_utility, write_files

MILL = "M1,Mill,D50,,yes,,,"
SHOP = "M1,Shop,225,1,no,,,"
CYCLE = ["M1,2025-12-11,2026-01-09,600,therm", "M1,2026-01-10,2026-02-08,900,therm"]


def totals(files):
    names = ("customer", "first_day", "last_day", "therms")
    return [tuple(row[name] for name in names) for row in files.rows("bill_totals")]


def codes(files, name="warnings"):
    return {row["code"] for row in files.rows(name)}


def shop(tmp_path, *changes, **tables):
    return MonthFiles(tmp_path, meters=[SHOP, *changes], **{"reads": CYCLE} | tables)


def test_a_new_tenant_gets_its_own_days_and_their_share_of_the_fixed_charges(tmp_path):
    files = MonthFiles.mill(tmp_path, meters=[MILL, "M1,Baker,D50,,yes,,,,2026-01-11"])

    assert files.settle().status == 0
    assert totals(files) == [
        ("Mill", "2026-01-01", "2026-01-10", "19700"),
        ("Baker", "2026-01-11", "2026-01-31", "41370"),
    ]
    # $1,442.69 and $40, by 10 and 21 of 31 days
    assert [line[2] for line in files.lines("customer_charge")] == ["465.38", "977.31"]
    assert [line[2] for line in files.lines("amr")] == ["12.90", "27.10"]


def test_block_sizes_follow_the_days_and_a_move_out_needs_no_read_of_its_own(tmp_path):
    files = shop(tmp_path, "M1,Baker,225,1,no,,,,2026-01-20")

    files.settle()
    assert totals(files) == [("Shop", "2025-12-11", "2026-01-09", "600")]
    assert "final_bill_waits" in codes(files)

    files.settle(month="2026-02")
    assert totals(files) == [
        ("Shop", "2026-01-10", "2026-01-19", "300"),
        ("Baker", "2026-01-20", "2026-02-08", "600"),
    ]
    # The first block of 500 therms, by 10 and 20 of 30 days
    assert [line[0] for line in files.lines("delivery")] == [
        "166.667",
        "133.333",
        "333.333",
        "266.667",
    ]


def test_gas_in_a_vacancy_is_on_no_bill_and_is_named(tmp_path):
    files = shop(tmp_path, "M1,Shop,225,1,no,,,2026-01-19,2026-01-20")

    assert files.settle(month="2026-02").status == 0
    assert totals(files) == [("Shop", "2026-01-10", "2026-01-19", "300")]
    (vacant,) = (row for row in files.rows("warnings") if row["code"] == "vacant_usage")
    assert vacant["reason"].startswith("600 therms of its usage")


def test_days_before_the_first_row_are_held_and_billed_to_nobody(tmp_path):
    files = MonthFiles(tmp_path, meters=["M1,Baker,225,1,no,,,,2026-01-01"], reads=CYCLE)

    assert files.settle().status == 3
    assert "which began on 2026-01-01" in files.reasons()["M1"]
    assert totals(files) == []


def test_another_attribute_is_weighted_within_one_bill(tmp_path):
    files = MonthFiles.mill(tmp_path, meters=[MILL, "M1,Mill,D50,,no,,,,2026-01-11"])

    files.settle()

    assert totals(files) == [("Mill", "2026-01-01", "2026-01-31", "61070")]
    assert [line[2] for line in files.lines("amr")] == ["12.90"]


def test_a_charge_stays_with_the_customer_of_its_date(tmp_path):
    changes = ["M1,Baker,225,1,no,,2026-02-01,,2026-01-20"]
    charges = ["M1,2026-01-15,Repair,10", "M1,2026-01-25,Cleaning,20", "M1,2026-02-02,Visit,30"]
    files = shop(tmp_path, *changes, charges=charges)

    def billed(month):
        files.settle(month=month)
        return [
            (r["customer"], r["description"]) for r in files.rows("bills") if r["code"] == "one_off"
        ]

    assert billed("2026-01") == [("Shop", "Cleaning")]
    assert billed("2026-02") == [("Shop", "Repair"), ("Baker", "Visit")]


def test_a_fixed_bill_does_not_pass_to_the_next_customer(tmp_path):
    files = shop(tmp_path, "M1,Baker,225,1,no,,,,2026-01-20")
    plan = next(iter(load_tariffs().plans))
    terms = f"meter,first_month,plan,annual_therms\nM1,2025-12,{plan},1200\n"
    (files.folder / "fixed_bills.csv").write_text(terms)

    files.settle(month="2026-02")

    charged = {(row["customer"], row["code"]) for row in files.rows("bills")}
    assert {code for customer, code in charged if customer == "Shop"} == {"fixed_bill"}
    assert ("Baker", "delivery") in charged and ("Baker", "fixed_bill") not in charged
    assert "fixed_bill_unended" in codes(files)


def test_a_group_is_its_new_suppliers_from_the_first_and_no_customer_has_switched(tmp_path):
    files = MonthFiles.mill(
        tmp_path, groups=["W1,Acme Gas,westfield", "W1,Birch,westfield,2026-02-01"]
    )
    both = {"first": "2026-01-01", "last": "2026-02-28"}
    flows = daily("W1,{day},P,200", **both)
    files.put(nominations=flows, deliveries=flows, prices=daily("{day},3.00", **both))
    files.put(reads=daily("M1,{day},{day},1970,therm", **both))

    for month, supplier in (("2026-01", "Acme Gas"), ("2026-02", "Birch")):
        assert files.settle(month=month).status == 0
        assert [row["supplier"] for row in files.rows("statement_totals")] == [supplier]
        assert files.lines("switching") == []


@pytest.mark.parametrize(
    ("groups", "code"),
    [
        (["W1,Acme Gas,westfield", "W1,Birch,westfield,2026-01-11"], "supplier_changes"),
        (["W1,Birch,westfield,2026-01-11"], "no_supplier"),
        (["W1,Birch,westfield,2026-02-01"], "no_supplier"),
    ],
)
def test_a_month_without_one_supplier_holds_the_statement_but_no_bill(tmp_path, groups, code):
    files = MonthFiles.mill(tmp_path, groups=groups)

    assert files.settle().status == 3
    assert [(row["party"], row["code"]) for row in files.rows("holds")] == [("W1", code)]
    assert len(totals(files)) == 1


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        (
            {"groups": ["W1,Acme,westfield", "W1,Acme,indiana-north,2026-02-01"]},
            "only its supplier",
        ),
        ({"meters": [MILL, "M1,Mill,steam-2,,,,,,2026-02-01"]}, "as a new meter"),
        ({"meters": [MILL, "M1,Baker,D50,,yes,,,"]}, "in the column effective"),
    ],
)
def test_a_change_that_cannot_be_dated_is_refused(tmp_path, tables, fault):
    run = MonthFiles.mill(tmp_path, **tables).settle()

    assert run.status == 2 and fault in run.err and "1969" not in run.err


def test_facts_with_no_effective_column_settle_as_before(tmp_path):
    book, month = load_tariffs(), Month(2026, 1)
    facts = read_folder(MonthFiles.mill(tmp_path).folder, book).facts
    frames = {name: facts[name].drop("effective", strict=False) for name in TABLES}

    assert settle(Facts(**frames), book, month).bills.equals(settle(facts, book, month).bills)


@pytest.mark.parametrize("seed", range(int(os.environ.get("CITYGATE_TEST_SEEDS", 4))))
def test_a_dated_change_never_alters_an_earlier_days_amount(seed, tmp_path):
    utility = random_utility(seed, tmp_path, seed % 2, churn=seed % 3 == 0, history=True)
    book, month, dice = load_tariffs(utility.tariffs), Month.parse(utility.month), Draw(seed, False)
    day = month.first_day + DAY * dice.choice([0, 9, 17, 27])
    files = {path.stem: rows(path) for path in utility.folder.iterdir()}
    schedules = read_tariffs(utility.tariffs or EXAMPLES)
    for table, name in (("meters", "meter"), ("groups", "group")):
        earlier = [row for row in files[table] if row.get("effective", "") < str(day)]
        latest = {r[name]: r for r in sorted(earlier, key=lambda r: r.get("effective", ""))}
        files[table] = [r for r in files[table] if r in earlier or r[name] not in latest] + [
            changed_meter(dice, row, day, schedules)
            if table == "meters"
            else row | {"supplier": "Elm Gas", "effective": day}
            for row in latest.values()
        ]
    write_files(files, tmp_path / "changed", dice)
    was, now = (read_folder(f, book).facts for f in (utility.folder, tmp_path / "changed"))

    eve = day - DAY
    before, after = (settle(facts, book, Month.of(eve), as_of=eve) for facts in (was, now))
    for name in ("statements", "bills", "periods", "positions", "holds"):
        assert getattr(before, name).equals(getattr(after, name)), name

    before, after = (settle(facts, book, month) for facts in (was, now))
    assert not before.bills.equals(after.bills), "this seed would prove nothing"
    assert _until(before, eve).equals(_until(after, eve))
    done = before.periods.group_by("meter").agg(pl.max("last_day")).filter(pl.col("last_day") < day)
    done = done.join(after.holds, left_on="meter", right_on="party", how="anti")
    assert (
        before.periods.join(done, on="meter", how="semi")
        .join(after.periods, on=before.periods.columns, how="anti")
        .is_empty()
    )


def _until(settlement, day: date):
    return settlement.positions.filter(pl.col("gas_day") <= day)
