import json
import zipfile

import pytest

from tests.support.cli import SCENARIOS, citygate
from tests.support.documents import Books, school_pool
from tests.support.month_files import MonthFiles

COLD_SNAP = (SCENARIOS / "cold-snap" / "input", "--month", "2026-01")


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_folder_gives_draft_documents_with_no_database(tmp_path):
    run = citygate("documents", *COLD_SNAP, "--out", tmp_path)
    assert "1 workbook, 3 PDFs, 2 proof packs" in run.out
    assert {"draft-2026-01.xlsx", "draft-2026-01-group-W1.pdf"} < set(names(tmp_path))


def test_an_id_cannot_lead_a_file_out_of_its_folder(tmp_path):
    files = MonthFiles.mill(tmp_path, meters=["M1,../../Mill,D50,,yes,,,"])
    where = ["--month", "2026-01", "--out", files.out]
    assert citygate("documents", files.folder, *where, "--customer", "../../Mill").status == 0
    assert [name.split("-")[3] for name in names(files.out)] == ["customer", "customer", "meter"]


def test_holds_are_told_and_the_rest_is_written(tmp_path):
    files = MonthFiles.mill(tmp_path, deliveries=[])
    run = citygate("documents", files.folder, "--month", "2026-01", "--out", files.out, "--bills")
    assert (run.status, "Held: W1: no delivery" in run.out) == (3, True)
    assert "draft-2026-01-meter-M1.pdf" in names(files.out)


def test_what_was_issued_is_written_under_its_numbers(sqlite_database, tmp_path):
    Books(sqlite_database).load(school_pool(tmp_path).folder).issue()
    out = tmp_path / "month"
    assert citygate("documents", "--month", "2026-01", "--group", "A1", "--out", out).status == 0
    assert names(out) == ["2026-01-group-A1.xlsx", "ST-0000001-proof.zip", "ST-0000001.pdf"]
    assert citygate("documents", "--number", "SB-0000001", "--out", tmp_path / "one").status == 0
    assert names(tmp_path / "one") == ["SB-0000001.pdf", "SB-0000001.xlsx"]
    run = citygate("documents", "--number", "ST-0000001", "--number", "ST-9", "--out", out / "x")
    assert (run.status, "ST-9" in run.err, (out / "x").exists()) == (2, True, False)

    assert citygate("proof", "pack", "ST-0000001", "--out", tmp_path / "p.zip").status == 0
    assert "README.txt" in zipfile.ZipFile(tmp_path / "p.zip").namelist()
    assert "not empty" in citygate("proof", "pack", "ST-0000001", "--out", out).err
    assert "Only a statement" in citygate("proof", "pack", "BL-0000001", "--out", out / "x").err
    pack = tmp_path / "pack"
    assert citygate("proof", "pack", "ST-0000001", "--out", pack).status == 0
    offline = citygate("explain", pack, "--tariffs", pack / "tariffs", "--month", "2026-01")
    issued = citygate("explain", "ST-0000001", "--line", "1", "--for-supplier", "Acme Gas")
    for run in (offline, issued):
        assert "Amount: 23.68 Dth × $3.15 = $74.592, rounded to $74.59." in run.out
    assert "Explain one of: ST-0000001" in citygate("explain", "IN-0000001").err


def test_input_rows_are_capped_unless_all_are_asked_for():
    asked = ("explain", *COLD_SNAP, "--group", "W1", "--line", "4")
    assert "and 21 more; --all-rows lists them" in citygate(*asked).out
    assert "reads.csv row 32" not in citygate(*asked).out
    assert "reads.csv row 32" in citygate(*asked, "--all-rows").out
    (told,) = json.loads(citygate(*asked, "--json").out)
    assert all(len(listing["rows"]) == listing["total"] for listing in told["inputs"])


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("explain",), "--month"),
        (("explain", *COLD_SNAP), "--group"),
        (("explain", *COLD_SNAP, "--group", "W1", "--line", "9"), "4 (ofo_cashout)"),
        (("explain", *COLD_SNAP, "--group", "W1", "--meter", "0100"), "not both"),
        (("explain", *COLD_SNAP, "--meter", "100"), "no bill for meter 100"),
        (("documents", "--out", "x"), "--month"),
        (("documents", "--month", "2026-01", "--estimate", "--out", "x"), "--draft"),
    ],
)
def test_a_request_that_cannot_be_met_says_what_to_do(arguments, said):
    run = citygate(*arguments)
    assert (run.status, said in run.err) == (2, True)
