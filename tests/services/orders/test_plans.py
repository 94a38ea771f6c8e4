import io

import pytest
from openpyxl import load_workbook

from balancing.services.settlement.issuing import months_to_revisit
from tests.support.january import issue_january
from tests.support.ordering import (
    amend,
    give_loads,
    january,
    ok,
    read_daily,
    read_hourly,
    refusal,
    utc,
)

PLAN = {"gas_day": "2026-01-15", "shed_dth": "240"}


@pytest.fixture
def loaded(live):
    give_loads(live)
    return live


def preview(live, **changes):
    return ok(live.control.post("/curtailment-plan-previews", json=PLAN | changes))


def planned(live, **changes):
    return ok(live.control.post("/curtailment-plans", json=PLAN | changes))


def limits(live):
    """As they will be once every change is effective."""
    rows = ok(live.control.get("/orders?current=true"))["items"]
    return {row["meter"]: row["limit_therms"] for row in rows if not row["replaced_by"]}


def report(live, order):
    return ok(live.control.get(f"/orders/{order['order']}/report"))


def test_a_plan_is_declared_in_one_step_under_each_meters_own_notice(loaded):
    seen = preview(loaded, gas_day="2026-01-14")
    assert (seen["relief_dth"], seen["shortfall_dth"]) == ("240", "0")
    assert loaded.facts("orders") == []

    order = planned(loaded, gas_day="2026-01-14")

    assert {p["meter"]: (p["limit_therms"], p["effective_at"]) for p in order["parts"]} == {
        "D1": ("600", utc("2026-01-14 09:00")),
        "D2": ("1400", utc("2026-01-14 09:00")),
        "S1": ("500", utc("2026-01-14 10:00")),
    }
    (told,) = loaded.notices("C-D2", "order")
    assert "Meter D2 may use at most 1,400 therms per day." in told and "D1" not in told
    (acme,) = loaded.notices("Acme", "order")
    assert "Meter D1" in acme and "Meter S1" in acme and "D2" not in acme
    assert loaded.notices("C-S2", "order") == []
    assert f"repeats order {order['order']}" in str(preview(loaded)["cautions"])


def test_priority_1_is_cut_only_with_the_override(loaded):
    short = preview(loaded, shed_dth="400")
    assert short["shortfall_dth"] == "10" and short["order"]["human_needs"] == []
    by_hand = loaded.control.post("/curtailment-plans", json=PLAN | {"limits": {"D1": "599"}})
    assert refusal(by_hand)["reason"] == "human_needs"

    order = planned(loaded, shed_dth="400", cut_human_needs=True)

    assert limits(loaded) == {"D1": "540", "D2": "400", "S1": "0", "S2": "160"}
    assert order["cuts_human_needs"] and "2 meters: D1, S2" in order["cautions"][0]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"gas_day": "2026-01-12"}, "backdated"),
        ({"starts_at": "2026-01-14T12:00"}, "outside_gas_day"),
        ({"ends_at": "2026-01-15T08:00"}, "never_binds"),
        ({"shed_dth": "0"}, "nothing_cut"),
        ({"zones": ["East"]}, "unknown_zone"),
        ({"zones": ["North"], "limits": {"D2": "500"}}, "not_in_plan"),
    ],
)
def test_a_plan_that_cannot_stand_leaves_nothing_behind(loaded, changes, reason):
    assert (
        refusal(loaded.control.post("/curtailment-plans", json=PLAN | changes))["reason"] == reason
    )
    assert loaded.facts("orders") == []


def test_a_new_target_moves_only_the_limits_that_change_and_keeps_those_set_by_hand(loaded):
    order = planned(loaded, shed_dth="100", limits={"S1": "900"})
    assert limits(loaded) == {"D1": "600", "S1": "900"}
    loaded.clock.set("2026-01-15 12:00")

    (change,) = ok(amend(loaded, order, "plan-previews", shed_dth="150"))["changes"]["items"]
    assert (change["meter"], change["was_therms"], change["limit_therms"]) == ("D2", None, "1900")
    assert change["effective_at"] == utc("2026-01-15 12:30")
    most = ok(amend(loaded, order, "plan-previews", shed_dth="400", cut_human_needs=True))
    assert "It cuts priority 1 (human needs) at 2 meters: D1, S2." in most["cautions"]
    more = ok(amend(loaded, order, "plan", shed_dth="150"))
    assert limits(loaded) == {"D1": "600", "D2": "1900", "S1": "900"}
    assert (more["order"], more["customers"]) == (order["order"], 1)
    assert more["parts"][-1]["effective_at"] == utc("2026-01-15 12:30")

    ok(amend(loaded, order, "plan", shed_dth="150", limits={"S1": None}))
    assert limits(loaded) == {"D1": "600", "D2": "2000", "S1": "800"}
    ok(amend(loaded, order, "plan", shed_dth="30"))
    assert limits(loaded) == {"D1": "1200"}
    assert refusal(amend(loaded, order, "plan", shed_dth="30"))["reason"] == "no_change"
    assert refusal(amend(loaded, order, "change", limit_therms="1"))["reason"] == "planned"


