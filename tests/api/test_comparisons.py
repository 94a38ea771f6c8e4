import io
import zipfile

import pytest

from balancing.gasday import Month
from balancing.services.access import Forbidden
from balancing.services.comparisons import comparison_reports
from tests.support.folders import example_text
from tests.support.live import CALLERS

DEARER = {"files": ("mine.toml", example_text("sales-211.toml", ("16.50", "18.00")))}
BILLED = {"files": ("billed.csv", "party,code,amount\nH1,customer_charge,16.00\nGone,x,5\n")}
DECEMBER = {"month": "2025-12"}


def test_an_uploaded_tariff_shows_who_pays_more_and_changes_no_tariff(homes):
    form = {"month": "2025-11", "to": "2025-12"}
    for _ in range(2):
        found = homes.settlement.post("/what-if", data=form, files=DEARER).json()
        assert found["changed"] == ["sales-211"]
        assert [(p["party"], p["difference"]) for p in found["parties"]["items"]] == [
            ("H1", "3.21")
        ]
    first = found["charges"][0]
    assert (first["month"], first["present"], first["proposed"]) == ("2025-11", "16.50", "18.00")
    archive = homes.settlement.post("/what-if/files", data=form, files=DEARER).content
    by_code = zipfile.ZipFile(io.BytesIO(archive)).read("by_code.csv").decode()
    assert "bill,customer_charge,33.00,36.00,3.00" in by_code


def test_an_uploaded_file_of_billed_amounts_is_compared(homes):
    found = homes.settlement.post("/parallel-run", data=DECEMBER, files=BILLED).json()
    assert (found["months"], found["counts"]) == (["2025-12"], {"differs": 1, "only_billed": 1})
    assert found["parties"]["items"][1]["recomputed"] is None
    line = found["charges"]["items"][0]
    assert (line["code"], line["difference"]) == ("customer_charge", "0.50")
    form = DECEMBER | {"tolerance": "0.50"}
    archive = homes.settlement.post("/parallel-run/files", data=form, files=BILLED).content
    assert b"0.50,within_tolerance" in zipfile.ZipFile(io.BytesIO(archive)).read("by_charge.csv")


@pytest.mark.parametrize(
    ("route", "content", "cause"),
    [("/what-if", b"\xff\xfe", "not UTF-8"), ("/parallel-run", b"party,amount\nH1,x\n", "amount")],
)
def test_a_bad_upload_is_a_problem_that_names_its_cause(live, route, content, cause):
    answer = live.settlement.post(route, data=DECEMBER, files={"files": ("a.txt", content)})
    assert answer.status_code == 422
    assert cause in answer.text


@pytest.mark.parametrize("name", ["acme", "control", "customer"])
def test_only_settlement_may_compare(live, name):
    for service in (comparison_reports.what_if, comparison_reports.parallel_run):
        with pytest.raises(Forbidden):
            service(live.ctx, CALLERS[name], [], Month(2025, 12))
