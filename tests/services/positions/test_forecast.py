from datetime import date
from decimal import Decimal

import pytest

from balancing.services.admin.go_live import set_go_live
from balancing.store.batches import Stamp
from balancing.store.recording import withdraw
from tests.support.busy import DTH, record_winter
from tests.support.forecasting import enter_weather, run_forecast
from tests.support.live import CALLERS
from tests.support.ordering import CURTAILMENT, declare, utc

DAY_AHEAD = date(2026, 1, 15)


def test_the_board_the_suggestion_and_the_forecast_agree(live_both):
    live = live_both
    record_winter(live, date(2026, 1, 20))
    live.clock.set("2026-01-21 11:00")
    enter_weather(live, {"2026-01-21": "30", "2026-01-22": "55"})
    run_forecast(live)
    days = live.acme.get("/groups/W1/forecast").json()["days"]
    assert [day["gas_day"][-2:] for day in days] == [str(n) for n in range(21, 28)]
    assert (days[1]["expected_dth"], days[1]["hdd_source"]) == (str(300 + 20 * 55), "entered")
    assert live.acme.get("/groups/W1/suggestion").json()["expected_use_dth"] == "1400"
    board = {row["group"]: row for row in live.control.get("/board").json()["items"]}
    assert board["W1"]["tomorrow"]["expected_dth"] == "1400"
    assert live.control.get("/forecast").json()["days"][1]["expected_dth"] == str(515 + 31 * 55)
    assert live.birch.get("/groups/W1/forecast").status_code == 404


def test_new_reads_are_gathered_and_then_followed(live):
    record_winter(live, date(2026, 1, 5))
    run_forecast(live, "2026-01-14 10:01")
    read = {"meter": "D1", "first_day": date(2026, 1, 13), "last_day": date(2026, 1, 13)}
    live.record(reads=[read | {"quantity": 5 * DTH, "unit": "dth"}])
    assert [run_forecast(live, f"2026-01-14 10:{m}") for m in ("02", "15", "31")] == [0, 1, 0]


def test_the_running_error_is_of_the_forecast_that_stood_at_the_first_deadline(live):
    def read(day, dth):
        days = {"first_day": date(2026, 1, day), "last_day": date(2026, 1, day)}
        return {"meter": "D1", "quantity": dth * DTH, "unit": "dth", **days}

    live.record(reads=[read(12, 100)])
    run_forecast(live, "2026-01-14 12:00")
    live.record(reads=[read(12, 500), read(13, 500)])
    run_forecast(live, "2026-01-14 13:30")
    assert live.acme.get("/forecast/error").json()["groups"] == []

    live.record(reads=[read(15, 80)])
    run_forecast(live, "2026-01-16 10:00")
    found = live.acme.get("/forecast/error").json()
    assert found["days"] == [{"gas_day": "2026-01-15", "expected_dth": "100", "used_dth": "80"}]
    assert [Decimal(found["read_daily"][n]) for n in ("error_pct", "bias_pct")] == [25, 25]
    assert live.birch.get("/forecast/error").json()["groups"] == []


def test_a_curtailed_day_does_not_count_against_the_forecast(live):
    record_winter(live, date(2026, 1, 20))
    declare(live, CURTAILMENT, ends_at=utc("2026-01-16 09:00"))  # D1, on the 13th to the 15th
    run_forecast(live, "2026-01-21 11:00")
    groups = live.control.get("/forecast/error").json()["groups"]
    assert {one["group"]: one["score"]["days"] for one in groups} == {
        "N1": 14,
        "N2": 14,
        "W1": 11,
        "W2": 14,
    }


def test_books_that_were_just_loaded_show_an_error_that_is_marked_as_replayed(live):
    record_winter(live, date(2026, 1, 20))
    run_forecast(live, "2026-01-21 11:00")
    score = live.control.get("/forecast/error").json()["read_daily"]
    assert score["days"] == score["replayed_days"] == 4 * 14


