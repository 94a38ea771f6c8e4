"""Staff change the tariffs in the portal."""

from playwright.sync_api import expect

from tests.support.folders import example_text
from tests.support.january import issue_january
from tests.support.live import CALLERS
from tests.support.portal import Visitor, text_of
from tests.support.tariffs import DEARER

SOURCE = {"status": "assumed", "source": "Desk estimate"}


def test_next_months_gas_cost_is_entered_reviewed_and_put_in_force(live, serve):
    issue_january(live)
    page = serve(live.app).page(CALLERS["settlement"])
    page.goto("/tariffs")
    page.get_by_role("link", name="Enter gas cost").click()
    page.get_by_label("D50: Company gas supply").fill("0.6125")
    page.get_by_label("Filed or assumed").select_option("filed")
    page.get_by_label("Source").fill("March filing")
    page.get_by_role("button", name="Review the change").click()

    expect(page.get_by_role("table", name="Differences")).to_contain_text("0.6125")
    expect(page.get_by_role("button", name="Put it in force")).to_have_count(0)
    live.work()
    page.get_by_role("button", name="Put it in force").click()

    expect(page.get_by_text("Version 2 of the tariffs is now in force.")).to_be_visible()
    page.goto("/tariffs/gas-cost")
    expect(page.get_by_text("$0.6125 (filed: March filing)")).to_be_visible()


def test_a_figure_shows_its_effect_and_then_marks_the_month(live):
    issue_january(live)
    live.finish(live.settlement.post("/months/2026-01/draft"))
    desk = Visitor(live.app, CALLERS["settlement"])
    entry = {"name": "charges.delivery.rate", "value": "0.2", "first_day": "2026-01-01"}
    review = desk.send_form("/tariffs/figure?tariff=D50", **entry, **SOURCE).url
    live.work()

    shown = desk.read(review)
    assert "0.2 Assumed: Desk estimate" in shown
    assert "Bills: +$" in shown and "It reaches months that were issued" in shown
    desk.send_form(review, reason="Order 45")

    assert "out of date: the tariffs have changed for D50" in desk.read("/close?month=2026-01")
    assert "Order 45" in Visitor(live.app, CALLERS["control"]).read("/tariffs/versions?version=2")


def test_mistakes_are_shown_on_the_form_and_nothing_is_proposed(live):
    desk, gas = Visitor(live.app, CALLERS["settlement"]), "/tariffs/gas-cost?month=2026-02"
    entry = {"name": "payment.days", "value": "2.5", "first_day": "2026-02-01"} | SOURCE
    for answer, told in (
        (desk.send_form(gas, **SOURCE), "Enter at least one figure"),
        (desk.send_form(gas, **SOURCE, **{"D50/charges.supply.rate": "$1"}), "plain decimal"),
        (desk.send_form(gas, **{"D50/charges.supply.rate": "1"}), "Fill this in"),
        (desk.send_form("/tariffs/figure?tariff=D50", **entry), "payment.days"),
        (desk.send_form("/tariffs/upload", {"files": ("a.csv", "a")}), "at least one tariff file"),
    ):
        assert (answer.status_code, told in text_of(answer)) == (422, True), text_of(answer)
    assert "not in force" not in desk.read("/tariffs")


def test_an_upload_can_be_discarded(live):
    desk = Visitor(live.app, CALLERS["settlement"])
    sent = desk.send_form(
        "/tariffs/upload", {"files": ("d.toml", example_text("d50.toml", DEARER))}
    )
    assert "An upload changes D50" in desk.read("/tariffs")

    desk.send_form(str(sent.url).replace("change?", "change/discard?"))

    assert "An upload changes D50" not in desk.read("/tariffs")
    assert desk.get(sent.url).status_code == 404
