"""An upload in an unfamiliar layout is shown, corrected, and then remembered."""

import re

import pytest

from tests.support.live import CALLERS
from tests.support.portal import PHONE, Visitor, serious_findings, text_of

HEADER = "PREM\tBEG\tFIN\tVOL\tU\tItem\t<img src=x>\n"
ROWS = "D1\t{0}\t{0}\t50\tT\tGas\ta\nD1\t{0}\t{0}\t\t\tFee\tb\n"
PRICES = {"files": ("hub prices 2026-01.csv", "Flow Date,Price,Broker\n1/23/2026,9,Lee\n")}


@pytest.fixture
def desk(live):
    return Visitor(live.app, CALLERS["settlement"])


def worked(live, desk, response):
    live.work()
    return desk.get(str(response.url))


def form_of(page):
    return re.search(r'action="(/imports/preview[^"]+)"', page.text)[1]


def test_a_layout_is_corrected_in_the_browser_and_serves_the_next_upload(live, serve):
    page = serve(live.app).page(CALLERS["settlement"])

    def work(button, outcome):
        page.get_by_role("button", name=button, exact=True).click()
        page.get_by_role("progressbar").first.wait_for()
        live.work()
        page.get_by_text(outcome).first.wait_for()

    def upload(day, outcome):
        content = (HEADER + ROWS.format(day)).encode()
        file = {"name": f"cis_{day}.txt", "mimeType": "text/plain", "buffer": content}
        page.get_by_label("Files", exact=True).set_input_files(file)
        work("Upload", outcome)

    page.goto("/imports")
    upload("2026-01-09", "It cannot be imported yet")
    page.get_by_label("It holds").select_option("reads")
    work("Look again", "As it would be stored in reads")
    uses = {"PREM": "meter", "BEG": "first_day", "FIN": "last_day", "VOL": "quantity", "U": "unit"}
    for header, name in uses.items():
        page.get_by_label(f"Read {header} as", exact=True).select_option(name)
    page.get_by_label("What the codes of U mean").fill("T=therm")
    page.get_by_label("Keep only rows whose Item is").fill("Gas")
    page.get_by_label("Multiply each figure by").fill("10")
    work("Look again", "500 therms")
    assert page.get_by_text("Columns left out: <img src=x>.").is_visible()
    assert serious_findings(page) == []
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert live.admin.get("/facts/reads?meter=D1").json()["total"] == 0
    work("Save the mapping and import", "Stored as import")
    upload("2026-01-10", "Stored as import")
    stored = live.admin.get("/facts/reads?meter=D1").json()["items"]
    assert [row["quantity"] for row in stored] == ["500", "500"]


def test_a_mapping_that_fails_is_not_saved_and_one_that_is_removed_is_not_used(live_both):
    live, desk = live_both, Visitor(live_both.app, CALLERS["settlement"])
    shown = worked(live, desk, desk.send_form("/imports", PRICES))
    assert "Columns left out: Broker." in text_of(shown)
    answers = {"0-table": "prices", "then": "save"}
    wrong = desk.send_form(form_of(shown), **answers, **{"0-use2": "price"})
    again = worked(live, desk, wrong)
    assert "'Lee' is not a number" in text_of(again)
    assert "Saved mappings" not in desk.read("/imports")
    saved = worked(live, desk, desk.send_form(form_of(again), **answers))
    assert "hub prices *.csv prices" in text_of(saved)
    assert "has been dealt with" in text_of(desk.send_form(form_of(again), **answers))
    desk.send_form(re.search(r'action="(/imports/mappings[^"]+)"', saved.text)[1])
    assert "How the upload was understood" in text_of(
        worked(live, desk, desk.send_form("/imports", PRICES))
    )
    assert len(live.facts("prices")) == 1


@pytest.mark.parametrize(
    ("answers", "told"),
    [
        ({"0-table": ""}, "Choose the table"),
        ({"0-files": "other*"}, "do not include hub prices 2026-01.csv"),
        ({"0-use0": "date", "0-use2": "date"}, "Two columns"),
        ({"0-factor": "-3"}, "greater than 0"),
        ({"0-codes1": "what"}, "write its codes as"),
    ],
)
def test_an_answer_that_makes_no_mapping_is_explained(live, desk, answers, told):
    shown = worked(live, desk, desk.send_form("/imports", PRICES))
    assert told in text_of(desk.send_form(form_of(shown), **{"0-table": "prices"} | answers))


def test_gas_control_maps_only_what_it_may_import(live):
    control = Visitor(live.app, CALLERS["control"])
    shown = worked(live, control, control.send_form("/imports", PRICES))
    assert control.send_form(form_of(shown), **{"0-table": "charges"}).status_code == 403


def test_a_question_about_a_title_is_answered_on_the_page(live, desk):
    text = "All values x 10\ngroup,gas_day,point,dth\nW1,2026-01-23,P,9\n"
    shown = worked(live, desk, desk.send_form("/imports", {"files": ("deliveries.csv", text)}))
    assert "gives another unit" in text_of(shown)
    answers = {"0-table": "deliveries", "0-factor": "10", "then": "look"}
    assert "90 Dth" in text_of(worked(live, desk, desk.send_form(form_of(shown), **answers)))
