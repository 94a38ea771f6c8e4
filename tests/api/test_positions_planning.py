from datetime import date
from decimal import Decimal

import pytest

from balancing.services.enrollment.default_watch import watch
from balancing.services.positions.expected_use import ask_for_expected_use
from tests.support.busy import DTH, record_winter
from tests.support.nominating import nominate, refusal


@pytest.fixture
def winter(live):
    record_winter(live, date(2026, 1, 20))
    live.clock.set("2026-01-21 11:00")
    return live


def suggestion(live, query=""):
    return live.acme.get(f"/groups/W1/suggestion{query}").json()


def test_the_suggestion_follows_the_groups_own_line_at_the_forecast_given(winter):
    found = suggestion(winter, "?hdd=50")
    assert (found["gas_day"], found["hdd_source"]) == ("2026-01-22", "given")
    assert Decimal(found["expected_use_dth"]) == 300 + 20 * 50
    assert found["points"] == {"North gate": found["dth"]}


def test_the_suggestion_counts_what_is_nominated_but_not_yet_delivered(winter):
    nominate(winter.acme, "1000", "2026-01-21", point="North gate")
    before = Decimal(suggestion(winter)["net_dth"])
    nominate(winter.acme, "1200", "2026-01-21", point="North gate")
    assert Decimal(suggestion(winter)["net_dth"]) - before == 197  # 200, less 1.5%


def test_a_meter_with_no_reads_is_counted_as_unknown_and_not_as_zero(winter):
    winter.record(
        meters=[{"meter": "D9", "customer": "C", "rate": "D50"}],
        enrollments=[{"meter": "D9", "group": "W1", "first_day": date(2026, 1, 22)}],
    )
    assert [suggestion(winter)[name] for name in ("meters", "unknown_meters")] == [2, 1]


def test_there_is_no_suggestion_without_reads_or_for_anothers_group(live):
    assert refusal(live.acme.get("/groups/W1/suggestion")) == "no_history"
    assert live.birch.get("/groups/W1/suggestion").status_code == 404


def test_expected_use_is_worked_out_for_each_new_forecast_but_not_for_a_nomination(winter):
    def tasks():
        ask_for_expected_use(winter.ctx)
        return winter.work()

    for hdd in (3000, 5000, 3000):
        winter.record(weather=[{"date": date(2026, 1, 22), "hdd": hdd, "normal_hdd": 3000}])
        assert tasks() == 1
    nominate(winter.acme, "1000", "2026-01-22", point="North gate")
    assert tasks() == 0


def test_the_running_imbalance_ends_at_the_statements_net(winter):
    days = winter.acme.get("/groups/W1/tolerances?month=2026-01").json()["days"]
    gas = winter.acme.get("/groups/W1/statement?month=2026-01").json()["balance"]
    assert days[19]["net_dth"] == gas["cashed_out_dth"]
    assert Decimal(days[19]["first_tier_dth"]) == Decimal(gas["usage_dth"]) / 10
    assert days[20]["net_dth"] is None


def test_enrollments_show_a_defaults_end_and_only_to_those_concerned(live_both):
    first = {"group": "W1", "gas_day": date(2026, 1, 1), "point": "P", "cycle": "timely"}
    live_both.record(nominations=[first | {"dth": DTH}])
    watch(live_both.ctx)
    found = live_both.acme.get("/enrollments?group=W1").json()["items"]
    assert [(e["last_day"], e["ended_by_default"]) for e in found] == [("2026-01-04", True)]
    for client, meters in ((live_both.birch, ["D2", "S2"]), (live_both.customer, ["D1"])):
        assert [e["meter"] for e in client.get("/enrollments").json()["items"]] == meters
