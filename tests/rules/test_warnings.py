from tests.support.month_files import MonthFiles


def test_a_fixed_bill_that_other_facts_contradict_is_warned_of(tmp_path):
    files = MonthFiles.mill(
        tmp_path,
        meters=["M1,A,sales-211,,,,,", "M2,B,sales-211,,,,,2026-01-31", "M3,C,sales-211,,,,,"],
        reads=[f"M{n},2026-01-01,2026-01-31,100,therm" for n in (1, 2, 3)],
    )
    terms = [f"M{n},2026-01,nipsco-251,900" for n in (1, 2, 3)]
    (files.folder / "fixed_bills.csv").write_text(
        "\n".join(["meter,first_month,plan,annual_therms", *terms])
    )

    files.settle()

    warned = files.reasons("warnings")
    assert set(warned) == {"M1", "M2"}
    assert "enrolled in group W1" in warned["M1"] and "left service" in warned["M2"]


def test_days_between_two_bills_are_warned_of(tmp_path):
    reads = ["M,2025-12-01,2025-12-20,200,therm", "M,2026-01-01,2026-01-31,310,therm"]
    files = MonthFiles(tmp_path, meters=["M,A,sales-211,,,,,"], reads=reads)

    assert files.settle().status == 0
    assert "between 2025-12-20 and 2026-01-01" in files.reasons("warnings")["M"]
