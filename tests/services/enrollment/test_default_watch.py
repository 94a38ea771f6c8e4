from datetime import date

import pytest

from balancing.services.enrollment.default_watch import watch
from tests.support.ordering import flow, january, ok, read_daily, refusal, settled

CONFIRMATION = {"gas_day": "2026-01-13", "reason": "It never nominated"}


def watch_at(live, moment):
    live.clock.set(moment)
    watch(live.ctx)


def defaults(client):
    return [(d["group"], d["third_day"], d["status"]) for d in ok(client.get("/defaults"))["items"]]


def supply(live):
    """Therms billed to D1 by source, at 100 a day."""
    read_daily(live, "D1", january(1, 31), 100)
    lines = settled(live).bills.filter(meter="D1")
    therms = {code: quantity // 10_000 for code, quantity in lines["code", "quantity"].rows()}
    return therms.get("last_resort"), therms.get("supply")


def stop_after_the_tenth(live, *failing):
    for group in ("W1", "W2", "N1", "N2"):
        flow(live, group, january(1, 10 if group in failing else 31))


def test_it_warns_on_two_days_and_records_the_default_on_the_third(live_both):
    live = live_both
    stop_after_the_tenth(live, "W1")
    for moment, warnings in (
        ("11 19:00:00", 0),
        ("11 19:00:01", 1),
        ("12 19:00:01", 2),
        ("13 19:00", 2),
    ):
        watch_at(live, f"2026-01-{moment}")
        assert len(live.notices("Acme", "failure_day")) == warnings
        assert len(live.notices("control", "failure_day")) == warnings
    assert "failure day 2 of 3" in live.notices("Acme", "failure_day")[1]
    (risk,) = ok(live.acme.get("/default-watch"))["items"]
    assert (risk["failure"], risk["default_on"]) == (2, "2026-01-13")
    assert ok(live.birch.get("/default-watch"))["items"] == [] == defaults(live.control)

    for _ in range(2):
        watch_at(live, "2026-01-13 19:00:01")
    assert defaults(live.acme) == [("W1", "2026-01-13", "in_default")]
    assert defaults(live.birch) == [] == ok(live.control.get("/default-watch"))["items"]
    (told,) = live.notices("C-D1", "default")
    assert "From gas day Jan 14, 2026, D1 will be on supply of last resort" in told
    assert settled(live).defaults.rows() == [("W1", date(2026, 1, 13), date(2026, 1, 14))]


@pytest.mark.parametrize("day", [date(2026, 3, 8), date(2026, 11, 1)])
def test_a_day_closes_at_its_local_deadline_when_the_clocks_have_changed(live, day):
    live.record(openings=[{"group": "W1", "first_day": day}])
    for time, warnings in (("19:00:00", 0), ("19:00:01", 1)):
        watch_at(live, f"{day} {time}")
        assert len(live.notices("Acme", "failure_day")) == warnings


def test_it_catches_up_and_a_rate_with_no_last_resort_goes_to_company_supply(live):
    stop_after_the_tenth(live, "N1")
    watch_at(live, "2026-01-16 08:00")
    assert len(live.notices("Acme", "failure_day")) == 2
    assert "S1 will be on company supply" in live.notices("C-S1", "default")[0]


def test_a_default_in_old_history_is_recorded_but_only_staff_are_told(live):
    flow(live, "W1", january(1, 10))
    watch_at(live, "2026-06-01 08:00")
    assert len(defaults(live.control)) == len(live.notices("control", "default")) == 4
    assert live.notices("C-D1", "default") == [] == live.notices("Acme", "failure_day")


def test_a_late_delivery_report_undoes_the_default(live):
    stop_after_the_tenth(live, "W1")
    flow(live, "W1", january(11, 13), delivered=0)
    watch_at(live, "2026-01-14 10:00")
    assert defaults(live.control) == [("W1", "2026-01-13", "in_default")]
    flow(live, "W1", january(12, 31))
    watch_at(live, "2026-01-14 11:00")
    assert defaults(live.control) == [("W1", "2026-01-13", "undone")]
    assert "is undone by later reports" in live.notices("C-D1", "default")[1]
    assert supply(live) == (None, None)


def test_settlement_follows_a_default_that_is_set_aside(live_both):
    live, path = live_both, "/groups/W1/default/set-aside"
    stop_after_the_tenth(live, "W1", "W2")
    flow(live, "W1", january(14, 31))
    watch_at(live, "2026-01-14 10:00")
    decision = {"gas_day": "2026-01-14", "reason": "Their system was down"}
    wrong_day = live.control.post(path, json=decision | {"gas_day": "2026-01-12"})
    assert refusal(wrong_day)["reason"] == "no_default"
    assert ok(live.control.post(path, json=decision))["gas_day"] == "2026-01-13"
    watch(live.ctx)
    assert sorted(defaults(live.control)) == [
        ("W1", "2026-01-13", "set_aside"),
        ("W2", "2026-01-13", "in_default"),
    ]
    assert "was set aside" in live.notices("C-D1", "default")[1]
    assert supply(live) == (None, None)


@pytest.mark.parametrize("party", [{}, {"meter": "D1"}])
def test_settlement_follows_when_last_resort_is_unavailable(live, party):
    stop_after_the_tenth(live, "W1", "N1")
    watch_at(live, "2026-01-20 10:00")
    decision = {"reason": "No gas to be had"} | party
    for group, reason in (("W2", "no_default"), ("N1", "no_last_resort")):
        response = live.control.post(f"/groups/{group}/default/no-last-resort", json=decision)
        assert refusal(response)["reason"] == reason
    ok(live.control.post("/groups/W1/default/no-last-resort", json=decision))
    assert "not available from gas day Jan 20, 2026" in live.notices("C-D1", "default")[1]
    assert supply(live) == (600, 1200)


def go_live(live, day):
    ok(live.admin.put("/go-live", json={"go_live_day": day, "reason": "The pilot is over"}))


def told_outside(live):
    parties, topics = ("Acme", "C-D1"), ("default", "failure_day")
    return [told for party in parties for topic in topics for told in live.notices(party, topic)]


def test_before_going_live_nobody_outside_is_told_until_gas_control_confirms(live_both):
    live = live_both
    go_live(live, "2026-03-01")
    stop_after_the_tenth(live, "W1")
    watch_at(live, "2026-01-14 10:00")
    (listed,) = ok(live.settlement.get("/defaults"))["items"]
    assert (listed["status"], listed["awaits_confirmation"]) == ("in_default", True)
    assert "have not been told" in live.notices("control", "default")[0]
    assert told_outside(live) == [] == defaults(live.acme)

    ok(live.control.post("/groups/W1/default/confirm", json=CONFIRMATION))
    watch(live.ctx)
    assert len(live.notices("C-D1", "default")) == len(live.notices("Acme", "default")) == 1
    assert defaults(live.acme) == [("W1", "2026-01-13", "in_default")]


def test_last_months_files_alone_put_nobody_in_default(live):
    go_live(live, "2026-03-01")
    stop_after_the_tenth(live)
    watch_at(live, "2026-02-20 10:00")
    assert defaults(live.control) == [] == told_outside(live)


@pytest.mark.parametrize("outcome", ["in_default", "undone"])
def test_a_default_on_gas_with_no_nomination_waits_for_a_decision_or_the_file(live, outcome):
    go_live(live, "2026-03-01")
    stop_after_the_tenth(live, "W1")
    gas = [{"group": "W1", "gas_day": day, "point": "P", "dth": 1} for day in january(11, 31)]
    live.record(deliveries=gas)
    watch_at(live, "2026-01-25 10:00")
    assert defaults(live.control) == [("W1", "2026-01-13", "unconfirmed")]
    assert told_outside(live) == []

    if outcome == "undone":
        flow(live, "W1", january(11, 31))
    else:
        ok(live.control.post("/groups/W1/default/confirm", json=CONFIRMATION))
    watch(live.ctx)
    assert defaults(live.control) == [("W1", "2026-01-13", outcome)]
    assert bool(told_outside(live)) == (outcome == "in_default")


@pytest.mark.parametrize(
    ("resumes", "again", "running"), [(14, None, 0), (16, None, 2), (30, "2026-01-16", 0)]
)
def test_the_preview_of_a_set_aside_says_whether_it_defaults_again(live, resumes, again, running):
    stop_after_the_tenth(live, "W1")
    flow(live, "W1", january(resumes, 31))
    live.clock.set("2026-01-17 10:00" if again else "2026-01-16 10:00")
    preview = ok(live.control.get("/groups/W1/default/set-aside-preview?gas_day=2026-01-14"))
    assert (preview["defaults_again_on"], preview["failure_days"]) == (again, running)
    assert live.facts("decisions") == []


def test_only_an_admin_moves_the_go_live_day_and_says_why(live):
    day = {"go_live_day": "2026-02-01"}
    assert refusal(live.admin.put("/go-live", json=day))["reason"] == "reason_needed"
    assert live.settlement.post("/facts/go_live", json={"rows": [day]}).status_code == 403
    file = {"files": ("go_live.csv", "go_live_day\n2026-02-01\n")}
    assert "only an admin" in str(live.finish(live.settlement.post("/imports", files=file)))
    assert ok(live.control.get("/go-live")) == {"go_live_day": "2026-01-01"}
