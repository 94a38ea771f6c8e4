import random
from datetime import timedelta

import pytest

from balancing.errors import Refused
from balancing.rules.orders.timing import Order
from balancing.services.orders import amending, declaring
from tests.support.live import CALLERS
from tests.support.ordering import (
    CURTAILMENT,
    OFO,
    amend,
    declare,
    january,
    ok,
    read_daily,
    read_hourly,
    refusal,
    settled,
    utc,
)


def shown(live, order):
    return ok(live.control.get(f"/orders/{order['order']}"))


def therms_charged(live):
    lines = settled(live).bills.filter(code="curtailment", meter="D1")
    return {order: quantity // 10_000 for order, quantity in lines["reference", "quantity"].rows()}


def test_an_order_extended_in_time_goes_on_as_the_same_order(live_both):
    live = live_both
    order = declare(live, CURTAILMENT, ends_at="2026-01-14T15:00")
    live.clock.set("2026-01-14 14:30:00")
    longer = ok(amend(live, order, "extend", ends_at="2026-01-15T09:00"))
    assert (longer["order"], longer["ends_at"]) == (order["order"], utc("2026-01-15 09:00"))
    assert longer["enforceable_from"] == order["enforceable_from"]
    assert "is extended until Jan 15, 2026, 09:00 CST" in live.notices("C-D1", "order")[1]
    assert [step["action"] for step in shown(live, order)["history"]] == ["declared", "extended"]
    assert (
        refusal(amend(live, order, "extend", ends_at="2026-01-15T08:00"))["reason"] == "not_later"
    )


def test_the_time_added_to_a_curtailment_needs_its_own_notice(live):
    refusing = declare(live, CURTAILMENT, ends_at="2026-01-14T15:00")
    deferring = declare(live, CURTAILMENT, meter="S1", ends_at="2026-01-14T15:00")
    live.clock.set("2026-01-14 14:30:01")
    refused = refusal(amend(live, refusing, "extend", ends_at=None))
    assert refused["earliest_start"] == utc("2026-01-14 15:00:01")
    linked = ok(amend(live, deferring, "extend", ends_at=None))
    assert (linked["follows"], linked["ends_at"]) == (deferring["order"], None)
    assert linked["enforceable_from"] == utc("2026-01-14 16:30:01")
    assert "is effective only from Jan 14, 2026, 16:30:01" in linked["cautions"][0]


def test_an_ofo_can_be_extended_to_the_last_second_since_the_next_day_can_be_put_right(live):
    order = declare(live, OFO, ends_at="2026-01-15T09:00")
    declare(live, OFO, direction="long", starts_at="2026-01-17T09:00")
    live.clock.set("2026-01-15 08:59:59")
    assert refusal(amend(live, order, "extend", ends_at=None))["reason"] == "opposite_order"
    longer = ok(amend(live, order, "extend", ends_at="2026-01-16T09:00"))
    assert (longer["order"], longer["last_bound_day"]) == (order["order"], "2026-01-15")
    live.clock.set("2026-01-16 09:00:00")
    assert refusal(amend(live, order, "extend", ends_at="2026-01-17T09:00"))["reason"] == "ended"


def test_a_tightening_waits_out_its_notice_and_no_hour_escapes_meanwhile(live):
    old = declare(live, CURTAILMENT, starts_at="2026-01-14T09:00")
    live.clock.set("2026-01-14 11:00")
    early = amend(live, old, "change", limit_therms="40", starts_at="2026-01-14T11:29:59")
    assert refusal(early)["reason"] == "short_notice"
    new = ok(amend(live, old, "change", limit_therms="40"))
    assert (new["follows"], new["enforceable_from"]) == (old["order"], utc("2026-01-14 11:30"))
    assert shown(live, old)["status"] == "in_force"
    live.clock.set("2026-01-14 11:30")
    assert (shown(live, old)["status"], shown(live, new)["status"]) == ("replaced", "in_force")
    assert refusal(amend(live, old, "end"))["order"] == new["order"]

    read_hourly(live, "D1", "2026-01-14 09:00", [100, 100, 107, 51] + [40] * 20)
    assert therms_charged(live) == {old["order"]: 7, new["order"]: 11}


def test_an_easing_is_at_once_and_the_days_read_still_has_a_limit(live):
    old = declare(live, CURTAILMENT, per="day", starts_at="2026-01-14T09:00")
    live.clock.set("2026-01-15 14:20")
    new = ok(amend(live, old, "change", limit_therms="300"))
    assert (new["effective_at"], new["status"]) == (utc("2026-01-15 14:20"), "in_force")
    assert shown(live, old)["ends_at"] == utc("2026-01-15 14:20")
    read_daily(live, "D1", january(14, 16), 310)
    assert therms_charged(live) == {old["order"]: 210, new["order"]: 20}


def test_easing_an_order_that_does_not_bind_yet_does_not_bring_it_forward(live):
    old = declare(live, CURTAILMENT, meter="S1")
    live.clock.advance(minutes=10)
    new = ok(amend(live, old, "change", limit_therms="200"))
    assert new["enforceable_from"] == old["enforceable_from"] == utc("2026-01-14 10:00")
    assert [o["order"] for o in ok(live.acme.get("/orders?current=true"))["items"]] == [
        new["order"]
    ]


@pytest.mark.parametrize(
    ("change", "effective"),
    [
        ({"tolerance_pct": "10"}, "2026-01-14 12:00"),
        ({"tolerance_pct": "2"}, "2026-01-14 12:30"),
        ({"kind": "ofo_noneconomic", "tolerance_pct": "10"}, "2026-01-14 12:30"),
        ({"direction": "long"}, "2026-01-15 09:00"),
    ],
)
def test_a_changed_ofo_takes_over_at_the_moment_that_the_old_one_ends(live, change, effective):
    old = declare(live, OFO)
    live.clock.set("2026-01-14 12:00")
    new = ok(amend(live, old, "change", **change))
    assert new["enforceable_from"] == shown(live, old)["ends_at"] == utc(effective)
    assert "ends at" in live.notices("Birch", "order")[1]


def test_ending_an_order_ends_the_one_beneath_it_and_cannot_be_backdated(live):
    old = declare(live, CURTAILMENT)
    live.clock.set("2026-01-14 11:00")
    new = ok(amend(live, old, "change", limit_therms="40"))
    live.clock.set("2026-01-14 16:00")
    assert refusal(amend(live, new, "end", ends_at="2026-01-14T15:00"))["reason"] == "backdated"
    assert ok(amend(live, new, "end"))["status"] == "ended"
    assert shown(live, old)["ends_at"] == utc("2026-01-14 16:00")
    assert "ends at Jan 14, 2026, 16:00 CST" in live.notices("C-D1", "order")[-1]


def test_an_order_ended_before_it_starts_is_cancelled(live):
    order = declare(live, OFO, starts_at="2026-01-20T09:00")
    cancelled = ok(live.control.post(f"/orders/{order['order']}/end"))
    assert (cancelled["status"], cancelled["first_bound_day"]) == ("cancelled", None)


@pytest.mark.parametrize(("seed", "meter"), [(1, "D1"), (2, "S1"), (3, "D1"), (4, "S1")])
def test_however_it_is_changed_no_limit_tightens_before_its_notice_or_lapses(live, seed, meter):
    chance, ctx, control = random.Random(seed), live.ctx, CALLERS["control"]
    period = timedelta(minutes=30 if meter == "D1" else 120)
    request = declaring.OrderRequest("curtailment", meter=meter, limit_therms=50, per="hour")
    latest = declaring.declare(ctx, control, request)
    moments = [latest.enforceable_from + timedelta(minutes=5 * n) for n in range(900)]

    def limits():
        orders = [(o, o.binds_from(ctx.book)) for o in map(Order.of, live.facts("orders"))]
        return [
            min(o.limit_therms for o, since in orders if since <= at and o.runs_past(at))
            for at in moments
        ]

    for _ in range(20):
        before = limits()
        live.clock.advance(minutes=chance.choice([5, 20, 95, 400]))
        now, to = live.clock(), amending.OrderChange(limit_therms=chance.randrange(100))
        wanted = chance.choice([None, None, now + timedelta(minutes=chance.randrange(120, 600))])
        if to.limit_therms == latest.limit_therms:
            with pytest.raises(Refused):
                amending.change(ctx, control, latest.order, to, wanted)
            continue
        latest = amending.change(ctx, control, latest.order, to, wanted)
        settles = latest.effective_at
        for at, was, limit in zip(moments, before, limits(), strict=True):
            assert limit == was if at < now else limit >= was or at >= now + period
            assert at < settles or limit == to.limit_therms
