"""The review before issuing, and what it says has arrived."""

from datetime import date

import pytest

from balancing.gasday import days
from tests.support.january import acknowledge_review, issue_january, record_january
from tests.support.live import CALLERS
from tests.support.portal import Visitor

FEBRUARY = days(date(2026, 2, 1), date(2026, 2, 28))


def drafted(live, month):
    live.finish(live.settlement.post(f"/months/{month}/draft", json={"estimate": False}))
    items = live.settlement.get(f"/months/{month}/draft/review").json()["items"]
    return {(item["code"], item["party"]): item["text"] for item in items}


def issue(live, month):
    return live.finish(live.settlement.post(f"/months/{month}/issue", json={"strict": True}))


def record_february(live, meters=("D1", "D2", "S1", "S2"), groups=("W1", "W2", "N1", "N2")):
    """Each day is as January 2 was."""
    flows = [
        row for row in live.facts("deliveries", gas_day=date(2026, 1, 2)) if row["group"] in groups
    ]
    flows = [
        {name: row[name] for name in ("group", "point", "dth")} | {"gas_day": day}
        for row in flows
        for day in FEBRUARY
    ]
    read = {"quantity": 100 * 10**4, "unit": "dth"}
    live.record(
        nominations=flows,
        deliveries=flows,
        prices=[{"date": day, "price": 3 * 10**6} for day in FEBRUARY],
        reads=[
            read | {"meter": m, "first_day": d, "last_day": d} for m in meters for d in FEBRUARY
        ],
    )
    live.clock.set("2026-03-03 08:00")


@pytest.fixture
def february(live):
    issue_january(live)
    return live


def test_an_ordinary_month_has_no_unusual_amount_or_change(february):
    record_february(february)

    codes = {code for code, _ in drafted(february, "2026-02")}

    assert codes == {"assumed", "no_base_load", "no_read"}


def test_it_names_what_an_analyst_would_stop_at(february):
    live = february
    record_february(live, meters=("D1", "D2", "S1", "S3"), groups=("W1", "N1", "N2"))
    live.record(
        enrollments=[
            {"meter": "D1", "group": "W1", "first_day": date(2026, 1, 1), "last_day": FEBRUARY[9]}
        ],
        prices=[{"date": date(2026, 1, 5), "price": 9 * 10**6}],
    )

    items = drafted(live, "2026-02")

    assert "a default on 2026-02-03" in items["default", "W2"]
    assert items["supply_change", "D1"] == "leaves group W1 from 2026-02-11"
    assert items["unusual_amount", "D2"].endswith("against $6597.99 for 31000 last month")
    assert {("unusual_amount", "D1"), ("unusual_amount", "D2")} <= items.keys()
    assert ("unusual_amount", "S1") not in items
    assert {("appears", "S3"), ("vanishes", "S2"), ("held", "N2")} <= items.keys()
    assert "rows of prices have changed" in items["other_month", "2026-01"]


def test_money_that_moves_between_accounts_is_shown_though_it_nets_to_zero(february):
    february.record(meters=[{"meter": "D1", "customer": "New tenant", "rate": "D50"}])

    told = drafted(february, "2026-01")["moves_accounts", "D1"]

    assert told.endswith("C-D1 is credited $6597.99, and New tenant is charged $6597.99")


def test_a_strict_issue_waits_for_each_item_and_one_that_changes_is_asked_again(live_both):
    live = live_both
    record_january(live)
    live.clock.set("2026-02-02 08:00")
    drafted(live, "2026-01")
    assert issue(live, "2026-01")["failure"]["reason"] == "not_reviewed"

    acknowledge_review(live)
    live.record(
        enrollments=[
            {
                "meter": "D1",
                "group": "W1",
                "first_day": date(2026, 1, 1),
                "last_day": date(2026, 1, 20),
            }
        ]
    )
    assert "D1 leaves group W1 from 2026-01-21" in issue(live, "2026-01")["failure"]["detail"]
    assert live.settlement.get("/runs").json()["total"] == 0

    drafted(live, "2026-01")
    acknowledge_review(live)
    assert issue(live, "2026-01")["result"]["run"] == 1
    items = live.settlement.get("/months/2026-01/draft/review").json()["items"]
    assert {item["acknowledged_by"] for item in items} == {"settlement"}


def test_arrivals_show_the_day_and_table_that_lack_rows(february):
    record_february(february, groups=("W1", "N1", "N2"))
    drafted(february, "2026-02")

    rows = february.settlement.get("/months/2026-02/draft/arrivals?limit=1000").json()["items"]

    first = {
        r["table"]: (r["arrived"], r["expected"]) for r in rows if r["gas_day"] == "2026-02-01"
    }
    assert [first[table] for table in ("nominations", "reads", "orders")] == [
        (3, 4),
        (4, 5),
        (0, None),
    ]


def test_a_month_with_nothing_in_it_is_not_called_complete(live):
    live.clock.set("2026-02-02 08:00")
    drafted(live, "2025-11")

    page = Visitor(live.app, CALLERS["settlement"]).read("/close?month=2025-11")

    assert "Complete" not in page
    assert "There is no statement or bill." in page


def test_a_change_of_rate_is_named_and_does_not_flag_the_month_before(february):
    record_february(february)
    sales = {"meter": "D2", "customer": "C-D2", "rate": "sales-211", "effective": FEBRUARY[10]}
    february.record(meters=[sales])

    items = drafted(february, "2026-02")

    assert items["rate_change", "D2"] == "moves from rate D50 to sales-211 on 2026-02-11"
    assert ("other_month", "2026-01") not in items
