from datetime import date

from balancing.services.closing.review import review
from balancing.services.orders.calls import post_call_lists
from tests.support.live import central
from tests.support.ordering import (
    CURTAILMENT,
    OFO,
    add_contact,
    amend,
    declare,
    flow,
    january,
    ok,
    price_january,
    read_daily,
    read_hourly,
    refusal,
    settled,
)


def call_list(live, order):
    found = ok(live.control.get(f"/orders/{order['order']}/recipients?to_phone=true"))
    return {each["party"]: each for each in found["recipients"]["items"]}


def to_review(live):
    charges = ok(live.settlement.get("/charges-to-review?month=2026-01"))["items"]
    return [(c["party"], c["code"], c["amount"], c["reason"]) for c in charges]


def short_month(live):
    """Each westfield group is 115 Dth short of its 1,100 Dth a day."""
    price_january(live)
    for group, meter in (("W1", "D1"), ("W2", "D2")):
        flow(live, group, january(1, 31))
        read_daily(live, meter, january(1, 31), 11_000)


def test_whoever_has_not_acknowledged_is_on_the_call_list_before_the_timer_ends(live_both):
    live = live_both
    add_contact(live, "Birch", phone="317-555-0142")
    order = declare(live, OFO)
    assert ok(live.acme.get("/orders"))["items"][0]["acknowledged"] is False
    assert ok(live.acme.post(f"/orders/{order['order']}/acknowledge"))["acknowledged"] is True
    for time, lists in (("08:14:59", 0), ("08:15:00", 1), ("08:15:10", 1)):
        live.clock.set(f"2026-01-14 {time}")
        post_call_lists(live.ctx)
        assert len(live.notices("control", "call_list")) == lists
    (sheet,) = live.notices("control", "call_list")
    assert "Birch (supplier): Desk at Birch, 317-555-0142" in sheet
    assert "Acme" not in sheet

    notice = f"/notices/{call_list(live, order)['Birch']['notice']}"
    ok(live.control.post(f"{notice}/calls", json={"answered": False}))
    assert call_list(live, order)["Birch"]["status"] == "no_address"
    ok(live.control.post(f"{notice}/calls", json={"answered": True, "note": "Night desk"}))
    assert call_list(live, order) == {}
    assert [e["event"] for e in ok(live.birch.get(notice))["events"]] == ["no_answer", "phoned"]


def test_a_call_list_missed_in_downtime_goes_out_late_unless_the_order_is_over(live):
    declare(live, OFO, group="W1")
    declare(live, OFO, group="W2", ends_at="2026-01-14T10:00")
    live.clock.advance(hours=3)
    post_call_lists(live.ctx)
    (sheet,) = live.notices("control", "call_list")
    assert "Acme" in sheet


def test_an_extension_must_be_acknowledged_afresh(live):
    order = declare(live, OFO, group="W1", ends_at="2026-01-15T09:00")
    ok(live.acme.post(f"/orders/{order['order']}/acknowledge"))
    ok(amend(live, order, "extend", ends_at=None))
    assert list(call_list(live, order)) == ["Acme"]


def test_charges_to_a_supplier_that_was_never_reached_are_flagged(live):
    short_month(live)
    order = declare(live, OFO, starts_at="2026-01-15T09:00", ends_at="2026-01-16T09:00")
    ok(live.acme.post(f"/orders/{order['order']}/acknowledge"))
    never = "Birch was never reached about order OFO-00001"
    assert to_review(live) == [
        ("W2", "ofo_cashout", "17980.00", never),
        ("W2", "ofo_noncompliance", "300.00", never),
    ]
    warnings = review(live.ctx, settled(live)).settlement.warnings
    assert warnings.filter(party="W2").height == 2

    live.clock.set("2026-01-15 20:00")
    ok(live.birch.post(f"/orders/{order['order']}/acknowledge"))
    assert "only at Jan 15, 2026, 20:00 CST" in to_review(live)[1][3]


