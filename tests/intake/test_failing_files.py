"""Files that release 0.1.0 misread or refused. Each folder gives its right value, or a question."""

import shutil
from pathlib import Path

import pytest

from tests.support.cli import citygate, rows

FOLDERS = Path(__file__).parent / "failing_files"
HOURS = [f"{day}T{hour:02}:00:00Z" for day in ("{0}", "{1}") for hour in range(24)]


def hourly(days, first_hour, first_therms):
    starts = HOURS[first_hour : first_hour + 24]
    return [f"{start.format(*days)},{first_therms + n}" for n, start in enumerate(starts)]


# folder: the table, the columns to look at, and their rows
RIGHT = {
    "days-across": ("nominations", "gas_day dth", "2026-01-13,200 2026-01-14,210 2026-01-15,220"),
    "degree-day-base": ("weather", "hdd normal_hdd", "36,66.6 27,66.6"),
    "estimated-note": ("reads", "quantity basis", "90,measured 120,estimated"),
    "extra-decimals": ("reads", "quantity unit", "103.4568,dth 99.1234,dth"),
    "factor-ignored": ("reads", "quantity unit btu_factor", "1120,ccf,1.037"),
    "header-notes": ("reads", "quantity unit", "350,therm"),
    "hour-ending": (
        "intervals",
        "start therms",
        " ".join(hourly(("2026-01-22", "2026-01-23"), 15, 100)),
    ),
    "hourly-layout": (
        "intervals",
        "start therms",
        " ".join(hourly(("2026-01-15", "2026-01-16"), 6, 101)),
    ),
    "mixed-rows": ("reads", "quantity unit", "500,therm"),
    "month-rows": (
        "reads",
        "first_day last_day quantity",
        "2025-12-01,2025-12-31,900 2026-01-01,2026-01-31,1000",
    ),
    "old-xls": ("prices", "date price", "2026-01-15,3.6 2026-01-16,3.75"),
    "register-time": ("reads", "last_day quantity", "2026-01-20,100 2026-01-21,250 2026-01-22,400"),
    "status-ignored": ("nominations", "gas_day dth", "2026-01-15,200"),
    "title-unit": ("deliveries", "dth", "947.8171"),
    "trade-date": ("prices", "date price", "2026-01-23,4 2026-01-24,9 2026-01-25,9 2026-01-26,9"),
    "two-contracts": ("deliveries", "gas_day dth", "2026-01-15,1000"),
    "weather-celsius": ("weather", "hdd normal_hdd", "42,33 15,33 24,33"),
    "weather-no-normals": ("weather", "hdd normal_hdd", "37,37 32,38"),
    "weather-unlabelled": ("weather", "hdd", "0 0 0"),
}
# folder: what is said of it as it is, and the mapping that answers
ASKED = {
    "extra-decimals": ("round = true", 'files = "reads.csv"\nround = true'),
    "factor-ignored": (
        "Pressure Factor",
        'files = "reads.csv"\nfactor_columns = ["Pressure Factor"]',
    ),
    "mixed-rows": ("row 3", 'files = "reads.csv"\nkeep.Item = "Gas"'),
    "title-unit": ("is in gj", 'files = "deliveries.csv"\nfactor = 0.9478171'),
    "weather-unlabelled": ("40 degree days on 2026-07-14", 'files = "*"\ndegrees = "C"'),
}
SETTLED = {"nomination-range": "11598.63", "register-zero": "2587.00"}


def test_every_folder_has_its_right_value():
    assert {folder.name for folder in FOLDERS.iterdir()} == {*RIGHT, *SETTLED}


@pytest.mark.parametrize("name", RIGHT)
def test_it_converts_to_the_right_value(name, tmp_path):
    folder = shutil.copytree(FOLDERS / name, tmp_path / "in")
    if name in ASKED:
        said, answer = ASKED[name]
        run = citygate("convert", folder, "--out", tmp_path / "asked")
        assert said in run.out + run.err
        assert run.status == (0 if name == "weather-unlabelled" else 2)
        (folder / "mappings.toml").write_text(f"[[mapping]]\n{answer}")
    run = citygate("convert", folder, "--out", tmp_path / "out")
    assert run.status == 0, run.err
    table, columns, right = RIGHT[name]
    written = rows(tmp_path / "out" / f"{table}.csv")
    assert [",".join(row[c] for c in columns.split()) for row in written] == right.split()


@pytest.mark.parametrize(("name", "amount"), SETTLED.items())
def test_it_settles_to_the_right_bill(name, amount, tmp_path):
    assert citygate("settle", FOLDERS / name, "--month", "2026-01", "--out", tmp_path).status == 0
    assert [row["amount"] for row in rows(tmp_path / "bill_totals.csv")] == [amount]
    assert rows(tmp_path / "defaults.csv") == []


def test_the_mapping_command_saves_an_answer(tmp_path):
    folder = shutil.copytree(FOLDERS / "mixed-rows", tmp_path / "in")
    options = ["--table", "reads", "--keep", "Item=Gas", "--factor", "0.3333333", "--round"]
    assert citygate("mapping", folder / "reads.csv", *options).status == 0
    assert "166.667 therms" in citygate("check", folder).out
