from datetime import timedelta

import pytest

from tests.support.live import central
from tests.support.ordering import ok, refusal

PATH = "/meters/ST/contract"
SIGNED = {"first_day": "2023-02-01", "demand": "50"}


@pytest.fixture
def steam(live):
    live.record(meters=[{"meter": "ST", "customer": "C-D1", "rate": "steam-2"}])
    return live


def unmet(contract):
    return [check["name"] for check in contract["checks"] if not check["met"]]


def test_a_contract_needs_the_rates_least_demand_and_term(steam):
    assert unmet(ok(steam.customer.get(PATH))) == ["contract"]
    for short, reason in (({"demand": "49.999"}, "least_demand"), ({"term_years": 2}, "term")):
        assert refusal(steam.settlement.put(PATH, json=SIGNED | short))["reason"] == reason
    special = SIGNED | {"term_years": 2, "override_reason": "Special contract"}
    assert unmet(ok(steam.settlement.put(PATH, json=special))) == ["term"]
    assert unmet(ok(steam.settlement.put(PATH, json=SIGNED))) == []
    assert refusal(steam.settlement.get("/meters/D1/contract"))["reason"] == "no_contract_terms"


def test_it_renews_for_like_terms_until_it_is_ended(steam):
    ok(steam.settlement.put(PATH, json=SIGNED))
    for now, ends in (("2026-01-31 12:00", "2026-01-31"), ("2026-02-01 12:00", "2029-01-31")):
        steam.clock.set(now)
        assert ok(steam.customer.get(PATH))["term_ends"] == ends
    early = steam.settlement.post(f"{PATH}/end", json={"last_day": "2027-01-31"})
    assert refusal(early)["term_ends"] == "2029-01-31"
    assert ok(steam.settlement.post(f"{PATH}/end", json={}))["renews"] is False
    steam.clock.set("2029-02-01 12:00")
    assert unmet(ok(steam.customer.get(PATH))) == ["contract"]


def test_a_whole_year_of_low_demand_is_pointed_out(steam):
    starts = [central("2025-01-15 12:00") + timedelta(days=30 * n) for n in range(12)]
    half_hours = [{"meter": "ST", "start": at, "minutes": 30, "therms": 24_000} for at in starts]
    steam.record(intervals=half_hours[1:])
    assert unmet(ok(steam.settlement.put(PATH, json=SIGNED))) == []
    steam.record(intervals=half_hours[:1])
    contract = ok(steam.settlement.get(PATH))
    assert (contract["peak_demand"], unmet(contract)) == ("48", ["peak_demand"])
