"""A cold snap in the browser, from the forecast to the event report."""

import re
from datetime import date

from playwright.sync_api import expect

from balancing.gasday import days
from tests.support.busy import DTH, record_winter
from tests.support.forecasting import enter_weather, run_forecast
from tests.support.live import CALLERS
from tests.support.ordering import THERM, january, read_daily
from tests.support.portal import PHONE, serious_findings


def a_mild_week(live):
    """At 30 degree days W1 uses 900 Dth and W2 470, and all have nominated for that."""
    record_winter(live, date(2026, 1, 20))
    usual = {"W1": 914, "W2": 477, "N1": 39, "N2": 36}
    loads = [("D1", 3, 4000, 0), ("D1", 1, 10000, 0), ("D2", 2, 7000, 1000), ("S1", 2, 600, 0)]
    live.record(
        nominations=[
            {"group": group, "gas_day": day, "point": "North gate", "dth": dth * DTH}
            | {"cycle": "timely"}
            for group, dth in usual.items()
            for day in january(21, 24)
        ],
        curtailment_loads=[
            {"meter": meter, "priority": priority}
            | {"therms": therms * THERM, "protected_therms": protected * THERM}
            for meter, priority, therms, protected in loads
        ],
    )
    live.clock.set("2026-01-21 11:00")
    enter_weather(live, {str(day): "30" for day in days(date(2026, 1, 21), date(2026, 1, 27))})
    run_forecast(live)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def restore(desk, priority):
    desk.get_by_text("Restore", exact=True).click()
    press(desk, f"Restore priority {priority}")
    expect(desk.get_by_text(f"is lifted for priority {priority}")).to_be_visible()


def test_from_a_cold_forecast_to_the_event_report(live, serve):
    a_mild_week(live)
    site = serve(live.app)
    desk, supplier = site.page(CALLERS["control"]), site.page(CALLERS["acme"])
    customer = site.page(CALLERS["customer"], PHONE)

    # The forecast turns cold, and the board offers an OFO. Gas control adds the other tariff.
    desk.goto("/board")
    desk.get_by_role("link", name="Enter the weather").click()
    desk.get_by_label("Fri Jan 23").fill("55")
    desk.get_by_label("Sat Jan 24").fill("60")
    press(desk, "Save the weather")
    expect(desk.get_by_text("The weather is saved")).to_be_visible()
    run_forecast(live)
    desk.goto("/board")
    desk.get_by_role("link", name="Prepare an OFO for").last.click()
    desk.get_by_role("group", name="Whole tariffs").get_by_role("checkbox", checked=False).check()
    press(desk, "Preview")
    press(desk, "Declare and notify")
    expect(desk.get_by_text("OFO-00001 is declared")).to_be_visible()
    assert len(live.facts("orders")) == 2 and len(live.notices("Acme", "order")) == 1

    # The supplier sees one order, what it would cost, and renominates.
    supplier.goto("/today")
    press(supplier, "Acknowledge")
    expect(supplier.get_by_text("Acknowledged", exact=True)).to_have_count(1)
    supplier.goto("/nominate")
    sheet = supplier.get_by_role("group", name="Nominations for W1")
    friday = sheet.locator('tr[data-day="2026-01-23"]')
    band = friday.locator("+ tr")
    expect(band).to_contain_text("The band of OFO-00001 is")
    expect(band).to_contain_text(re.compile(r"Penalty \$[1-9]"))
    friday.get_by_role("textbox").fill("1,450")
    expect(band).to_contain_text("In the band")
    with supplier.expect_navigation():
        press(supplier, "Submit changes")
    groups = desk.get_by_role("group", name="Groups", exact=True)
    live.clock.set("2026-01-22 11:00")
    desk.goto("/board")
    expect(groups.get_by_role("row").filter(has_text="W1")).to_contain_text("1,450 Dth nominated")

    # That is not enough, so gas control plans a curtailment, and spares one meter by hand.
    desk.goto("/curtailment-plan")
    desk.get_by_label("Gas to shed").fill("730")
    desk.get_by_label("First gas day").fill("2026-01-23")
    press(desk, "Work out the plan")
    limits = desk.get_by_role("group", name="Each meter's limit")
    expect(limits.get_by_role("row").filter(has_text="C-D2")).to_contain_text("4,000")
    desk.get_by_label("Limit for meter S1").fill("600")
    expect(desk.get_by_role("button", name="Declare and notify")).to_be_hidden()
    press(desk, "Work it out again")
    expect(limits.get_by_role("row").filter(has_text="C-D2")).to_contain_text("3,700")
    assert serious_findings(desk) == []
    press(desk, "Declare and notify")
    expect(desk.get_by_text("CUR-00001 is declared")).to_be_visible()
    customer.goto("/meters")
    expect(customer.get_by_text("Meter D1 may use at most 10,000 therms per day.")).to_be_visible()
    expect(customer.locator("main")).not_to_contain_text("D2")
    press(customer, "Acknowledge")
    expect(customer.get_by_text("Acknowledged", exact=True)).to_be_visible()

    # A day's reads come in, and the classes are restored in reverse order.
    live.clock.set("2026-01-24 09:00")
    read_daily(live, "D1", january(23, 23), 9900)
    read_daily(live, "D2", january(23, 23), 4000)
    desk.reload()
    relief = desk.get_by_role("group", name="Relief against the target")
    expect(relief).to_contain_text("Short by 20 Dth")
    assert serious_findings(desk) == []
    restore(desk, 2)
    live.clock.set("2026-01-25 09:00")
    read_daily(live, "D1", january(24, 24), 10000)
    restore(desk, 3)
    expect(desk.get_by_text("Restore", exact=True)).to_have_count(0)

    desk.get_by_role("link", name="Event report").click()
    outcomes = desk.get_by_role("group", name="Who kept to their limit").get_by_role("row")
    expect(outcomes.filter(has_text="C-D1")).to_contain_text("Kept to its limit")
    expect(outcomes.filter(has_text="C-D1")).to_contain_text("Acknowledged")
    expect(outcomes.filter(has_text="C-D2")).to_contain_text("Went over its limit")
    expect(relief.get_by_role("row").filter(has_text="Jan 24")).to_contain_text("Target met")
    assert serious_findings(desk) == []
