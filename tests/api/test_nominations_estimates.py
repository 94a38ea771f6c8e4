from concurrent.futures import ThreadPoolExecutor

import pytest

from balancing.services.nominations.deciding import close_cycles
from balancing.services.nominations.estimates import remind_of_estimates
from jobs.timetable import all_jobs, run_due
from tests.support.nominating import estimate, in_bulk, nominate, refusal, standing


def decide(live, waiting, decision, **more):
    body = {"decision": decision} | more
    return live.control.post(f"/nominations/{waiting['id']}/decision", json=body)


def test_with_no_estimate_a_nomination_is_accepted_and_flagged(live):
    answer = nominate(live.acme, "5").json()
    assert (answer["status"], answer["reason"]) == ("accepted", "no_estimate")


@pytest.mark.parametrize(
    ("dth", "status"),
    [("74.9999", "waiting"), ("75", "accepted"), ("125", "accepted"), ("125.0001", "waiting")],
)
def test_one_beyond_the_band_waits_and_is_no_fact(live, dth, status):
    estimate(live.acme, "100")
    assert nominate(live.acme, dth).json()["status"] == status
    assert len(standing(live)) == (status == "accepted")
    assert len(live.notices("control", "nomination")) == (status == "waiting")


def test_a_day_can_have_its_own_estimate(live):
    assert refusal(estimate(live.acme, "100", days={"2026-02-01": "1"})) == "day_outside_month"
    estimate(live.acme, "100", days={"2026-01-15": "10"})
    taken = in_bulk(live.acme, {"dth": "10", "last_day": "2026-01-16"}).json()["nominations"]
    assert [one["status"] for one in taken] == ["accepted", "waiting"]


def test_gas_control_refuses_with_a_reason_and_the_earlier_one_stands(live_both):
    live = live_both
    estimate(live.acme, "100")
    nominate(live.acme, "100")
    waiting = nominate(live.acme, "900").json()
    assert live.control.get("/nominations?status=waiting").json()["items"] == [waiting]
    assert refusal(decide(live, waiting, "refuse")) == "reason_needed"
    (refused,) = decide(live, waiting, "refuse", reason="No capacity").json()
    assert refused["reason"] == "refused_by_gas_control"
    assert "No capacity" in live.notices("Acme", "nomination")[-1]
    assert refusal(decide(live, waiting, "accept")) == "not_waiting"
    assert standing(live) == {(15, "P", "timely"): 100}


def test_a_decision_takes_in_all_of_the_days_points(live):
    estimate(live.acme, "100")
    waiting = in_bulk(live.acme, {"dth": "90"}, {"dth": "80", "point": "Q"}).json()["nominations"]
    decide(live, waiting[0], "accept")
    assert standing(live) == {(15, "P", "timely"): 90, (15, "Q", "timely"): 80}


def test_points_sent_one_by_one_stand_once_the_day_is_within_the_band(live):
    estimate(live.acme, "100")
    assert nominate(live.acme, "50").json()["status"] == "waiting"
    assert nominate(live.acme, "50", point="Q").json()["status"] == "accepted"
    assert standing(live) == {(15, "P", "timely"): 50, (15, "Q", "timely"): 50}


def test_a_newer_nomination_replaces_one_that_waits(live, clock):
    estimate(live.acme, "100")
    nominate(live.acme, "900")
    nominate(live.acme, "101")
    clock.set("2026-01-14 13:01")
    assert close_cycles(live.ctx) == 0
    assert standing(live) == {(15, "P", "timely"): 101}


def test_undecided_at_the_close_it_stands_to_the_second(live, clock):
    estimate(live.acme, "100")
    waiting = nominate(live.acme, "900").json()
    clock.set("2026-01-14 13:00:00")
    assert close_cycles(live.ctx) == 0
    clock.advance(seconds=1)
    assert refusal(decide(live, waiting, "refuse", reason="Too much")) == "cycle_closed"
    assert close_cycles(live.ctx) == 1
    assert standing(live) == {(15, "P", "timely"): 900}


def test_a_cycle_missed_while_down_closes_once_with_four_workers(live_both, clock):
    live = live_both
    estimate(live.acme, "100")
    nominate(live.acme, "900")
    clock.set("2026-01-14 13:05")
    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(close_cycles, [live.ctx] * 4)) == 1
    assert len(live.notices("Acme", "nomination")) == 1


def test_one_that_stood_sets_the_floor_even_before_the_job_has_run(live, clock):
    estimate(live.acme, "100")
    nominate(live.acme, "2400")
    clock.set("2026-01-15 09:30")
    assert nominate(live.acme, "100").json()["floor_dth"] == "500"


def test_after_the_due_date_only_gas_control_revises_an_estimate(live, clock):
    clock.set("2026-01-26 23:59:59")  # five business days before February
    assert [estimate(live.acme, n, "2026-02").json()["late"] for n in (1, 2)] == [False, False]
    clock.advance(seconds=1)
    assert refusal(estimate(live.acme, "3", "2026-02")) == "estimate_closed"
    assert estimate(live.acme, "3", "2026-02", "N1").json()["late"]
    assert estimate(live.control, "4", "2026-02", reason="A new plant").status_code == 200
    history = live.acme.get("/groups/W1/estimates").json()["items"]
    assert [one["daily_dth"] for one in history] == ["4", "2", "1"]


def test_suppliers_are_reminded_once_before_the_due_date_and_once_after(live_both, clock):
    live = live_both
    estimate(live.acme, "1", "2026-02", "N1")
    clock.set("2026-01-20 23:00")
    assert remind_of_estimates(live.ctx) == 0
    for day in (21, 22, 28, 29):
        clock.set(f"2026-01-{day} 08:00")
        run_due(live.ctx, {"reminders": all_jobs()["estimate_reminders"]})
    assert [told.partition("\n")[0] for told in live.notices("Acme", "estimate")] == [
        "The estimate for W1 in February 2026 is due on Jan 26, 2026",
        "The estimate for W1 in February 2026 was due on Jan 26, 2026",
    ]
    statuses = live.acme.get("/estimates?month=2026-02").json()["items"]
    assert {one["group"]: one["overdue"] for one in statuses} == {"N1": False, "W1": True}
