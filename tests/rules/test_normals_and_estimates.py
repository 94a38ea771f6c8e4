"""A missing normal holds only what needs it, and estimated intervals bear no curtailment charge."""

import pytest

from tests.support.month_files import MonthFiles, daily

CURTAILMENT = (
    "C1,curtailment,westfield,,M1,,,100,hour,"
    "2026-01-22T06:00-06:00,2026-01-22T09:00-06:00,2026-01-22T11:00-06:00"
)


def test_only_the_weather_adjustment_waits_for_normals(tmp_path):
    files = MonthFiles(
        tmp_path,
        meters=["M1,Mill,D50,,yes,,,", "S1,School,225,1,no,10,,"],
        reads=[f"{meter},2026-01-01,2026-01-31,1310,therm" for meter in ("M1", "S1")],
        weather=daily("{day},40,"),
    )
    assert files.settle().status == 3
    assert files.reasons() == {
        "S1": "a normal is missing for some day from 2026-01-01 to 2026-01-31"
    }
    normals = ["calendar_day,normal_hdd", *daily("{day:%m-%d},30")]
    (files.folder / "normals.csv").write_text("\n".join(normals))
    assert files.settle().status == 0
    (adjustment,) = [line for line in files.rows("bills") if line["rule"] == "20"]
    assert adjustment["quantity"] == "-250"  # 1,000 therms of heating x (30 - 40) / 40


@pytest.mark.parametrize(("basis", "over"), [("measured", "100"), ("estimated", "50")])
def test_an_estimated_hour_is_not_charged_under_a_curtailment(tmp_path, basis, over):
    files = MonthFiles(
        tmp_path,
        meters=["M1,Mill,D50,,yes,,,"],
        reads=daily("M1,{day},{day},100,therm", but=[22]),
        orders=[CURTAILMENT],
    )
    (files.folder / "intervals.csv").write_text(
        "meter,start,minutes,therms,basis\nM1,2026-01-22 09:00,60,150,\n"
        f"M1,2026-01-22 10:00,60,150,{basis}\nM1,2026-01-22 11:00,1320,0,\n"
    )
    assert files.settle().status == 0
    assert [line[0] for line in files.lines("curtailment")] == [over]
    assert files.rows("bill_totals")[0]["estimated"] == ("yes" if basis == "estimated" else "no")


@pytest.mark.parametrize(("basis", "over"), [("measured", ["200"]), ("estimated", [])])
def test_the_day_after_an_estimated_reading_is_not_charged_either(tmp_path, basis, over):
    order = CURTAILMENT.replace("hour", "day").replace("22T11", "23T09")
    files = MonthFiles(tmp_path, meters=["M1,Mill,D50,,yes,,,"], orders=[order])
    (files.folder / "reads.csv").write_text(
        "meter,date,reading,unit,basis\nM1,2025-12-31,100,therm,\n"
        f"M1,2026-01-21,2000,therm,{basis}\nM1,2026-01-22,2300,therm,\nM1,2026-01-31,3000,therm,\n"
    )
    assert files.settle().status == 0
    assert [line[0] for line in files.lines("curtailment")] == over
