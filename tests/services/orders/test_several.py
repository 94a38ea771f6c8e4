"""One order for several tariffs, groups, meters or zones."""

import pytest

from tests.support.ordering import (
    OFO,
    add_contact,
    amend,
    declare,
    flow,
    give_loads,
    january,
    ok,
    price_january,
    read_daily,
    read_hourly,
    refusal,
    settled,
    utc,
)

LIMIT = {"kind": "curtailment", "limit_therms": "100", "per": "hour"}
ANY_OFO = OFO | {"tariff": None}


def rows(live):
    return sorted(row["group"] or row["meter"] or row["tariff"] for row in live.facts("orders"))


def test_it_is_one_order_with_one_notice_for_each_party_that_names_only_its_own(live):
    order = declare(live, ANY_OFO, groups=["W1", "N1", "W2"])

    assert rows(live) == ["N1", "W1", "W2"] and order["suppliers"] == 2
    (acme,), (birch,) = live.notices("Acme", "order"), live.notices("Birch", "order")
    assert "Group W1 must not be short" in acme and "Group N1" in acme and "W2" not in acme
    assert "Group W2" in birch and "W1" not in birch and "N1" not in birch
    assert [o["order"] for o in ok(live.control.get("/whole-orders"))["items"]] == ["OFO-00001"]
    assert {o["part_of"] for o in ok(live.control.get("/orders"))["items"]} == {order["order"]}
    for path in ("/orders", "/whole-orders", "/orders/OFO-00001", "/orders/OFO-00001/groups"):
        seen = live.birch.get(path)
        assert seen.is_success and "W1" not in seen.text and "N1" not in seen.text
    assert live.birch.get("/orders/OFO-00001.1").status_code == 404
    assert ok(live.acme.post("/orders/OFO-00001/acknowledge"))["acknowledged"]
    assert ok(live.control.get("/orders/OFO-00001/recipients"))["acknowledged"] == 1


def test_each_tariff_keeps_its_own_notice_period_and_covers_its_meters_once(live):
    order = declare(live, LIMIT, tariffs=["indiana-north"], meters=["D1", "S1", "D1"])

    assert {part["meter"]: part["effective_at"] for part in order["parts"]} == {
        None: utc("2026-01-14 10:00"),
        "D1": utc("2026-01-14 08:30"),
    }


def test_a_zone_is_its_meters_or_for_an_ofo_their_groups(live):
    give_loads(live)

    assert "zone North" in declare(live, LIMIT, zones=["North"])["summary"]
    declare(live, ANY_OFO, zones=["South"])

    assert rows(live) == ["D1", "N2", "S1", "W2"]


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        (LIMIT | {"meters": ["D1", "X"]}, "unknown_meter"),
        (LIMIT | {"groups": ["W1", "X"]}, "unknown_group"),
        (LIMIT | {"tariffs": ["westfield", "X"]}, "unknown_tariff"),
        (LIMIT | {"zones": ["X"]}, "unknown_zone"),
        (LIMIT | {"meters": []}, "no_tariff"),
        (LIMIT | {"meters": ["S1", "D1"], "starts_at": "2026-01-14T08:10"}, "short_notice"),
        (ANY_OFO | {"groups": ["W1"], "meters": ["D2"]}, "bad_order"),
    ],
)
def test_one_bad_part_refuses_it_all(live, asked, reason):
    assert refusal(live.control.post("/orders", json=asked))["reason"] == reason
    assert rows(live) == []


def test_extend_change_and_end_act_on_all_of_it_and_it_keeps_its_name(live):
    order = declare(live, LIMIT, meters=["D1", "D2"], ends_at="2026-01-14T18:00")
    live.clock.set("2026-01-14 10:00")

    ok(amend(live, order, "extend", ends_at="2026-01-14T20:00"))
    tighter = ok(amend(live, order, "change", limit_therms="40"))

    assert (tighter["order"], tighter["ends_at"]) == (order["order"], utc("2026-01-14 20:00"))
    assert "100 therms per hour. From Jan 14, 2026, 10:30" in tighter["summary"]
    live.clock.set("2026-01-14 12:00")
    assert ok(amend(live, order, "end"))["status"] == "ended"
    assert {row["ends_at"] for row in live.facts("orders")} == {live.clock()}
    notices = live.notices("C-D1", "order")
    assert len(notices) == 4 and not any("D2" in notice for notice in notices)
    history = ok(live.control.get(f"/orders/{order['order']}"))["history"]
    assert [step["action"] for step in history] == ["declared", "extended", "tightened", "ended"]
    assert refusal(amend(live, order, "end"))["reason"] == "ended"


