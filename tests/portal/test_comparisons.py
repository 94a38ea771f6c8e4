import io
import zipfile

import pytest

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


def test_a_tariff_edited_on_the_page_or_uploaded_shows_who_pays_more(desk):
    months, edited = {"month": "2025-11", "to": "2025-12"}, "/what-if?tariff=sales-211"
    for answer in (
        desk.send_form(edited, text=DEARER.replace("\n", "\r\n"), **months),
        desk.send_form("/what-if", {"files": ("mine.toml", DEARER)}, **months),
    ):
        assert "H1 C-H1 $257.69 $260.90 +$3.21" in text_of(answer)
        assert "Customer charge, 2025-11 $16.50 $18.00 +$1.50" in text_of(answer)
    archive = desk.send_form(edited, text=DEARER, download="yes", **months).content
    assert b"33.00,36.00,3.00" in zipfile.ZipFile(io.BytesIO(archive)).read("by_code.csv")
    broken = desk.send_form(edited, text="kind = = 'mine'", **months)
    assert broken.status_code == 422
    assert "kind = = 'mine'" in text_of(broken)


def test_a_parallel_run_lists_the_differences_and_explains_what_was_recomputed(desk):
    billed = {"files": ("billed.csv", "party,code,amount\nH1,customer_charge,16.00\n")}
    told = text_of(desk.send_form("/parallel-run", billed, month="2025-12"))
    assert "H1 Customer charge December 2025 Differs $16.00 $16.50 +$0.50" in told
    explained = "/parallel-run/explanation?party=H1&month=2025-12&code=customer_charge"
    assert "How $16.50 was worked out" in desk.read(explained)
    assert "Choose the file" in text_of(desk.send_form("/parallel-run"))
