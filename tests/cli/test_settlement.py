from pathlib import Path

import pytest

from tests.support.cli import citygate, rows
from tests.support.month_files import MonthFiles, daily

EXAMPLE = Path(__file__).parents[2] / "docs" / "example"


def test_the_example_settles_and_says_that_figures_are_assumed(tmp_path):
    run = citygate("settle", EXAMPLE, "--month", "2026-01", "--out", tmp_path)

    assert run.status == 0
    assert "Acme Gas" in run.out and "assumed, not filed" in run.out
    marks = {(row["meter"], row["code"]): row["status"] for row in rows(tmp_path / "bills.csv")}
    assert (marks["0100", "delivery"], marks["0100", "amr"]) == ("filed", "assumed")
    assert ("westfield", "retention.percent", "1.5", "Rate A2") in [
        tuple(row.values()) for row in rows(tmp_path / "assumed.csv")
    ]


def test_one_missing_read_holds_its_own_documents_and_no_others(tmp_path):
    files = MonthFiles.mill(
        tmp_path,
        meters=["M1,Mill,D50,,yes,,,", "M2,Kiln,D50,,no,,,"],
        reads=[*daily("M1,{day},{day},1970,therm", but=[9]), "M2,2026-01-01,2026-01-31,10,therm"],
    )

    assert files.settle().status == 3
    assert files.reasons() == {
        "M1": "no usage for 2026-01-09",
        "W1": "meter M1 has no usage for 2026-01-09",
    }
    assert {row["meter"] for row in files.rows("bills")} == {"M2"}
    assert files.rows("statements") == files.rows("positions") == []


def test_an_estimate_clears_the_hold_and_marks_only_what_rests_on_it(tmp_path):
    files = MonthFiles.mill(tmp_path, reads=daily("M1,{day},{day},2000,therm", but=[9]))

    run = files.settle("--estimate")

    assert run.status == 0 and "estimated usage: 2" in run.out
    marks = {
        row["code"]: row["estimated"] for row in files.rows("bills") + files.rows("statements")
    }
    assert marks == {"customer_charge": "no", "delivery": "yes", "amr": "no", "cashout": "yes"}
    assert files.lines("delivery")[0][0] == "62000"


def test_an_estimate_completes_a_pool_but_not_a_cycle_bill(tmp_path):
    files = MonthFiles.mill(
        tmp_path, meters=["M1,Mill,D50,,no,,,"], reads=["M1,2025-12-21,2026-01-19,60000,therm"]
    )

    assert files.settle("--estimate").status == 0
    assert {(row["last_day"], row["estimated"]) for row in files.rows("bills")} == {
        ("2026-01-19", "no")
    }
    assert files.rows("statement_totals")[0]["usage_dth"] == "6200"


def test_later_days_count_for_nothing_as_of_a_day(tmp_path):
    files = MonthFiles.mill(
        tmp_path,
        reads=daily("M1,{day},{day},2000,therm", last="2026-01-12"),
        prices=[*daily("{day},3", last="2026-01-10"), "2026-01-11,30"],
    )

    run = files.settle("--as-of", "2026-01-10")

    assert run.status == 0 and "provisional as of gas day 2026-01-10" in run.out
    assert files.lines("cashout", "statements") == [("30", "3", "90.00")]
    assert {row["provisional"] for row in files.rows("bills")} == {"yes"}


def test_bad_input_names_every_fault_and_leaves_earlier_output_alone(tmp_path):
    files = MonthFiles.mill(tmp_path)
    files.settle()
    before = {path.name: path.read_bytes() for path in files.out.iterdir()}

    run = files.put(
        reads=["M1,2026-01-01,2026-01-01,-5,therm"], enrollments=["M1,W9,2026-01-01,"]
    ).settle()

    assert run.status == 2
    assert "reads.csv, row 2, column quantity" in run.err
    assert "enrollments.csv, row 2, column group" in run.err
    assert {path.name: path.read_bytes() for path in files.out.iterdir()} == before


@pytest.mark.parametrize(
    ("options", "month", "cause"),
    [
        ([], "2026-13", "not a month"),
        (["--as-of", "soon"], "2026-01", "not a day"),
        (["--as-of", "2025-12-31"], "2026-01", "before 2026-01 starts"),
    ],
)
def test_a_wrong_option_is_bad_input(tmp_path, options, month, cause):
    files = MonthFiles.mill(tmp_path)

    run = files.settle(*options, month=month)

    assert run.status == 2 and cause in run.err and not files.out.exists()


def test_a_month_with_nothing_in_it_gives_headings_and_warnings(tmp_path):
    files = MonthFiles.mill(tmp_path, meters=["M1,Mill,D50,,no,,,"])

    assert files.settle(month="2025-06").status == 0
    assert files.rows("bills") == files.rows("statements") == []
    assert set(files.reasons("warnings")) == {"M1", "W1"}


def test_shares_of_a_debt_add_up_to_it_and_are_billed(tmp_path):
    meters = ["A", "B", "C"]
    files = MonthFiles.mill(
        tmp_path,
        meters=[f"{meter},Mill,D50,,no,,," for meter in meters],
        enrollments=[f"{meter},W1,2025-01-01," for meter in meters],
        reads=[f"{meter},2026-01-01,2026-01-31,100,therm" for meter in meters],
    )
    debt = ["--group", "W1", "--amount", "$100.00", "--month", "2026-01"]
    share = ["share-debt", files.folder, *debt, "--date", "2026-01-31", "--out", files.folder]

    assert citygate(*share).status == 0
    assert citygate(*share).status == 2, "it must not overwrite charges"
    files.settle()

    assert [amount for *_, amount in files.lines("one_off")] == ["33.34", "33.33", "33.33"]
