import html
import re

import pytest

from api.portal import link
from tests.support.january import (
    acknowledge_review,
    issue_january,
    lose,
    record_january,
    statement_of,
)
from tests.support.live import CALLERS
from tests.support.portal import Visitor, serious_findings, text_of

HEADER = "meter,first_day,last_day,quantity,unit\n"
READ = {"meter": "D1", "first_day": "2026-01-09", "last_day": "2026-01-09", "unit": "dth"}


@pytest.fixture
def desk(live):
    live.token(CALLERS["settlement"])  # the API's client shares this user
    return Visitor(live.app, CALLERS["settlement"])


@pytest.fixture
def january(live):
    record_january(live)
    live.clock.set("2026-02-02 08:00")


def part(desk, name, month="2026-01"):
    return desk.read(link("/close/parts", month=month, part=name, wait="true"))


def test_an_analyst_uploads_fixes_a_hold_issues_explains_a_line_and_downloads_the_pdf(
    live, january, serve
):
    lose(live, "reads", meter="D1", first_day="2026-01-09")
    lose(live, "deliveries", group="W2", gas_day="2026-01-20", point="P")
    page = serve(live.app).page(CALLERS["settlement"])

    def work(button, outcome):
        """The page must show the task's progress, and its outcome without being asked."""
        page.get_by_role("button", name=button, exact=True).click()
        page.get_by_role("progressbar").first.wait_for()
        live.work()
        page.get_by_text(outcome).first.wait_for()
        page.get_by_role("progressbar").first.wait_for(state="detached")
        page.wait_for_load_state()

    def upload(quantity, outcome):
        content = f"{HEADER}D1,2026-01-09,2026-01-09,{quantity},dth\n".encode()
        file = {"name": "reads.csv", "mimeType": "text/csv", "buffer": content}
        page.get_by_label("Reads, deliveries").set_input_files(file)
        work("Upload", outcome)

    page.goto("/close")
    page.get_by_label("Estimate missing usage").uncheck()
    work("Draft the month", "3 held")
    page.get_by_role("link", name="Estimated (0)").click()
    page.get_by_text("Nothing rests on an estimate.").wait_for()  # fetched after the page
    page.go_back()
    upload("lots", "Nothing was stored.")
    assert page.get_by_role("row", name="reads.csv 2 quantity").count() == 1
    assert serious_findings(page) == []
    upload("100", "1 held")

    page.get_by_role("link", name="Enter deliveries").click()
    page.get_by_label("Dth").fill("130")
    work("Save and draft again", "Nothing is held or estimated.")
    page.get_by_text("No charge is flagged for review.").wait_for()
    work("Issue the month", "nobody has acknowledged")
    for box in page.get_by_role("table", name="Review").get_by_role("checkbox").all():
        box.check()
    page.get_by_role("button", name="Acknowledge the ticked items").click()
    page.get_by_text("Reviewed", exact=True).wait_for()
    assert serious_findings(page) == []
    work("Issue the month", "Run 1 issued 4 statements, 4 bills and 0 adjustments")

    number = statement_of(live, "W1")["number"]
    page.get_by_role("link", name="See what was issued").click()
    page.get_by_role("link", name=number).click()
    page.get_by_role("table", name="Lines").locator("tbody a").first.click()
    page.get_by_role("heading", name="Tariff figures").wait_for()
    assert "assumed" in page.get_by_role("table", name="Tariff figures").inner_text()
    page.go_back()
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")


def test_the_close_estimates_by_default_and_says_which_read_is_missing(live, desk, january):
    assert "This month has no draft yet." in part(desk, "holds")
    lose(live, "reads", meter="D1", first_day="2026-01-09")
    assert len(re.findall('name="estimate" value="true" checked', desk.get("/close").text)) == 2
    desk.send_form("/close/draft?month=2026-01", estimate="true")
    live.work()
    assert "2 statements and bills rest on estimated usage." in desk.read("/close")
    assert "W1 statement meter D1 has no usage for Jan 9, 2026" in part(desk, "estimated")
    assert "W1 estimated Acme" in part(desk, "statements")


