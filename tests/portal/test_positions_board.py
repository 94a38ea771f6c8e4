from datetime import date

import pytest
from playwright.sync_api import expect

from balancing.gasday import days
from balancing.services.admin.go_live import set_go_live
from balancing.services.enrollment.default_watch import watch
from tests.support.busy import DTH, record_winter
from tests.support.forecasting import enter_weather, run_forecast
from tests.support.live import CALLERS
from tests.support.portal import Visitor, text_of

OFO = {"kind": "ofo_noneconomic", "tariff": "westfield", "direction": "short", "tolerance_pct": "5"}


def nominated(group, day, dth, point="North gate"):
    key = {"group": group, "gas_day": date(2026, 1, day), "point": point, "cycle": "timely"}
    return key | {"dth": dth * DTH}


@pytest.fixture
def winter(live):
    """At 30 degree days W1 uses 900 Dth, W2 470, N1 39 and N2 36. All have nominated for that."""
    record_winter(live, date(2026, 1, 20))
    usual = {"W1": 914, "W2": 477, "N1": 39, "N2": 36}
    live.record(nominations=[nominated(group, 21, dth) for group, dth in usual.items()])
    live.clock.set("2026-01-21 11:00")
    enter_weather(live, {str(d): "30" for d in days(date(2026, 1, 21), date(2026, 1, 27))})
    run_forecast(live)
    return live


@pytest.fixture
def control(live):
    live.token(CALLERS["control"])
    return Visitor(live.app, CALLERS["control"])


def balance(live):
    return live.control.get("/board/balance").json()


def row(live, group):
    return next(r for r in live.control.get("/board").json()["items"] if r["group"] == group)


def test_a_cold_forecast_shows_a_gap_and_leads_to_the_order_form_filled_in(winter, serve):
    page = serve(winter.app).page(CALLERS["control"])
    page.goto("/board")
    expect(page.get_by_text("Suppliers' groups are short")).to_have_count(0)
    page.get_by_role("link", name="Enter the weather").click()
    page.get_by_label("Fri Jan 23").fill("55")
    page.get_by_label("Sat Jan 24").fill("60")
    page.get_by_role("button", name="Save the weather").click()
    expect(page.get_by_text("The weather is saved")).to_be_visible()
    run_forecast(winter)

    page.goto("/board")
    warning = "Suppliers' groups are short by more than 10% from gas day Fri Jan 23 to Sat Jan 24."
    expect(page.get_by_text(warning)).to_be_visible()
    page.get_by_role("link", name="Prepare an OFO for").last.click()
    page.get_by_role("button", name="Preview").click()
    assert winter.facts("orders") == []
    page.get_by_role("button", name="Declare and notify").click()
    page.wait_for_url(lambda url: "/orders/new" not in url)

    (order,) = winter.control.get("/orders").json()["items"]
    terms = ("tariff", "direction", "tolerance_pct", "first_bound_day", "last_bound_day")
    assert [order[n] for n in terms] == ["westfield", "short", "10", "2026-01-23", "2026-01-24"]
    (gap,) = balance(winter)["gaps"]
    assert gap["orders"] == [order["order"]]
    assert [draft["tariff"] for draft in gap["drafts"]] == ["indiana-north"]


def test_the_band_is_the_utilitys_own(winter, control):
    enter_weather(winter, {"2026-01-23": "33"})
    run_forecast(winter)
    assert balance(winter)["gaps"] == []
    assert control.send_form("/forecast", form="band", gap_band_pct="five").status_code == 422
    control.send_form("/forecast", form="band", gap_band_pct="5")
    assert "short by more than 5% on gas day Fri Jan 23" in control.read("/board")


def test_a_points_demand_follows_its_nominations_and_a_cut_falls_on_its_own_point(winter):
    winter.record(nominations=[nominated("W1", 22, 600), nominated("W1", 22, 300, "South gate")])
    cut = {"group": "W1", "gas_day": "2026-01-22", "point": "South gate", "dth": "100"}
    winter.control.post("/confirmations", json={"rows": [cut]}).raise_for_status()
    found = balance(winter)
    north, south = (point["days"][1] for point in found["points"])
    assert (south["demand_dth"], south["supply_dth"]) == ("300", "98.5")
    assert (south["beyond_band"], north["beyond_band"]) == ("short", None)
    assert (north["demand_dth"], found["days"][1]["demand_dth"]) == ("1145", "1445")


def test_no_nomination_is_assumed_until_its_deadline_and_is_unknown_before_going_live(winter):
    def day_ahead():
        day = balance(winter)["days"][1]
        return day["groups_assumed"], day["groups_left_out"], day["gap_pct"]

    assert day_ahead()[:2] == (4, 0)
    winter.clock.set("2026-01-21 13:01")
    assert day_ahead() == (0, 0, "-100")
    set_go_live(winter.ctx, CALLERS["admin"], date(2026, 2, 1), "Later")
    assert day_ahead() == (0, 4, None)


def test_under_an_ofo_a_group_is_judged_by_its_tolerance(winter, control):
    winter.record(nominations=[nominated("W1", 23, 841), nominated("W2", 23, 515)])  # −8%, +8%
    winter.clock.set("2026-01-21 14:00")
    assert row(winter, "W1")["next_timely"]["risk"] == "even"
    order = winter.control.post("/orders", json=OFO).json()["order"]
    assert [row(winter, group)["next_timely"]["risk"] for group in ("W1", "W2")] == [
        "short",
        "even",
    ]
    assert f"Short 8% Outside the 5% tolerance of {order}" in control.read("/board")
    assert winter.control.get("/board").json()["items"][0]["group"] == "W1"
    winter.control.post("/orders", json=OFO | {"direction": "both"}).raise_for_status()
    assert row(winter, "W2")["next_timely"]["risk"] == "long"


def test_a_defaulted_group_is_shown_as_defaulted(live, control):
    live.record(nominations=[nominated("W1", 1, 1)])
    watch(live.ctx)
    run_forecast(live)
    assert row(live, "W1")["today"]["risk"] == "defaulted"
    assert "Defaulted" in control.read("/board")


def test_before_nine_every_day_goes_by_its_date_and_the_timely_day_is_there(winter, control):
    run_forecast(winter, "2026-01-22 03:00")
    shown = [row(winter, "W1")[name]["gas_day"] for name in ("today", "tomorrow", "next_timely")]
    assert shown == ["2026-01-21", "2026-01-22", "2026-01-23"]
    assert "Wed Jan 21 flowing Thu Jan 22 Fri Jan 23 timely is next" in control.read("/board")
    supplier = Visitor(winter.app, CALLERS["acme"]).read("/today")
    assert "Group Wed Jan 21 flowing Thu Jan 22 Fri Jan 23 Suggested for Fri Jan 23" in supplier


def test_a_mistyped_weather_figure_saves_none_of_the_week(winter, control):
    typed = {
        "gas_day": ["2026-01-22", "2026-01-23"],
        "hdd-2026-01-22": "40",
        "hdd-2026-01-23": "-5",
    }
    answer = control.send_form("/forecast", form="weather", **typed)
    assert "a number from 0 to 150" in text_of(answer)
    assert {day["hdd"] for day in winter.control.get("/forecast/weather").json()} == {"30"}
