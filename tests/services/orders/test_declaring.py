from datetime import timedelta

import pytest

from tests.support.live import central
from tests.support.ordering import (
    CURTAILMENT,
    OFO,
    add_contact,
    declare,
    flow,
    january,
    ok,
    refusal,
    utc,
)


def test_a_row_of_orders_csv_is_enough_and_the_server_sets_its_id_and_notice_time(live_both):
    row = OFO | {"order": "MINE", "notified_at": "2020-01-01T00:00:00Z", "group": "", "meter": ""}
    order = declare(live_both, row, starts_at="2026-01-15T09:00", ends_at="", tolerance_pct=5)
    assert order["order"] == "OFO-00001"
    assert order["notified_at"] == utc("2026-01-14 08:00")
    assert order["enforceable_from"] == utc("2026-01-15 09:00")
    assert (order["status"], order["first_bound_day"]) == ("pending", "2026-01-15")
    assert [row["tolerance_pct"] for row in live_both.facts("orders")] == [50_000]
    for supplier in ("Acme", "Birch"):
        (notice,) = live_both.notices(supplier, "order")
        assert "is effective from Jan 15, 2026, 09:00 CST" in notice


# The clocks go forward at 02:00 on March 8, and back at 02:00 on November 1.
@pytest.mark.parametrize(
    ("now", "half_hour_on", "two_hours_on"),
    [
        ("2026-01-14 08:00:07", "2026-01-14 08:30:07", "2026-01-14 10:00:07"),
        ("2026-03-08 01:45:00", "2026-03-08 03:15:00", "2026-03-08 04:45:00"),
        ("2026-11-01 01:45:00-05:00", "2026-11-01 01:15:00-06:00", "2026-11-01 02:45:00-06:00"),
    ],
)
def test_notice_periods_are_elapsed_time_to_the_second(live, now, half_hour_on, two_hours_on):
    live.clock.set(now)
    too_soon = (central(half_hour_on) - timedelta(seconds=1)).isoformat()
    refused = refusal(live.control.post("/orders", json=CURTAILMENT | {"starts_at": too_soon}))
    assert (refused["reason"], refused["earliest_start"]) == ("short_notice", utc(half_hour_on))
    assert live.facts("orders") == [] == live.notices("C-D1", "order")

    for meter, starts_at, binds in (("D1", half_hour_on, half_hour_on), ("S1", now, two_hours_on)):
        live.clock.set(now)
        order = declare(live, CURTAILMENT, meter=meter, starts_at=utc(starts_at))
        assert order["enforceable_from"] == utc(binds)
        for early, status in ((1, "pending"), (0, "in_force")):
            live.clock.set(central(binds) - timedelta(seconds=early))
            assert ok(live.control.get(f"/orders/{order['order']}"))["status"] == status


@pytest.mark.parametrize(
    ("tariff", "earliest"), [("westfield", "08:30"), ("indiana-north", "08:00")]
)
def test_nothing_can_be_backdated(live, tariff, earliest):
    late = OFO | {"tariff": tariff, "starts_at": "2026-01-14T07:59"}
    refused = refusal(live.control.post("/orders", json=late))
    assert (refused["reason"], refused["earliest_start"]) == (
        "backdated",
        utc(f"2026-01-14 {earliest}"),
    )


def test_a_start_in_this_minute_is_now_and_notice_is_never_recorded_early(live):
    live.clock.set("2026-01-14 08:00:41.2")
    order = declare(live, OFO, tariff="indiana-north", starts_at="2026-01-14T08:00")
    assert order["starts_at"] == order["notified_at"] == utc("2026-01-14 08:00:42")
    assert "is effective only from Jan 14, 2026, 10:00:42 CST" in order["cautions"][0]


