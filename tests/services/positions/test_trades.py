from concurrent.futures import ThreadPoolExecutor

import pytest

from balancing.services.core.access import Caller
from balancing.services.settlement.issuing import issue_month
from balancing.store.batches import Stamp
from tests.support.ordering import (
    DTH,
    JANUARY,
    flow,
    january,
    ok,
    price_january,
    read_daily,
    refusal,
    settled,
    utc,
)

OFFER = {"month": "2026-01", "seller": "W1", "buyer": "W2", "dth": "200"}


def lean(live):
    """W1 ends January 310 Dth long, and W2 465 Dth short."""
    price_january(live)
    for group, meter, therms in (("W1", "D1", 9_750), ("W2", "D2", 10_000)):
        flow(live, group, january(1, 31))
        read_daily(live, meter, january(1, 31), therms)
    live.clock.set("2026-02-10 12:00")
    return live


def offer(client, **changes):
    return f"/trades/{ok(client.post('/trades', json=OFFER | changes))['id']}"


def test_a_trade_counts_once_the_other_side_confirms(live_both):
    live = lean(live_both)
    trade = offer(live.acme)
    assert "pending until group W2" in live.notices("Birch", "trade")[0]
    assert refusal(live.acme.post(f"{trade}/confirm"))["reason"] == "other_side"
    assert live.facts("trades") == []
    assert ok(live.birch.post(f"{trade}/confirm"))["status"] == "confirmed"
    assert refusal(live.birch.post(f"{trade}/confirm"))["reason"] == "not_open"
    cashed = settled(live).balances["group", "cashed_out"].rows()
    assert cashed[-2:] == [("W1", 110 * DTH), ("W2", -265 * DTH)]


def test_both_must_move_toward_zero_and_the_others_position_is_not_told(live):
    lean(live)
    too_much = OFFER | {"dth": "310.0001"}
    assert "It is 310 Dth long" in refusal(live.acme.post("/trades", json=too_much))["detail"]
    # Birch learns nothing of W1 by offering, whatever the quantity.
    unfit = offer(live.birch, dth="310.0001")
    assert "It is 310 Dth long" in refusal(live.acme.post(f"{unfit}/confirm"))["detail"]
    assert ok(live.birch.get("/trades"))["items"][0]["status"] == "offered"
    for bad, reason in (
        ({"seller": "W2", "buyer": "W1"}, "not_toward_zero"),
        ({"buyer": "N2"}, "tariffs_differ"),
        ({"buyer": "W1"}, "bad_trade"),
        ({"dth": "0"}, "bad_trade"),
    ):
        assert refusal(live.acme.post("/trades", json=OFFER | bad))["reason"] == reason
    assert live.acme.post("/trades", json=OFFER | {"offered_for": "W2"}).status_code == 404
    assert offer(live.acme, dth="310")


def test_the_side_that_confirms_is_not_told_the_offerers_position(live):
    trade = offer(lean(live).acme)
    read_daily(live, "D1", january(31, 31), 11_000)
    assert refusal(live.birch.post(f"{trade}/confirm"))["detail"].endswith("not past it.")


def test_a_supplier_sees_its_own_imbalance_after_trades_and_the_window(live):
    def mine():
        items = ok(live.acme.get("/trades/imbalances?month=2026-01"))["items"]
        assert [one["group"] for one in items] == ["N1", "W1"]
        return items[1]["state"], items[1]["imbalance_dth"], items[1]["closes_at"]

    assert mine() == ("not_open", None, utc("2026-02-25 00:00"))
    ok(live.birch.post(f"{offer(lean(live).acme)}/confirm"))
    assert mine()[:2] == ("open", "110")


def test_the_board_has_only_what_was_posted_and_follows_the_trades(live_both):
    def board(client):
        items = ok(client.get("/trades/board?month=2026-01"))["items"]
        return [(one["group"], one["side"], one["dth"]) for one in items]

    live, path = lean(live_both), "/groups/W1/postings/2026-01"
    live.record(groups=[{"group": "N9", "supplier": "Elm", "tariff": "indiana-north"}])
    assert board(live.birch) == []
    assert (
        refusal(live.acme.put(path, json={"side": "buy", "dth": "5"}))["reason"]
        == "not_toward_zero"
    )
    for dth in ("100", "250"):
        ok(live.acme.put(path, json={"side": "sell", "dth": dth}))
    ok(live.birch.put(path.replace("W1", "W2"), json={"side": "buy", "dth": "200"}))
    assert board(live.birch) == [("W1", "sell", "250"), ("W2", "buy", "200")]
    assert board(live.client(Caller("elm", "supplier", supplier="Elm"))) == []
    ok(live.birch.post(f"{offer(live.acme)}/confirm"))
    assert board(live.birch) == [("W1", "sell", "50")]
    assert [client.delete(path).status_code for client in (live.birch, live.acme)] == [404, 204]
    ok(live.acme.put(path, json={"side": "sell", "dth": "1"}))
    live.clock.set("2026-02-25 00:00")
    assert board(live.birch) == []


def test_positions_are_checked_again_on_confirming(live):
    trade = offer(lean(live).birch)
    read_daily(live, "D1", january(31, 31), 11_000)
    assert refusal(live.acme.post(f"{trade}/confirm"))["reason"] == "not_toward_zero"


def test_two_offers_confirmed_at_once_cannot_oversell(live_both):
    live = lean(live_both)
    paths, birch = [f"{offer(live.acme)}/confirm" for _ in range(2)], live.birch
    with ThreadPoolExecutor(2) as pool:
        assert sorted(answer.status_code for answer in pool.map(birch.post, paths)) == [200, 422]
    assert len(live.facts("trades")) == 1


def test_the_window_is_from_the_months_end_to_the_end_of_the_seventeenth_business_day(live):
    lean(live).clock.set("2026-02-01 08:59:59")
    refused = refusal(live.acme.post("/trades", json=OFFER))
    assert (refused["reason"], refused["closes_at"]) == ("outside_window", utc("2026-02-25 00:00"))
    live.clock.advance(seconds=1)
    first, second = (offer(live.acme, dth="1") for _ in range(2))
    live.clock.set("2026-02-24 23:59:59")
    ok(live.birch.post(f"{first}/confirm"))
    live.clock.advance(seconds=1)
    assert "expired" in refusal(live.birch.post(f"{second}/confirm"))["detail"]


def test_an_issued_month_takes_no_trade(live):
    trade = offer(lean(live).acme)
    issue_month(live.db, live.ctx.book, JANUARY, Stamp("test", live.clock(), "early"))
    assert refusal(live.birch.post(f"{trade}/confirm"))["reason"] == "issued"


@pytest.mark.parametrize(
    ("action", "who", "other"), [("decline", "birch", "acme"), ("withdraw", "acme", "birch")]
)
def test_an_offer_is_declined_by_one_side_and_withdrawn_by_the_other(live, action, who, other):
    trade = offer(lean(live).acme)
    assert refusal(getattr(live, other).post(f"{trade}/{action}"))["reason"] == "other_side"
    ok(getattr(live, who).post(f"{trade}/{action}"))
    assert refusal(live.birch.post(f"{trade}/confirm"))["reason"] == "not_open"
