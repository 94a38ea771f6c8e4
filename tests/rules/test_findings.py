"""Holds and warnings are data, and their sentences are made from it."""

from balancing.public import Month, load_tariffs, settle_folder, settlement_files
from tests.support.cli import SCENARIOS


def without(tmp_path, name, unwanted):
    for file in (SCENARIOS / "short-month" / "input").iterdir():
        lines = file.read_text().splitlines(keepends=True)
        kept = [line for line in lines if file.name != name or not any(d in line for d in unwanted)]
        (tmp_path / file.name).write_text("".join(kept))
    month = Month.parse((SCENARIOS / "short-month" / "month").read_text().strip())
    return settle_folder(tmp_path, load_tariffs(), month), month


def test_a_hold_names_its_table_point_and_days(tmp_path):
    result, month = without(tmp_path, "deliveries.csv", ["-07,", "-09,"])

    (found,) = result.findings.drop_nulls("document").to_dicts()
    first, last = (month.first_day.replace(day=day) for day in (7, 9))
    assert (found["code"], found["table"]) == ("no_delivery", "deliveries")
    assert (found["first_day"], found["last_day"]) == (first, last)
    assert found["reason"].startswith(f"no delivery is reported at {found['point']} for {first}")


def test_the_files_gain_a_code_and_the_released_frames_keep_their_columns(tmp_path):
    result, _ = without(tmp_path, "deliveries.csv", ["-07,"])

    files = settlement_files(result)
    assert files["holds.csv"].columns == ["party", "reason", "document", "code"]
    assert files["holds.csv"]["code"].to_list() == ["no_delivery"]
    assert files["warnings.csv"].columns == ["party", "reason", "code"]
    assert result.holds.columns == ["party", "document", "reason"]
    assert result.warnings.columns == ["party", "reason"]
