import pytest

from tests.support.cli import citygate
from tests.support.month_files import MonthFiles

HEADER = "meter,priority,therms,protected_therms,zone"
LOADS = ["A,3,1000,100,North", "A,1,500,200,", "B,2,2000,,North", "C,2,1000,,South"]


def planned(tmp_path, shed, *options, loads=LOADS, meters=()):
    files = MonthFiles(tmp_path, meters=[*(f"{m},C-{m},D50" for m in "ABC"), *meters])
    (files.folder / "curtailment_loads.csv").write_text("\n".join([HEADER, *loads, ""]))
    asked = ["--tariff", "westfield", "--gas-day", "2026-01-20", "--shed-dth", shed, *options]
    done = citygate("curtailment-plan", files.folder, *asked, "--out", files.out)
    rows = files.rows("plan") if files.out.exists() else []
    return done, [",".join(row.values()) for row in rows]


def test_the_last_class_is_cut_pro_rata_to_the_thousandth(tmp_path):
    done, rows = planned(tmp_path, "190")

    assert done.status == 0
    assert rows == ["A,600,900", "B,1333.333,666.667", "C,666.667,333.333"]


def test_a_target_that_needs_priority_1_says_by_how_much(tmp_path):
    done, rows = planned(tmp_path, "400.5")

    assert done.status == 3
    assert "without cutting priority 1 (human needs): the plan is 10.5 Dth short" in done.out
    assert rows == ["A,600,900", "B,0,2000", "C,0,1000"]


def test_the_override_cuts_priority_1_and_says_so(tmp_path):
    done, rows = planned(tmp_path, "400.5", "--cut-human-needs")

    assert done.status == 0 and rows[0] == "A,495,1005"
    assert "It cuts priority 1 (human needs) at 1 meter: A." in done.out


def test_a_zone_takes_all_the_rows_of_its_meters(tmp_path):
    assert planned(tmp_path, "100", "--zone", "North")[1] == ["A,600,900", "B,1900,100"]


def test_only_meters_in_service_on_the_tariff_that_day_are_cut(tmp_path):
    meters = [
        "GONE,X,D50,,,,,2026-01-19",
        "MOVED,X,D50",
        "MOVED,X,225,1,,,,,2026-01-20",
        "NEW,X,D50",
    ]
    loads = [*LOADS, "GONE,9,9000,,", "MOVED,9,9000,,"]

    done, rows = planned(tmp_path, "90", loads=loads, meters=meters)

    assert rows == ["A,600,900", "B,2000,0", "C,1000,0"]
    assert "not in service on 2026-01-20. That is 1 meter: GONE." in done.out
    assert "no load on file. That is 1 meter: NEW." in done.out


@pytest.mark.parametrize(
    ("loads", "fault"),
    [
        (["A,2,100,101,"], "more than the load"),
        (["A,0,100,,"], "priority"),
        (["Z,2,100,,"], "Z"),
        (["A,2,100,,North", "A,3,100,,South"], "one zone"),
        ([], "curtailment_loads.csv"),
    ],
)
def test_bad_loads_are_refused_and_nothing_is_written(tmp_path, loads, fault):
    done, rows = planned(tmp_path, "1", loads=loads)

    assert done.status not in (0, 3) and fault in done.err and rows == []