@pytest.fixture
def pool(live):
    """P1 is on a tariff with targets. S3 is read by cycle, at 10 Dth a day; D9 is read daily."""
    reads = [
        ("S3", date(2025, 12, 1), date(2025, 12, 30), 300),
        ("D9", *[date(2026, 1, 9)] * 2, 70),
    ]
    live.record(
        groups=[{"group": "P1", "supplier": "Acme", "tariff": "after-pge"}],
        meters=[{"meter": "D9", "customer": "C", "rate": "D50"}],
        enrollments=[
            {"meter": meter, "group": "P1", "first_day": date(2026, 1, 13)}
            for meter in ("S3", "D9")
        ],
        reads=[
            {"meter": m, "first_day": a, "last_day": b, "quantity": q * DTH, "unit": "dth"}
            for m, a, b, q in reads
        ],
    )
    return live


def targets(live):
    return {row["gas_day"]: row["dth"] // DTH for row in live.facts("targets", group="P1")}


def test_a_target_is_published_once_before_the_first_deadline_and_never_changes(pool):
    pool.record(weather=[{"date": DAY_AHEAD, "hdd": 3000}])
    run_forecast(pool, "2026-01-14 06:59")
    assert targets(pool) == {}
    run_forecast(pool, "2026-01-14 07:00")
    assert targets(pool) == {DAY_AHEAD: 10}

    days = {"first_day": date(2025, 12, 1), "last_day": date(2025, 12, 30)}
    pool.record(reads=[{"meter": "S3", "quantity": 900 * DTH, "unit": "dth", **days}])
    run_forecast(pool, "2026-01-14 12:00")
    day = pool.acme.get("/groups/P1/forecast").json()["days"][1]
    assert (day["expected_dth"], day["target_dth"]) == ("100", "10")
    pool.record(nominations=[{"group": "P1", "gas_day": DAY_AHEAD, "point": "P", "dth": 80 * DTH}])
    (row,) = (row for row in pool.control.get("/board").json()["items"] if row["group"] == "P1")
    assert (row["tomorrow"]["expected_dth"], row["tomorrow"]["risk"]) == ("80", "even")
    (notice,) = pool.notices("Acme", "target")
    assert "the target for gas day Jan 15, 2026 is 10 Dth" in notice


def test_a_target_waits_for_a_weather_forecast_until_two_hours_are_left(pool):
    run_forecast(pool, "2026-01-14 10:59")
    assert targets(pool) == {}
    run_forecast(pool, "2026-01-14 11:00")
    assert targets(pool) == {DAY_AHEAD: 10}


def test_a_target_that_a_person_entered_or_withdrew_is_left_alone(pool):
    pool.record(targets=[{"group": "P1", "gas_day": DAY_AHEAD, "dth": 77 * DTH}])
    run_forecast(pool, "2026-01-14 11:00")
    assert targets(pool) == {DAY_AHEAD: 77}
    with pool.db.write() as session:
        key = [{"group": "P1", "gas_day": DAY_AHEAD}]
        withdraw(session, "targets", key, Stamp("pat", pool.clock(), "Wrong"))
    assert run_forecast(pool, "2026-01-14 12:30") == 1
    assert targets(pool) == {}


def test_no_target_is_published_before_the_go_live_day(pool):
    set_go_live(pool.ctx, CALLERS["admin"], date(2026, 1, 16), "Later")
    for day in (14, 15):
        run_forecast(pool, f"2026-01-{day} 11:00")
    assert list(targets(pool)) == [date(2026, 1, 16)]
    assert pool.notices("control", "target") == []


def test_a_target_that_missed_its_deadline_is_not_published_and_control_is_told(pool):
    run_forecast(pool, "2026-01-14 13:01")
    assert targets(pool) == {}
    assert any(
        "Jan 15, 2026 has passed with no target for P1" in n
        for n in pool.notices("control", "target")
    )
