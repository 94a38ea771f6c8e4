import re
from datetime import date

import pytest
from playwright.sync_api import expect

from api.portal.pages.nominations.grid import read_dth
from balancing.services.positions.expected_use import work_out_expected_use
from tests.support.busy import DTH, record_winter
from tests.support.live import CALLERS
from tests.support.nominating import nominate, standing
from tests.support.ordering import OFO, declare, utc
from tests.support.portal import PHONE, Visitor, text_of

GRID = "/nominations?group=W1&month=2026-01"


@pytest.fixture
def page(live, serve):
    flow = {"group": "W1", "gas_day": date(2025, 12, 31), "cycle": "timely", "dth": DTH}
    live.record(nominations=[flow | {"point": point} for point in "PQ"])
    live.clock.set("2026-01-14 12:59")
    page = serve(live.app).page(CALLERS["acme"], permissions=["clipboard-read", "clipboard-write"])
    page.goto(GRID)
    return page


def cell(page, day, point="P"):
    return page.locator(f"#day-2026-01-{day}").get_by_label(f", {point}")


def paste(page, into, text):
    into.click()
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("ControlOrMeta+V")


def submit(page):
    with page.expect_navigation():
        page.get_by_role("button", name="Submit changes").click()


def test_a_nomination_sent_after_its_cycle_closed_is_refused_as_late_and_kept(live, page):
    cell(page, 15).fill("1200")
    cell(page, 16).fill("1300")
    live.clock.set("2026-01-14 13:00:01")
    submit(page)
    late = "The timely cycle closed at Jan 14, 2026, 13:00 CST."
    expect(cell(page, 15)).to_have_accessible_description(re.compile(late))
    expect(cell(page, 15)).to_have_value("1200")
    assert (15, "P", "timely") not in standing(live)
    assert standing(live)[16, "P", "timely"] == 1300
    submit(page)
    expect(page.get_by_text("1 nomination was accepted.")).to_be_visible()
    assert standing(live)[15, "P", "evening"] == 1200


def test_a_block_pasted_from_excel_fills_open_cells_and_can_be_copied_forward(live, page):
    paste(page, cell(page, 13), "1\t2\r\n3\t4\r\n1,250.5\t600\r\n")
    expect(page.locator("[data-status]")).to_contain_text("Left out 2 cells")
    expect(page.locator("#day-2026-01-15 [data-total]")).to_have_text("1,850.5")
    paste(page, cell(page, 15), "1/29/2026\t70\t80\n")
    cell(page, 29).click()
    page.get_by_role("button", name="Copy forward").click()
    page.reload()  # nothing typed is lost
    submit(page)
    found = standing(live)
    assert (found[15, "P", "timely"], found[14, "Q", "id2"]) == (1250.5, 4)
    assert [found[day, "Q", "timely"] for day in (29, 30)] == [80, 80]
    assert not any(day in (13, 16, 28) for day, _, _ in found)


def test_pasting_and_repeating_cross_the_months_end_and_each_step_can_be_undone(live, page):
    february = page.locator("#day-2026-02-03").get_by_label(", P")
    paste(page, cell(page, 15), "Day\tP\n27-Jan\t27\n1/28\t28\nFeb 1, 2026\t1\n1/29/2025\t9\n")
    page.get_by_label("through").select_option("2026-02-04")
    february.click()
    page.get_by_role("button", name="Repeat last week").click()
    february.fill("99")
    cell(page, 16).fill("16")
    page.keyboard.press("ControlOrMeta+Z")
    expect(cell(page, 16)).to_have_value("")
    expect(february).to_have_value("99")
    page.keyboard.press("ControlOrMeta+Z")
    submit(page)
    rows = [row for row in live.facts("nominations") if row["gas_day"].year == 2026]
    assert {f"{row['gas_day']:%m-%d}": row["dth"] // DTH for row in rows} == {
        "01-27": 27,
        "01-28": 28,
        "02-01": 1,
        "02-03": 27,
        "02-04": 28,
    }


