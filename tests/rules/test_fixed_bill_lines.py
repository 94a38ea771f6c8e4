"""Fixed bills through `citygate settle`, from files and from the database."""

from decimal import Decimal

import pytest

from balancing.gasday import Month
from tests.support.cli import citygate, rows
from tests.support.folders import Settled, example_text, write_inputs, write_tariffs
from tests.support.households import PLAN, meter, period

LEVEL = {"fixed_bill": "89.04", "sales_tax": "6.23"}
THERMS = [200, 180, 130, 80, 50, 20, 20, 20, 30, 60, 110, 170, 100, 100]  # 640 by May


def reads(name="H1", therms=THERMS, cycle_day=None):
    periods = (period(Month(2026, 1) + n, cycle_day) for n in range(len(therms)))
    return [
        {"meter": name, "first_day": first, "last_day": last, "quantity": used, "unit": "therm"}
        for (first, last), used in zip(periods, therms, strict=True)
    ]


def term(name="H1", **more):
    return {"meter": name, "first_month": "2026-01", "plan": PLAN, "annual_therms": 900} | more


def joined(all_reads, index):
    """With one read run into the next, so that its month has none."""
    first, second = all_reads[index : index + 2]
    both = second | {"first_day": first["first_day"]}
    both["quantity"] += first["quantity"]
    return [*all_reads[:index], both, *all_reads[index + 2 :]]


@pytest.fixture(params=["files", "database"])
def settling(request, tmp_path):
    def load(**tables):
        given = {"meters": [meter("H1")], "reads": reads(), "fixed_bills": [term()]} | tables
        folder = write_inputs(tmp_path / "in", **given)
        if request.param == "database":
            request.getfixturevalue("sqlite_database")
            imported = citygate("import", folder)
            assert imported.status == 0, imported.err
            folder = None
        return lambda month, *options: Settled(folder, month, tmp_path / "out", *options)

    return load


def test_twelve_bills_are_level_with_tax_on_top_and_then_the_ordinary_rate_returns(settling):
    month = settling(
        meters=[meter("H1"), meter("H2", tax_exempt="yes")],
        reads=reads() + reads("H2", cycle_day=14),
        fixed_bills=[term(), term("H2", plan="nipsco-fixed-earlier")],
    )
    for number in range(1, 13):
        settled = month(Month(2026, number))
        assert settled.amounts("bills", meter="H1") == LEVEL
        assert settled.amounts("bills", meter="H2") == {"fixed_bill": "89.36"}
    assert month("2027-01").amounts("bills", meter="H1") == {
        "customer_charge": "16.50",
        "delivery": "42.00",
        "supply": "46.00",
        "sales_tax": "7.32",
    }


def test_the_last_fixed_bill_carries_the_cost_of_leaving_and_the_next_is_ordinary(settling):
    exits = {
        "A": ("customer", THERMS, "351.64"),
        "B": ("cause", THERMS, "351.64"),
        "C": ("company", THERMS, "251.64"),
        "D": ("customer", [180] * 6, "427.39"),
        "E": ("customer", [40] * 6, "-66.18"),
    }
    month = settling(
        meters=[meter(name) for name in exits],
        reads=[read for name, case in exits.items() for read in reads(name, case[1], 14)],
        fixed_bills=[term(n, last_month="2026-05", ended_by=c[0]) for n, c in exits.items()],
    )
    may = month("2026-05")
    for name, (_, _, cost) in exits.items():
        lines = may.amounts("bills", meter=name)
        assert lines["fixed_bill"] == "89.04"
        assert sum(Decimal(v) for code, v in lines.items() if "exit" in code) == Decimal(cost)
    assert may.amounts("bills", meter="A")["sales_tax"] == "30.85"  # 7% of 89.04 + 351.64
    assert month("2026-04").amounts("bills", meter="A") == LEVEL
    assert "fixed_bill" not in (june := month("2026-06").amounts("bills", meter="A"))
    assert june["delivery"] == "8.40"


def test_a_rescinded_term_is_never_billed(settling):
    month = settling(fixed_bills=[term(ended_by="rescinded")])
    assert month("2026-01").amounts("bills")["delivery"] == "84.00"


def test_a_month_with_no_read_is_made_up_on_the_next_bill_even_across_a_renewal(settling):
    month = settling(
        reads=joined(joined(reads(), 11), 2),
        fixed_bills=[term(), term(first_month="2027-01", renewal="yes")],
    )
    assert month("2026-03").amounts("bills") == {}
    assert month("2026-04").amounts("bills")["fixed_bill"] == "178.08"
    january = month("2027-01").rows("bills", code="fixed_bill")
    assert [line["amount"] for line in january] == ["89.04", "87.92"]
    assert month("2027-02").amounts("bills")["fixed_bill"] == "87.92"


@pytest.mark.parametrize(
    ("missing", "needs"), [(0, "every read"), (2, "every"), (4, "a last read")]
)
def test_an_exit_is_held_while_a_read_of_the_term_is_missing(settling, missing, needs):
    some = [read for n, read in enumerate(reads(cycle_day=14)) if n != missing]
    month = settling(reads=some, fixed_bills=[term(last_month="2026-05", ended_by="customer")])
    may = month("2026-05")
    assert f"needs {needs}" in may.holds["H1"]
    assert (may.run.status, may.amounts("bills")) == (3, {})


def test_a_term_keeps_its_first_months_prices_and_one_offs_are_still_billed(settling, tmp_path):
    later = '[[version]]\neffective = 2026-03-01\nfee.percent = { value = 10, assumed = "Test" }'
    texts = {name: example_text(name) for name in ("nipsco-251.toml", "sales-211.toml")}
    texts["nipsco-251.toml"] += later
    month = settling(
        meters=[meter("H1"), meter("H2")],
        reads=reads() + reads("H2"),
        fixed_bills=[term(), term("H2", first_month="2026-03")],
        charges=[
            {"meter": "H1", "date": "2026-04-09", "description": "RequestContext", "amount": "25"}
        ],
    )
    april = month("2026-04", "--tariffs", write_tariffs(tmp_path / "tariffs", texts))
    assert april.amounts("bills", meter="H1") == LEVEL | {"one_off": "25.00"}
    assert april.amounts("bills", meter="H2")["fixed_bill"] == "90.68"


def test_a_term_from_before_the_plan_is_held(settling):
    month = settling(fixed_bills=[term(first_month="2022-08")])
    assert "no version in force for 2022-08-01" in month("2026-01").holds["H1"]


def test_a_corrected_read_adjusts_the_exit_and_no_level_bill(database, tmp_path):
    ended = term(last_month="2026-05", ended_by="customer")
    folder = write_inputs(tmp_path / "a", meters=[meter("H1")], reads=reads(), fixed_bills=[ended])
    assert citygate("import", folder).status == 0
    for month in ("2026-04", "2026-05"):
        assert citygate("issue", "--month", month, "--out", tmp_path / "out").status == 0
    corrected = write_inputs(tmp_path / "b", reads=[reads()[3] | {"quantity": 90}])
    assert citygate("import", corrected).status == 0
    again = citygate("issue", "--month", "2026-05", "--all-months", "--out", tmp_path / "again")
    assert again.status == 0, again.err
    adjustments = rows(tmp_path / "again" / "adjustments.csv")
    assert {(row["month"], row["code"], row["amount"]) for row in adjustments} == {
        ("2026-05", "exit_adjustment", "9.50"),  # 10 therms: 8.70, its fee of 0.70, and 0.10
        ("2026-05", "sales_tax", "0.66"),
    }
    assert citygate("verify").status == 0
