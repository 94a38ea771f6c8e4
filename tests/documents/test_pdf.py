import io
from datetime import date

import pypdf
import pytest

from balancing.documents.print_model import Party
from balancing.errors import BadInput
from balancing.services.documents.printing import draft_pdf
from balancing.units import dollars
from tests.support.documents import draft_of, parties, pdf_pages, pdf_text, scenario_draft
from tests.support.month_files import MonthFiles, daily

W1 = Party("group", "W1")


@pytest.mark.parametrize("name", ["cold-snap", "steam", "supplier-default"])
def test_a_document_prints_every_line_and_their_total(name):
    draft = scenario_draft(name)
    for party in parties(draft):
        text, model = pdf_text(draft_pdf(draft, party)), draft.print_model.of(party)
        for description, amount in model.lines.select("description", "amount").rows():
            assert description in text
            assert dollars(amount) in text
        assert f"Total {dollars(model.amount)}" in text


def test_a_statement_has_its_gas_balance_and_every_day():
    text = pdf_text(draft_pdf(scenario_draft("cold-snap"), W1))
    assert "0 6,200 -93 -6,750 0 0 -643 -643 0" in text
    assert "Jan 24 OFO 200 200 3 360 0 -163" in text
    assert "Total 6,200 6,200 93 6,750 0 -643" in text


def test_a_draft_says_so_on_every_page_and_asks_for_no_money(monkeypatch):
    monkeypatch.setenv("CITYGATE_REMITTANCE", "Pay to Box 1")
    pages = pdf_pages(draft_pdf(scenario_draft("cold-snap", as_of=date(2026, 1, 30)), W1))
    assert len(pages) == 2
    assert all("DRAFT" in page for page in pages)
    assert "Provisional as of gas day 2026-01-30" in pages[0]
    assert "Pay to" not in pages[0]


def test_assumed_figures_and_estimates_are_marked_where_they_are_used(tmp_path):
    files = MonthFiles.mill(tmp_path, reads=daily("M1,{day},{day},1970,therm", last="2026-01-29"))
    text = pdf_text(draft_pdf(draft_of(files, estimate=True), Party("meter", "M1")))
    assert "Customer charge Rate D50" in text
    assert "Delivery estimated Rate D50" in text
    assert "Automated meter reading assumed Rate A1" in text
    assert "Assumed: the charge uses a stand-in figure" in text


@pytest.mark.parametrize(
    "words",
    [
        '#read("/x") *bold* _it_ $x^2$ <label> @ref `raw` \\ ] // no',
        "Газпромбанк Ελληνικό Łódź Việt",
        "W" * 150,
    ],
)
def test_text_stays_text(words, tmp_path, monkeypatch):
    monkeypatch.setenv("CITYGATE_UTILITY_NAME", words)
    cell = '"' + words.replace('"', '""') + '"'
    files = MonthFiles.mill(tmp_path, meters=[f"M1,{cell},D50,,yes,,,"])
    files.put(charges=[f"M1,2026-01-05,{cell},-12.50"])
    text = pdf_text(draft_pdf(draft_of(files), Party("meter", "M1")))
    assert text.replace(" ", "").count(words.replace(" ", "")) == 3
    assert "-$12.50" in text


def test_a_summary_bill_of_hundreds_of_meters_repeats_its_header_and_totals_once(tmp_path):
    ids = [f"S{n:03}" for n in range(300)]
    files = MonthFiles(
        tmp_path,
        meters=[f"{meter},Schools,225,1,,,," for meter in ids],
        reads=[f"{meter},2026-01-01,2026-01-31,100,therm" for meter in ids[1:]]
        + ["S000,2026-01-01,2026-01-10,1,therm", "S000,2026-01-20,2026-01-31,1,therm"],
    )
    draft = draft_of(files)
    pages = pdf_pages(draft_pdf(draft, Party("customer", "Schools")))
    text = " ".join(pages)
    assert all(f"{meter} Draft 225" in text for meter in ids[1:])
    assert all("Meter Document Rate" in page for page in pages[:-1])
    assert text.count(f"Total 29,900 {dollars(draft.print_model.amount)}") == 1
    assert "not in this total: S000" in text


def test_the_same_document_is_the_same_bytes_in_the_built_in_fonts():
    first, second = (draft_pdf(scenario_draft("cold-snap"), W1).content for _ in range(2))
    assert first == second
    fonts = pypdf.PdfReader(io.BytesIO(first)).pages[0]["/Resources"]["/Font"].values()
    assert all("LibertinusSerif" in font["/BaseFont"] for font in fonts)


def test_a_missing_font_folder_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("CITYGATE_FONTS", str(tmp_path / "none"))
    with pytest.raises(BadInput, match="CITYGATE_FONTS"):
        draft_pdf(scenario_draft("cold-snap"), W1)