def test_classes_come_back_in_reverse_order_and_each_only_once(loaded):
    order = planned(loaded, shed_dth="400", cut_human_needs=True)
    loaded.clock.set("2026-01-16 09:00")
    assert refusal(amend(loaded, order, "restore", priority=4))["reason"] == "out_of_order"

    assert not ok(amend(loaded, order, "restore", priority=1))["cuts_human_needs"]
    assert limits(loaded) == {"D1": "600", "D2": "400", "S1": "0"}
    assert refusal(amend(loaded, order, "restore", priority=1))["reason"] == "out_of_order"
    ok(amend(loaded, order, "restore", priority=3, at="2026-01-17T09:00"))
    plan = ok(loaded.control.get(f"/orders/{order['order']}/plan"))
    assert (plan["restores_next"], plan["target_dth"]) == (4, "90")
    loaded.clock.set("2026-01-17 10:00")
    assert limits(loaded) == {"D1": "600"}

    assert ok(amend(loaded, order, "restore", priority=4))["status"] == "ended"
    assert "Priority 3 is restored." in loaded.notices("C-D2", "order")[-1]
    assert len(loaded.notices("C-D2", "order")) == 2


def test_extending_a_plan_leaves_alone_a_class_that_is_set_to_be_restored(loaded):
    order = planned(loaded, ends_at="2026-01-17T09:00")
    ok(amend(loaded, order, "restore", priority=3, at="2026-01-16T09:00"))

    parts = ok(amend(loaded, order, "extend", ends_at=None))["parts"]

    assert [part["ends_at"] for part in parts] == [None, *[utc("2026-01-16 09:00")] * 2]


def test_relief_and_the_report_rest_only_on_what_was_measured(live_both):
    give_loads(loaded := live_both)
    order = planned(loaded, ends_at="2026-01-17T09:00")
    loaded.clock.set("2026-01-15 12:00")
    (day,) = report(loaded, order)["relief"]
    assert (day["target_dth"], day["achieved_dth"], day["measured"]) == ("240", None, 0)

    read_hourly(loaded, "D2", "2026-01-15 09:00", [50, 50, 50])  # of a load of 100 an hour
    (day,) = report(loaded, order)["relief"]
    assert (day["due_dth"], day["achieved_dth"], day["measured"]) == ("12.5", "15", 1)

    loaded.clock.set("2026-01-18 12:00")
    read_daily(loaded, "D1", january(15, 15), 550)
    read_daily(loaded, "D1", january(16, 16), 700)
    found = report(loaded, order)
    assert [(d["achieved_dth"], d["measured"], d["meters"]) for d in found["relief"]] == [
        ("110", 2, 3),
        ("80", 1, 3),
    ]
    names = ("meter", "outcome", "over_therms", "measured_hours", "hours")
    assert [tuple(row[name] for name in names) for row in found["meters"]["items"]] == [
        ("D1", "over", "100", 48, 48),
        ("D2", "kept_where_measured", "0", 3, 48),
        ("S1", "unverified", None, 0, 48),
    ]
    file = f"/orders/{order['order']}/report/file"
    assert loaded.control.get(file).content.startswith(b"%PDF")
    sheet = load_workbook(io.BytesIO(loaded.control.get(f"{file}?format=xlsx").content))["Meters"]
    assert ("D1", "C-D1", "Went over its limit", 600) in [row[:4] for row in sheet.values]


def test_a_plan_that_was_ended_before_it_began_held_nobody(loaded):
    order = planned(loaded)

    assert ok(amend(loaded, order, "end"))["status"] == "cancelled"

    assert report(loaded, order)["meters"]["total"] == 0


def test_loads_do_not_mark_an_issued_month_as_changed(live):
    issue_january(live)
    before = months_to_revisit(live.db, live.ctx.book)
    for therms in (100, 200):
        loads = {"files": ("curtailment_loads.csv", f"meter,priority,therms\nD1,2,{therms}\n")}
        live.finish(live.settlement.post("/imports", files=loads, data={"reason": "Survey"}))

    assert [row["therms"] for row in live.facts("curtailment_loads")] == [200_000]
    assert months_to_revisit(live.db, live.ctx.book) == before
