"""Ordinary months that release 0.1.0 billed wrongly, through the commands and a database."""

import re
import shutil
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest

from balancing.editions import RuleEdition
from balancing.public import Month, load_tariffs
from balancing.services.settlement.issuing import issue_month
from balancing.store.batches import Stamp
from tests.support.cli import citygate, rows

MONTHS = Path(__file__).parents[1] / "failing_months"


@pytest.fixture
def issue(sqlite_database, tmp_path):
    def run(month, *folders, status=0):
        for folder in folders:
            assert citygate("import", MONTHS / folder).status == 0
        ran = citygate("issue", "--month", month, "--out", tmp_path / month)
        assert ran.status == status, ran.out + ran.err
        return lambda name: rows(tmp_path / month / f"{name}.csv")

    return run


def amounts(table):
    return [row["amount"] for row in table]


def test_months_missing_from_history_are_no_default(issue):
    issue("2026-01", "history-gap/jan")
    november = issue("2026-11", "history-gap/nov")

    assert november("defaults") == []
    assert amounts(november("bill_totals")) == ["11311.02"]
    assert amounts(november("statement_totals")) == ["0.00"]
    (warning,) = november("warnings")
    assert warning["reason"].startswith("2026-02 to 2026-10 are not on record")


def test_a_forgotten_nominations_file_holds_the_month_until_it_comes(issue, tmp_path):
    issue("2026-01", "no-nominations/jan")
    february = issue("2026-02", "no-nominations/feb", status=3)

    assert [(row["party"], row["code"]) for row in february("holds")] == [
        ("M1", "not_on_record"),
        ("W1", "not_on_record"),
    ]
    assert "nominations" in february("holds")[0]["reason"]
    assert february("bill_totals") == []

    late = tmp_path / "late"
    late.mkdir()
    shutil.copy(MONTHS / "no-nominations/feb/deliveries.csv", late / "nominations.csv")
    assert amounts(issue("2026-02", late)("bill_totals")) == ["10655.80"]
    assert citygate("verify").status == 0


def test_each_charge_is_billed_once_and_a_read_after_service_is_held(issue, tmp_path):
    months = [
        issue("2026-01", "lost-charges/in"),
        issue("2026-02", status=3),
        issue("2026-03"),
    ]
    april = tmp_path / "april"
    april.mkdir()
    (april / "reads.csv").write_text(
        "meter,first_day,last_day,quantity,unit\nB,2026-04-10,2026-04-30,9,therm\n"
    )
    months.append(issue("2026-04", april))

    charged = [
        [(row["meter"], row["amount"]) for row in month("bills") if row["code"] == "one_off"]
        for month in months
    ]
    assert charged == [[], [("C", "900.00")], [("B", "25.00")], []]
    assert [(row["meter"], row["amount"]) for row in months[1]("bill_totals")] == [("C", "900.00")]
    assert [(row["party"], row["code"]) for row in months[1]("holds")] == [
        ("A", "read_outside_service")
    ]
    assert ("B", "charge_waits") in {(row["party"], row["code"]) for row in months[1]("warnings")}
    assert ("B", "no_base_load") in {(row["party"], row["code"]) for row in months[0]("warnings")}
    assert citygate("verify").status == 0
    for meter, month in (("C", "2026-02"), ("B", "2026-03")):
        told = citygate("explain", "--month", month, "--meter", meter).out
        assert "The utility entered it for 2026-02-10" in told


def test_an_order_binds_its_first_day_though_the_last_deadline_is_the_day_before(tmp_path):
    folder = MONTHS / "first-ofo-day"
    options = ["--tariffs", folder / "tariffs", "--month", "2026-01", "--out", tmp_path]

    assert citygate("settle", folder / "in", *options).status == 0
    charged = [row for row in rows(tmp_path / "statements.csv") if "ofo" in row["code"]]
    assert [(row["code"], row["amount"]) for row in charged] == [("ofo_noncompliance", "12500.00")]


def test_a_strict_issue_stops_on_the_review_until_each_item_is_acknowledged(issue, tmp_path):
    issue("2026-01", "history-gap/jan")
    citygate("import", MONTHS / "history-gap/nov")
    strictly = ("issue", "--month", "2026-11", "--strict", "--out", tmp_path / "november")

    stopped = citygate(*strictly)
    assert stopped.status == 2
    assert "2026-02 to 2026-10 are not on record" in stopped.out
    assert not (tmp_path / "november").exists()

    first, *others = re.findall(r"\[(\w{10})\]", stopped.out)
    assert (
        "(acknowledged by Lee)"
        in citygate("review", "--month", "2026-11", "--by", "Lee", first).out
    )
    assert citygate(*strictly).status == 2
    citygate("review", "--month", "2026-11", *others)
    assert "Run 2 issued" in citygate(*strictly).out


def test_what_an_earlier_edition_issued_verifies_and_is_corrected_by_adjustment(
    sqlite_database, issue, tmp_path
):
    first_edition = replace(load_tariffs(), rules=RuleEdition(1))
    for folder, month in (("jan", Month(2026, 1)), ("nov", Month(2026, 11))):
        citygate("import", MONTHS / "history-gap" / folder)
        issue_month(sqlite_database, first_edition, month, Stamp("Lee", datetime.now(UTC)))

    adjustments = issue("2026-11")("adjustments")

    assert [(row["code"], row["amount"]) for row in adjustments] == [
        ("cashout", "13297.50"),
        ("supply", "-32505.00"),
    ]
    assert adjustments[0]["changed_inputs"] == "rules (edition 1 to 2)"
    assert citygate("verify").status == 0
    citygate("proof", "pack", "ST-0000002", "--out", tmp_path / "pack")
    assert "The total is -$13,297.50" in citygate("proof", "check", tmp_path / "pack").out