def test_the_penalty_follows_the_figure_as_it_is_typed(live, serve):
    record_winter(live, date(2026, 1, 14))
    declare(live, OFO, starts_at=utc("2026-01-15 09:00"))
    work_out_expected_use(live.ctx)
    told = live.acme.get("/groups/W1/penalty?gas_day=2026-01-15&dth=800").json()
    page = serve(live.app).page(CALLERS["acme"])
    page.goto("/nominate")
    row = page.get_by_role("group", name="for W1").locator("[data-day='2026-01-15']")
    row.get_by_role("textbox").fill("800")
    note = row.locator("+ tr")
    expect(note).to_contain_text(f"${float(told['penalty']):,.2f}")
    row.get_by_role("textbox").fill("1,500")
    expect(note).to_contain_text("In the band")


def send(live, **cells):
    return Visitor(live.app, CALLERS["birch"]).send_form(
        GRID.replace("W1", "W2"), form="grid", point=["P", "Q"], **cells
    )


def test_a_day_with_an_unreadable_cell_is_held_back_whole_and_the_others_are_taken(live):
    response = send(live, **{"2026-01-20-0": "12o0", "2026-01-20-1": "5", "2026-01-21-0": "7"})
    assert "Tue Jan 20" in text_of(response).partition("Write a plain decimal")[0][-120:]
    assert 'value="12o0"' in response.text
    assert [row["gas_day"].day for row in live.facts("nominations")] == [21]


def test_a_cell_left_alone_does_not_undo_a_colleagues_newer_figure(live):
    nominate(live.control, "900", "2026-01-20", "W2")
    send(live, **{"2026-01-20-0": "500", "was-2026-01-20-0": "500", "2026-01-21-0": "7"})
    assert [row["dth"] for row in live.facts("nominations")] == [900 * DTH, 7 * DTH]


@pytest.mark.parametrize("text", ["1,25", "0,125", "1.000,5", "-1", "1e3", "1.00001"])
def test_a_figure_that_could_mean_something_else_is_refused(text):
    with pytest.raises(ValueError, match=r"\w"):
        read_dth(text)


def test_an_uploaded_file_is_taken_whole_or_shows_its_faults(live):
    def upload(*rows):
        content = "\n".join(["group,gas_day,point,dth", "W1,2026-01-20,P,5", *rows])
        address = GRID.replace("?", "/upload?")
        return text_of(acme.send_form(address, {"file": ("n.csv", content)}, form="upload"))

    acme = Visitor(live.app, CALLERS["acme"])
    assert "n.csv 3 dth" in upload("W1,2026-01-21,P,much")
    assert "last cycle closed" in upload("W1,2026-01-02,P,5")
    assert standing(live) == {}
    assert "2 nominations were accepted." in upload("W1,2026-01-21,P,6")


def test_the_suggestion_follows_the_position_and_leads_to_the_grid(live, serve):
    record_winter(live, date(2026, 1, 13))
    suggested = live.control.get("/groups/W1/suggestion?hdd=50").json()["dth"]
    page = serve(live.app).page(CALLERS["acme"])

    page.goto("/position?group=W1")
    page.get_by_label("Forecast (degree days)").fill("50")
    page.get_by_role("button", name="Update").click()
    expect(page.get_by_text("It uses your forecast.")).to_be_visible()
    page.get_by_role("link", name="Put in the grid").click()

    expect(page.locator('[name="2026-01-15-0"]')).to_have_value(suggested)


def test_the_suggestion_is_filled_in_and_not_sent(live):
    record_winter(live, date(2026, 1, 13))
    suggested = live.control.get("/groups/W1/suggestion").json()["dth"]
    page = Visitor(live.app, CALLERS["acme"]).get(f"{GRID}&suggested=true").text
    assert f'name="2026-01-15-0" value="{suggested}" data-was=""' in page
    assert (15, "North gate", "timely") not in standing(live)


def test_a_new_group_nominates_from_a_phone_and_today_then_keeps_itself_fresh(live, serve):
    live.clock.set("2026-01-14 12:59:58")
    page = serve(live.app).page(CALLERS["acme"], PHONE)
    page.goto("/password")
    page.get_by_role("button", name="Menu").click()
    page.get_by_role("link", name="Nominations", exact=True).click()
    page.get_by_label("Delivery point").fill("P")
    page.get_by_role("button", name="Add column").click()
    cell(page, 15).fill("40")
    submit(page)
    assert [row["dth"] for row in live.facts("nominations", group="N1")] == [40 * DTH]
    page.goto("/today")
    live.clock.advance(minutes=1)
    expect(page.get_by_text("Next: ID2 for Wed Jan 14")).to_be_visible()
