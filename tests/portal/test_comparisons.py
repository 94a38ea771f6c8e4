import html
import io
import re
import zipfile

import pytest

from balancing.services.tasks.files import discard_old
from tests.support.folders import example_text
from tests.support.live import CALLERS
from tests.support.portal import Visitor, text_of

DEARER = example_text("sales-211.toml", ("16.50", "18.00"))


@pytest.fixture
def desk(homes):
    return Visitor(homes.app, CALLERS["settlement"])


def test_a_tariff_shows_each_figure_as_filed_or_assumed(desk):
    filed = "default.failure_days Rate D50, Supply of Last Resort 3 filed"
    whole, some = (
        desk.read(f"/tariffs/sheet?tariff=westfield&assumed={only}").replace(". ", ".")
        for only in (False, True)
    )
    assert filed in whole
    assert filed not in some
    assert "retention.percent Rate A2 1.5 assumed" in some
    assert desk.get("/tariffs/file?tariff=westfield").text == example_text("westfield.toml")
    assert desk.get("/tariffs/sheet?tariff=none").status_code == 404


def finished(live, desk, asked):
    assert "Waiting its turn" in text_of(asked)
    live.work()
    return desk.get(str(asked.url))


def behind(page, text):
    return html.unescape(re.search(rf'href="([^"]+)"[^>]*>{re.escape(text)}<', page.text)[1])


def test_a_tariff_edited_on_the_page_or_uploaded_shows_who_pays_more(homes, desk):
    months, edited = {"month": "2025-11", "to": "2025-12"}, "/what-if?tariff=sales-211"
    for address, files, fields in (
        (edited, None, {"text": DEARER.replace("\n", "\r\n")}),
        ("/what-if", {"files": ("mine.toml", DEARER)}, {}),
    ):
        page = finished(homes, desk, desk.send_form(address, files, **fields, **months))
        assert "H1 C-H1 $257.69 $260.90 +$3.21" in text_of(page)
        assert "Customer charge, November 2025 $16.50 $18.00 +$1.50" in text_of(page)
    for amount in ("$16.50", "$18.00"):
        assert f"How {amount} was worked out" in desk.read(behind(page, amount))
    archive = desk.get(behind(page, "Download every row")).content
    assert b"33.00,36.00,3.00" in zipfile.ZipFile(io.BytesIO(archive)).read("by_code.csv")

    assert "mine.toml, as proposed" in text_of(page)
    again = desk.send_form(str(page.url), text=DEARER.replace("18.00", "19.00"), **months)
    assert "$16.50 $19.00 +$2.50" in text_of(finished(homes, desk, again))
    broken = desk.send_form(edited, text="kind = = 'mine'", **months)
    assert broken.status_code == 422
    assert "kind = = 'mine'" in text_of(broken)


def test_a_parallel_run_lists_the_differences_and_explains_what_was_recomputed(homes, desk):
    billed = {"files": ("billed.csv", "party,code,amount\nH1,customer_charge,16.00\n")}
    page = finished(homes, desk, desk.send_form("/parallel-run", billed, month="2025-12"))
    assert "Customer charge Differs $16.00 $16.50 +$0.50" in text_of(page)
    assert "How $16.50 was worked out" in desk.read(behind(page, "$16.50"))
    assert "Choose the file" in text_of(desk.send_form("/parallel-run"))
    homes.clock.advance(days=46)
    discard_old(homes.ctx)
    assert "no longer kept" in desk.read(str(page.url))
