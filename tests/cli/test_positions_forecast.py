from datetime import date

import pytest

from balancing.gasday import days
from tests.support.busy import degree_days
from tests.support.cli import citygate, rows

JANUARY = days(date(2026, 1, 1), date(2026, 1, 31))


@pytest.fixture
def folder(tmp_path):
    """G1 uses 100 Dth and 10 more for each degree day, and G2's meter has never been read."""
    files = {
        "groups": ["group,supplier,tariff", "G1,S,westfield", "G2,S,westfield"],
        "meters": ["meter,customer,rate", "A,C,D50", "B,C,D50"],
        "enrollments": ["meter,group,first_day", "A,G1,2026-01-01", "B,G2,2026-01-01"],
        "weather": ["date,hdd", *(f"{day},{degree_days(day)}" for day in JANUARY)],
        "reads": ["meter,first_day,last_day,quantity,unit"]
        + [f"A,{day},{day},{100 + 10 * degree_days(day)},dth" for day in JANUARY],
        # They end early, which must not be taken for a default.
        "nominations": ["group,gas_day,point,dth", "G1,2026-01-01,P,400"],
    }
    (tmp_path / "in").mkdir()
    for name, lines in files.items():
        (tmp_path / "in" / f"{name}.csv").write_text("\n".join(lines))
    return tmp_path / "in"


def forecast(folder, first_day, count):
    out = folder.parent / "out"
    return citygate("forecast", folder, "--first-day", first_day, "--days", count, "--out", out)


def test_it_writes_each_groups_days_and_says_what_it_lacked(folder):
    run = forecast(folder, "2026-01-30", 3)
    found = rows(folder.parent / "out" / "forecast.csv")
    assert run.status == 0
    assert list(found[0]) == ["group", "gas_day", "expected_dth", "low_dth", "high_dth"]
    assert [(row["group"], row["gas_day"][5:]) for row in found] == [
        ("G1", day) for day in ("01-30", "01-31", "02-01")
    ]
    low, expected, high = (float(found[0][f"{n}_dth"]) for n in ("low", "expected", "high"))
    assert low < expected < high
    assert expected == pytest.approx(100 + 10 * degree_days(date(2026, 1, 30)), abs=0.1)
    assert "G2 is left out" in run.out
    assert "The weather is missing for 1 of these days, the first being 2026-02-01" in run.out


@pytest.mark.parametrize(
    ("first_day", "count", "cause"),
    [
        ("2026-01-01", 7, "No enrolled meter has a read that ends before 2026-01-01"),
        ("2025-06-01", 7, "No group has a meter enrolled"),
        ("2026-01-20", 0, "days"),
    ],
)
def test_with_nothing_to_forecast_it_says_why_and_writes_nothing(folder, first_day, count, cause):
    run = forecast(folder, first_day, count)
    assert (run.status, cause in run.err) == (2, True)
    assert not (folder.parent / "out").exists()