def test_an_unheard_extension_flags_only_the_days_that_it_added(live):
    short_month(live)
    order = declare(live, OFO, group="W1", starts_at="2026-01-15T09:00", ends_at="2026-01-16T09:00")
    ok(live.acme.post(f"/orders/{order['order']}/acknowledge"))
    ok(amend(live, order, "extend", ends_at="2026-01-17T09:00"))
    daily = [charge for charge in to_review(live) if charge[1] == "ofo_noncompliance"]
    assert [charge[3] for charge in daily] == [
        "Acme was never reached about the extension of order OFO-00001"
    ]


def test_a_customers_charge_is_flagged_but_not_one_under_an_order_from_a_file(live):
    short_month(live)
    times = dict.fromkeys(["notified_at", "starts_at"], central("2026-01-02 09:00"))
    live.record(orders=[OFO | times | {"order": "OLD", "tolerance_pct": 0}])
    declare(live, CURTAILMENT, starts_at="2026-01-15T09:00", ends_at="2026-01-16T09:00")
    assert to_review(live) == [
        ("D1", "curtailment", "25800.00", "C-D1 was never reached about order CUR-00001")
    ]


def test_the_live_view_has_measured_gas_against_the_limit_for_those_who_may_see_it(live):
    order = declare(live, CURTAILMENT, meter=None, tariff="westfield", starts_at="2026-01-14T09:00")
    live.clock.set("2026-01-14 13:00")
    read_hourly(live, "D1", "2026-01-14 08:00", [500, 130, 60, 100])
    path = f"/orders/{order['order']}/meters"

    def seen(client):
        names = ("meter", "used_therms", "allowed_therms", "over_therms")
        return [tuple(row[name] for name in names) for row in ok(client.get(path))["items"]]

    over, unread = ("D1", "290", "300", "30"), ("D2", None, None, None)
    assert seen(live.control) == [over, unread]
    assert seen(live.customer) == seen(live.acme) == [over]
    assert seen(live.birch) == [unread]
    read_hourly(live, "D2", "2026-01-14 09:00", [70])
    assert seen(live.birch) == [("D2", "70", "100", "0")]
    assert refusal(live.control.get(f"/orders/{order['order']}/groups"))["reason"] == "not_an_ofo"


def test_a_supplier_sees_no_gas_from_after_its_default(live):
    flow(live, "W1", january(1, 10))
    order = declare(live, CURTAILMENT, starts_at="2026-01-14T09:00")
    live.clock.set("2026-01-14 13:00")
    read_hourly(live, "D1", "2026-01-14 09:00", [130])
    path = f"/orders/{order['order']}/meters"
    assert [ok(who.get(path))["total"] for who in (live.control, live.acme)] == [1, 0]


def test_the_live_view_is_empty_before_there_is_anything_to_count(live):
    flow(live, "W1", january(1, 14))
    read_hourly(live, "D1", "2026-01-14 09:00", [500])
    later = declare(live, CURTAILMENT, per="day", starts_at="2026-01-14T15:00")
    cancelled = ok(amend(live, declare(live, CURTAILMENT), "end"))
    emptied = declare(live, CURTAILMENT, meter=None, group="W2")
    for order, used in ((later, [None]), (cancelled, [None]), (emptied, [])):
        rows = ok(live.control.get(f"/orders/{order['order']}/meters"))["items"]
        assert [row["used_therms"] for row in rows] == used


def test_the_live_view_of_an_ofo_prices_past_days_and_leaves_today_open(live):
    price_january(live)
    flow(live, "W1", january(1, 15))
    flow(live, "W1", [date(2026, 1, 16)], delivered=None)
    read_daily(live, "D1", january(1, 15), 11_000)
    order = declare(live, OFO, starts_at="2026-01-15T09:00")
    path = f"/orders/{order['order']}/groups"
    assert ok(live.acme.get(path))["items"] == []
    live.clock.set("2026-01-16 12:00")
    names = ("group", "gas_day", "usage_imbalance_dth", "charged_dth", "amount")
    assert [tuple(row[name] for name in names) for row in ok(live.acme.get(path))["items"]] == [
        ("W1", "2026-01-16", None, None, None),
        ("W1", "2026-01-15", "-115", "60", "300.00"),
    ]