def test_one_part_can_be_ended_alone(live):
    order = declare(live, LIMIT, meters=["D1", "D2"])
    live.clock.set("2026-01-14 10:00")

    rest = ok(amend(live, order["parts"][0], "end"))

    assert (rest["status"], rest["meter"]) == ("in_force", "D2")
    assert [len(live.notices(party, "order")) for party in ("C-D1", "C-D2")] == [2, 1]


def test_its_rows_are_settled_and_reviewed_as_any_others(live):
    order = declare(live, LIMIT, meters=["D1", "D2"])
    ok(live.customer.post(f"/orders/{order['order']}/acknowledge"))
    price_january(live)
    for meter, group in (("D1", "W1"), ("D2", "W2")):
        flow(live, group, january(1, 31))
        read_daily(live, meter, january(1, 31), 2000)
        read_hourly(live, meter, "2026-01-14 10:00", [130])
    live.clock.set("2026-02-02 10:00")

    charged = settled(live).bills.filter(code="curtailment").sort("meter")

    assert charged.select("meter", "quantity").rows() == [("D1", 300_000), ("D2", 300_000)]
    unreached = ok(live.settlement.get("/charges-to-review?month=2026-01"))["items"]
    assert [charge["party"] for charge in unreached] == ["D2"]


def test_a_repeat_and_an_overlap_are_warned_of(live):
    def cautions(asked):
        return " ".join(ok(live.control.post("/order-previews", json=asked))["cautions"])

    declare(live, LIMIT, group="W1", ends_at="2026-01-14T12:00")
    declare(live, ANY_OFO, groups=["W1", "N1"])

    assert "It repeats order CUR-00001 for meter D1." in cautions(LIMIT | {"meters": ["D1", "D2"]})
    tighter = LIMIT | {"tariff": "westfield", "limit_therms": "5"}
    assert "It overlaps order CUR-00001 for meter D1." in cautions(tighter)
    assert "It repeats order OFO-00001 for group W1." in cautions(OFO)
    assert "It overlaps order OFO-00001" in cautions(OFO | {"direction": "both"})
    apart = [LIMIT | {"meter": "D2"}, tighter | {"starts_at": "2026-01-14T12:00"}]
    assert not any("-00001" in cautions(each) for each in [*apart, OFO | {"group": "W2"}])


def test_any_order_that_would_cut_human_needs_says_so(live):
    give_loads(live)
    add_contact(live, "C-D1", email="desk@mill.example")

    mild = declare(live, LIMIT, tariff="westfield", limit_therms="25")  # 600 therms a day
    assert not mild["cuts_human_needs"] and "human needs" not in str(mild["cautions"])
    harsh = ok(amend(live, mild, "change", limit_therms="24"))

    assert harsh["cuts_human_needs"]
    assert harsh["cautions"][0] == "It cuts priority 1 (human needs) at 1 meter: D1."
    assert "human needs" in live.notices("C-D1", "order")[-1]
    assert "human needs" not in live.notices("C-D2", "order")[-1]


def test_going_two_sided_needs_notice_and_going_back_does_not(live):
    order = declare(live, OFO)
    live.clock.set("2026-01-14 10:00")

    both = ok(amend(live, order, "change", direction="both"))
    assert both["effective_at"] == utc("2026-01-14 10:30")
    assert "must not be short or long by more than 5%" in live.notices("Acme", "order")[-1]
    live.clock.set("2026-01-14 11:00")
    assert ok(amend(live, both, "change", direction="short"))["effective_at"] == utc(
        "2026-01-14 11:00"
    )