def test_a_correction_is_seen_beside_what_was_issued_and_becomes_that_adjustment(live, desk):
    issue_january(live)
    desk.send_form("/imports/row?table=reads&closing=2026-01", **READ, quantity="200")
    live.work()
    assert "rows of reads have changed" in desk.read("/close")
    # 1,000 therms more at $0.1663, and the first row since it is the one to adjust.
    assert re.search(r"Files D1 C-D1 D50 32,000 \S+ \S+ \+\$166\.30", part(desk, "bills"))
    acknowledge_review(live)
    asked = desk.send_form("/close/issue?month=2026-01", reason="A true read")
    live.work()
    assert "0 statements, 0 bills and 2 adjustments" in desk.read(str(asked.url))
    assert "+$166.30" not in part(desk, "bills")
    totals = live.admin.get("/months/2026-01/issued").json()
    assert [(t["originals"], t["adjustments"]) for t in totals] == [(4, 1), (4, 1)]


def test_a_month_under_way_is_drafted_through_yesterday_beside_last_month(live, desk):
    issue_january(live)
    refused = desk.send_form("/close/draft?month=2026-02")
    assert "No gas day of February 2026 is over yet." in text_of(refused)
    live.clock.set("2026-02-02 10:00")
    desk.send_form("/close/draft?month=2026-02", estimate="true")
    live.work()
    assert "through Feb 1, 2026 only" in desk.read("/close?month=2026-02")
    asked = "/months/2026-02/draft/beside-last-month?search=w1"
    assert [one["last_month"] for one in live.admin.get(asked).json()["items"]] == ["2790.00"]


def test_a_charge_to_someone_who_was_not_reached_is_flagged_and_explained(live, desk):
    order = {"kind": "ofo_economic", "tariff": "westfield", "direction": "short"}
    assert live.control.post("/orders", json=order | {"tolerance_pct": "0"}).is_success
    record_january(live)
    live.clock.set("2026-02-02 08:00")
    desk.send_form("/close/draft?month=2026-01")
    live.work()
    # The order binds January 14 to 31, and puts the cash-out on the OFO table.
    assert "19 charges to someone who was not reached" in desk.read("/close")
    flagged = desk.get("/close/parts?month=2026-01&part=flagged")
    assert "Acme was never reached" in text_of(flagged)
    address = re.search(r'href="(/drafts/explanation[^"]+)"', flagged.text)[1]
    assert "Tariff figures" in desk.read(html.unescape(address))


def test_an_upload_is_checked_then_stored_then_withdrawn(live, desk):
    file = {"files": ("prices.csv", "date,price\n2026-01-02,3\n")}
    for fields, told in (({"dry_run": "true"}, "Checked, and not stored: 1"), ({}, "Stored as")):
        assert live.facts("prices") == []
        asked = desk.send_form("/imports", file, **fields)
        live.work()
        assert told in desk.read(str(asked.url))
    address = re.search(r'href="(/imports/withdrawal[^"]+)"', desk.get("/imports").text)[1]
    assert desk.send_form(address).status_code == 422
    assert len(live.facts("prices")) == 1
    assert "Withdrawn" in text_of(desk.send_form(address, reason="The wrong index"))
    assert live.facts("prices") == []
    assert "Choose at least one file." in text_of(desk.send_form("/imports"))


def test_gas_control_enters_and_withdraws_measurements_and_nothing_else(live):
    control, form = Visitor(live.app, CALLERS["control"]), "/imports/row?table=reads"
    refused = control.send_form(form, **READ, quantity="<b>")
    assert "quantity: '<b>' is not a number" in text_of(refused)
    assert 'value="2026-01-09"' in refused.text
    control.send_form(form, **READ, quantity="7")
    assert "needs a reason" in text_of(control.send_form(form, **READ, withdraw="yes"))
    assert live.admin.get("/facts/reads?meter=D1").json()["total"] == 1
    control.send_form(form, **READ, withdraw="yes", why="The wrong meter")
    assert live.admin.get("/facts/reads?meter=D1").json()["total"] == 0
    assert "charges" not in control.read("/imports")
    assert control.get("/imports/row?table=charges").status_code == 403
    assert control.get("/close").status_code == 403