@pytest.mark.parametrize(("now", "day"), [("18:30:00", "2026-01-14"), ("18:30:01", "2026-01-15")])
def test_an_ofo_binds_a_day_only_if_the_last_deadline_can_still_be_met(live, now, day):
    live.clock.set(f"2026-01-14 {now}")
    assert declare(live, OFO)["first_bound_day"] == day


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (OFO | {"starts_at": "2026-03-08T02:30"}, "ambiguous_time"),
        (OFO | {"starts_at": "2026-11-01T01:30"}, "ambiguous_time"),
        (OFO | {"direction": None}, "bad_order"),
        (OFO | {"meter": "D1"}, "bad_order"),
        (OFO | {"stage": "9"}, "no_penalty"),
        (OFO | {"group": "N1"}, "tariffs_differ"),
        (OFO | {"group": "X"}, "unknown_group"),
        (OFO | {"tariff": "x"}, "unknown_tariff"),
        (OFO | {"tariff": None}, "no_tariff"),
        (CURTAILMENT | {"meter": "X"}, "unknown_meter"),
        (CURTAILMENT | {"per": None}, "bad_order"),
        (CURTAILMENT | {"meter": "S1", "ends_at": "2026-01-14T10:00"}, "never_binds"),
    ],
)
def test_a_faulty_order_is_refused_by_name(live, order, reason):
    assert refusal(live.control.post("/orders", json=order))["reason"] == reason


def test_opposite_ofos_cannot_share_a_groups_gas_day(live):
    declare(live, OFO, group="W1", starts_at="2026-01-15T09:00", ends_at="2026-01-16T09:00:01")
    long = OFO | {"direction": "long", "starts_at": "2026-01-16T19:00"}
    refused = refusal(live.control.post("/orders", json=long))
    assert (refused["reason"], refused["gas_day"]) == ("opposite_order", "2026-01-16")
    assert declare(live, long, group="W2")["first_bound_day"] == "2026-01-16"
    assert declare(live, long, starts_at="2026-01-16T19:00:01")["first_bound_day"] == "2026-01-17"


def test_a_stage_comes_from_the_tariff(live):
    tariff = live.ctx.book.tariffs["after-pge"]
    stage = next(iter(tariff.on(live.clock().date()).ofo.stages))
    assert declare(live, OFO, tariff=tariff.id, stage=stage)["stage"] == stage


def test_an_id_that_a_file_has_used_is_passed_over(live):
    times = dict.fromkeys(["notified_at", "starts_at"], central("2026-01-02 09:00"))
    live.record(orders=[OFO | times | {"order": "OFO-00001", "tolerance_pct": 0}])
    assert declare(live, OFO)["order"] == "OFO-00002"


def test_a_preview_names_who_is_affected_and_changes_nothing(live):
    add_contact(live, "C-S1", email="s1@school.example")
    order = CURTAILMENT | {"meter": None, "tariff": "indiana-north"}
    preview = ok(live.control.post("/order-previews", json=order))
    assert preview["enforceable_from"] == utc("2026-01-14 10:00")
    assert (preview["notice_minutes"], preview["notice_status"]) == (120, "filed")
    assert [(a["party"], a["ids"], a["has_address"]) for a in preview["affected"]["items"]] == [
        ("Acme", ["N1"], False),
        ("Birch", ["N2"], False),
        ("C-S1", ["S1"], True),
        ("C-S2", ["S2"], False),
        ("C-S3", ["S3"], False),
    ]
    assert "No SMTP server is set up" in preview["cautions"][-1]
    assert live.facts("orders") == [] == live.notices("Acme", "order")


def test_a_groups_curtailment_reaches_only_the_meters_that_a_default_has_left_it(live):
    flow(live, "W1", january(1, 14))
    by_group = CURTAILMENT | {"meter": None}
    assert declare(live, by_group, group="W1")["customers"] == 1
    emptied = declare(live, by_group, group="W2")
    assert (emptied["customers"], emptied["cautions"][0]) == (0, "It reaches no customer.")


def test_each_role_sees_only_the_orders_that_are_for_it(live):
    names = [
        declare(live, order)["order"]
        for order in (OFO, OFO | {"group": "W2"}, CURTAILMENT, CURTAILMENT | {"meter": "D2"})
    ]
    expected = {"acme": {0, 2}, "birch": {0, 1, 3}, "customer": {2}, "settlement": {0, 1, 2, 3}}
    for who, own in expected.items():
        client = getattr(live, who)
        assert {names.index(o["order"]) for o in ok(client.get("/orders"))["items"]} == own
        for number, name in enumerate(names):
            assert client.get(f"/orders/{name}").status_code == (200 if number in own else 404)
