"""Several upstream contracts at one point."""

from tests.support.nominating import estimate, in_bulk, nominate, refusal, scheduled, standing


def shares(live):
    return {one["contract"]: one["dth"] for one in scheduled(live.acme)["contracts"]}


def test_contracts_add_up_and_each_is_replaced_by_itself(live_both, clock):
    acme = live_both.acme
    in_bulk(acme, {"dth": "500", "contract": "K1"}, {"dth": "500", "contract": "K2"})
    assert nominate(acme, "50", contract="K3").json()["point_dth"] == "1050"
    clock.set("2026-01-14 15:00")
    nominate(acme, "300", contract="K1")
    assert standing(live_both) == {(15, "P", "timely"): 1050, (15, "P", "evening"): 850}
    assert shares(live_both) == {"K1": "300", "K2": "500", "K3": "50"}


def test_a_figure_with_no_contract_is_the_whole_point(live):
    in_bulk(live.acme, {"dth": "500", "contract": "K1"}, {"dth": "200", "contract": "K2"})
    nominate(live.acme, "90")
    assert shares(live) == {None: "90"}
    nominate(live.acme, "70", contract="K2")
    assert standing(live) == {(15, "P", "timely"): 70}


def test_one_contract_twice_is_refused(live):
    twice = {"dth": "5", "contract": "K1"}
    assert refusal(in_bulk(live.acme, twice, twice)) == "repeated"


def test_the_floor_is_the_points(live, clock):
    in_bulk(live.acme, {"dth": "2000", "contract": "K1"}, {"dth": "400", "contract": "K2"})
    clock.set("2026-01-15 09:30")
    assert refusal(nominate(live.acme, "99", contract="K1")) == "below_flowed"
    assert nominate(live.acme, "100", contract="K1").json()["point_dth"] == "500"


def test_a_contract_that_waits_is_released_by_the_next(live):
    estimate(live.acme, "1000")
    assert nominate(live.acme, "500", contract="K1").json()["status"] == "waiting"
    assert nominate(live.acme, "100", contract="K2").json()["status"] == "waiting"
    assert standing(live) == {}
    nominate(live.acme, "450", contract="K2")
    assert shares(live) == {"K1": "500", "K2": "450"}
    assert standing(live) == {(15, "P", "timely"): 950}


def test_a_points_confirmed_contracts_add_up(live):
    nominate(live.acme, "1000")
    row = {"group": "W1", "gas_day": "2026-01-15", "point": "P", "dth": "500"}
    rows = [row | {"contract": name} for name in ("K1", "K2")]
    (confirmed,) = live.control.post("/confirmations", json={"rows": rows}).json()
    assert (confirmed["scheduled_dth"], confirmed["reason"]) == ("1000", None)
