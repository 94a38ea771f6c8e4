from datetime import date

from jobs.timetable import all_jobs, run_due
from tests.support.january import DAYS, record_january
from tests.support.nominating import nominate


def usage_days(client, meter="D1"):
    answer = client.get(f"/meters/{meter}/usage?first_day=2026-01-01&last_day=2026-01-31")
    return [int(day["gas_day"][-2:]) for day in answer.json()["items"]]


def run(live, *names):
    run_due(live.ctx, {name: all_jobs()[name] for name in (*names, "tasks")})


def test_positions_give_every_day_and_null_for_what_is_not_known(live_both):
    record_january(live_both, through=12)
    nominate(live_both.acme, "7")
    days = live_both.acme.get("/groups/W1/positions?month=2026-01").json()
    assert len(days) == 31
    assert days[0] == {
        "group": "W1",
        "gas_day": "2026-01-01",
        "nominated_dth": "80",
        "delivered_dth": "80",
        "retained_dth": "1.2",
        "usage_dth": "100",
        "delivery_imbalance_dth": "0",
        "usage_imbalance_dth": "-21.2",
        "spread_dth": "0",
        "estimated_dth": "0",
        "failure": 0,
    }
    assert [days[14][name] for name in ("nominated_dth", "delivered_dth", "usage_dth")] == [
        *("7", None, None)
    ]


def test_a_live_position_estimates_unless_told_not_to(live, clock):
    record_january(live, through=12)
    flow = [{"group": "W1", "gas_day": DAYS[12], "point": "P", "dth": 80 * 10**4}]
    live.record(nominations=flow, deliveries=flow)
    estimated = live.acme.get("/groups/W1/statement?month=2026-01").json()
    assert (estimated["as_of"], estimated["estimated"]) == ("2026-01-13", True)
    assert estimated["days"][12]["estimated_dth"] == "100"
    held = live.acme.get("/groups/W1/statement?month=2026-01&estimate=false").json()
    assert held["amount"] is None and "meter D1 has no usage" in held["hold"]


def test_the_cost_so_far_stops_before_deliveries_that_are_still_to_come(live, clock):
    record_january(live, through=10)
    live.record(nominations=[{"group": "W1", "gas_day": DAYS[10], "point": "P", "dth": 1}])
    clock.set("2026-01-12 10:00")
    found = live.acme.get("/groups/W1/statement?month=2026-01").json()
    # 212 Dth short of 1,000 used: 100 at $4, 100 at $4.40 and 12 at $5.
    assert (found["as_of"], found["provisional"], found["amount"]) == ("2026-01-10", True, "900.00")


def test_a_month_to_come_or_with_no_books_is_no_error(live):
    assert len(live.acme.get("/groups/W1/positions?month=2026-02").json()) == 28
    assert live.acme.get("/groups/W1/statement?month=2025-01").json()["amount"] is None


def test_a_supplier_sees_usage_only_for_the_days_enrolled_with_it(live_both):
    record_january(live_both)
    live_both.record(
        enrollments=[
            {"meter": "D1", "group": "W1", "first_day": DAYS[0], "last_day": DAYS[9]},
            {"meter": "D1", "group": "W2", "first_day": DAYS[20]},
        ]
    )
    assert usage_days(live_both.acme) == list(range(1, 11))
    assert usage_days(live_both.birch) == list(range(21, 32))
    assert usage_days(live_both.customer) == list(range(1, 32))


def test_a_default_ends_what_a_supplier_sees(live, clock):
    record_january(live, through=5)
    later = {"meter": "D1", "first_day": DAYS[5], "last_day": DAYS[11], "unit": "dth"}
    start = {"meter": "D1", "minutes": 60, "therms": 1500}
    clock.set("2026-01-09 08:00")
    eighth = clock()
    clock.set("2026-01-09 09:00")
    live.record(
        reads=[later | {"quantity": 7}],
        intervals=[start | {"start": eighth}, start | {"start": clock()}],
    )
    assert usage_days(live.acme) == list(range(1, 9))
    path = "/meters/D1/intervals?first_day=2026-01-01&last_day=2026-01-31"
    assert [i["gas_day"] for i in live.acme.get(path).json()["items"]] == ["2026-01-08"]
    assert live.customer.get(path).json()["total"] == 2


def test_each_supplier_is_told_its_position_once_a_day(live_both, clock):
    live = live_both
    record_january(live, through=10)
    for moment in ("2026-01-11 13:00", "2026-01-11 18:00", "2026-01-12 12:59"):
        clock.set(moment)
        run(live, "daily_positions")
    (told,) = live.notices("Acme", "position")
    assert "W1: 212 Dth short; $900.00" in told and "W2" not in told
    shown = live.acme.get("/positions").json()["items"]
    assert [(p["group"], p["gas_day"]) for p in shown] == [
        ("N1", "2026-01-10"),
        ("W1", "2026-01-10"),
    ]


def test_no_job_works_on_a_month_in_which_nobody_nominated(live, clock):
    record_january(live)
    clock.set("2026-06-20 08:00")
    run(live, "daily_positions", "month_end_drafts")
    assert live.admin.get("/tasks").json()["total"] == 0


def test_drafts_go_out_once_measurement_has_closed(live, clock):
    record_january(live)
    clock.set("2026-02-06 23:59:59")  # the fifth business day
    run(live, "month_end_drafts")
    assert live.notices("Acme", "draft") == []
    for day in (9, 10):
        clock.set(f"{date(2026, 2, day)} 08:00")
        run(live, "month_end_drafts")
    (told,) = live.notices("Acme", "draft")
    assert "W1: $2,790.00." in told
    assert live.settlement.get("/months/2026-01").json()["draft"]["result"]["statements"] == 4
