import pytest

from balancing.services.positions.credit import ask_for_credit_watch
from balancing.services.settlement.issuing import issue_month
from balancing.store.batches import Stamp
from tests.support.ordering import JANUARY, flow, january, ok, price_january, read_daily

PATH = "/suppliers/Acme/credit"


@pytest.fixture
def owing(live):
    """W1 runs 15 Dth short a day, which is $60 at $4. N1 is in balance."""
    price_january(live)
    for group, meter, therms in (("W1", "D1", 10_000), ("N1", "S1", 9_920)):
        flow(live, group, january(1, 31))
        read_daily(live, meter, january(1, 31), therms)
    ok(live.settlement.put(PATH, json={"credit_limit": "1000", "collateral": "500"}))
    return live


def test_staff_are_warned_once_near_the_limit_and_once_over_it(owing):
    for day, exposure, level, warnings in (
        (20, "1140.00", "within", 0),
        (21, "1200.00", "near", 1),
        (26, "1500.00", "near", 1),
        (27, "1560.00", "over", 2),
    ):
        owing.clock.set(f"2026-01-{day} 12:00")
        ask_for_credit_watch(owing.ctx)
        assert owing.work() == 1
        credit = ok(owing.acme.get(PATH))
        assert (credit["exposure"], credit["level"], credit["unknown"]) == (exposure, level, [])
        assert len(owing.notices("settlement", "credit")) == warnings
    assert owing.birch.get(PATH).status_code == 404


def test_nothing_is_worked_out_while_no_supplier_has_a_limit(live):
    ask_for_credit_watch(live.ctx)
    assert live.work() == 0


def test_an_issued_month_counts_as_unpaid_and_not_twice(owing):
    owing.clock.set("2026-02-01 12:00")
    before = ok(owing.settlement.get("/credit"))["items"][0]
    issue_month(owing.db, owing.ctx.book, JANUARY, Stamp("test", owing.clock(), "early"))
    after = ok(owing.settlement.get(PATH))
    assert (before["unpaid"], before["unbilled"]) == ("0.00", "1860.00")
    assert (after["unpaid"], after["unbilled"]) == ("1860.00", "0.00")


def test_a_delivery_not_yet_reported_falls_back_a_day_and_a_held_month_is_named(owing):
    owing.record(
        nominations=[{"group": "W1", "gas_day": january(20, 20)[0], "point": "Q", "dth": 1}]
    )
    owing.clock.set("2026-01-21 12:00")
    assert ok(owing.acme.get(PATH))["exposure"] == "1140.00"
    owing.clock.set("2026-01-30 12:00")
    assert ok(owing.acme.get(PATH))["unknown"] == ["W1 in 2026-01"]
