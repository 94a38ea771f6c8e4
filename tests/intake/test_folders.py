"""Which files of a folder are read, mappings, limits, and the commands that prepare files."""

import shutil

import openpyxl
import pytest

from balancing.errors import BadInput
from balancing.facts import TABLES
from balancing.intake import read_folder
from balancing.intake.core import limits
from tests.support.cli import SCENARIOS, citygate, rows
from tests.support.intake import BOOK, DELIVERIES, READS, fault, lines, read, warnings

CASE = SCENARIOS / "short-month" / "input"
OWN = "PREM;BEG;FIN;VOL;U;METER\nA1;01.02.2026;01.03.2026;2.100;C;x\n"
MAPPING = """
[[mapping]]
files = "cis_*.txt"
table = "reads"
dates = "day first"
decimal = ","
leaves_out = "end date"
ignore = ["METER"]
columns = { meter = "PREM", first_day = "BEG", last_day = "FIN", quantity = "VOL", unit = "U" }
values = { btu_factor = 1.037 }
words.unit = { C = "ccf" }
"""


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(CASE, tmp_path / "input")


@pytest.mark.parametrize(
    "name",
    [
        "Reads.CSV",
        "reads.tsv",
        "reads.txt",
        "reads 2026-01.csv",
        "Meter Reads Jan.csv",
        "reads/jan.csv",
        "reads.xls",
    ],
)
def test_a_table_is_found_under_any_usual_name(folder, name):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / "reads.csv").rename(folder / name)
    assert lines(read_folder(folder, BOOK), "reads") == lines(read_folder(CASE, BOOK), "reads")


def test_a_data_file_that_is_not_read_is_mentioned_and_litter_is_not(folder):
    for name in ("flows.csv", "trades.csv.bak", "README.md", ".DS_Store", "~$reads.xlsx"):
        (folder / name).write_text(DELIVERIES + "W1,2026-01-01,P,1")
    assert read_folder(folder, BOOK).warnings["party"].to_list() == ["flows.csv", "trades.csv.bak"]


def test_a_file_named_for_a_table_is_refused_if_it_lacks_a_column(folder):
    (folder / "trades_january.csv").write_text("month,seller,dth\n2026-01,W1,5")
    with pytest.raises(BadInput, match="column buyer: is missing"):
        read_folder(folder, BOOK)


def test_a_file_that_is_given_by_name_must_be_recognised():
    assert "name it for its table" in fault({"flows.csv": DELIVERIES})


def test_the_results_of_an_earlier_run_are_not_taken_for_input(folder):
    assert citygate("settle", folder, "--month", "2026-01", "--out", folder).status in (0, 3)
    again, clean = read_folder(folder, BOOK), read_folder(CASE, BOOK)
    assert all(lines(again, table) == lines(clean, table) for table in TABLES)


@pytest.mark.parametrize("name", ["nowhere", "."])
def test_a_missing_or_empty_folder_is_bad_input(tmp_path, name):
    with pytest.raises(BadInput):
        read_folder(tmp_path / name, BOOK)


def test_a_mapping_reads_a_utilitys_own_layout():
    intake = read({"CIS_0126.txt": OWN, "mappings.toml": MAPPING})
    assert lines(intake, "reads") == ["A1,2026-02-01,2026-02-28,2100,ccf,1.037,measured"]
    assert warnings(intake) == []


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("dates =", "date =", "date: is not a known key"),
        ('"reads"', '"raeds"', "is none of"),
        ("quantity =", "qty =", "not a column of reads"),
        ('"VOL"', '"VOLUME"', "is mapped to 'VOLUME'"),
        ("[[mapping]]", "[mapping", "not valid TOML"),
    ],
)
def test_a_wrong_mapping_is_refused_with_the_cause(right, wrong, cause):
    assert cause in fault({"cis_1.txt": OWN, "mappings.toml": MAPPING.replace(right, wrong)})


def test_a_mapping_is_saved_only_if_its_sample_reads_and_is_then_used(folder):
    sample = (folder / "deliveries.csv").rename(folder / "pipe_01.csv")
    sample.write_text(sample.read_text().replace("dth", 'ALLOC "Q"', 1))
    command = ["mapping", sample, "--table", "deliveries", "--files", "pipe_*.csv", "--column"]
    assert citygate(*command, "dth=WRONG").status == 2
    assert not (folder / "mappings.toml").exists()
    assert citygate(*command, 'dth=ALLOC "Q"').status == 0
    assert lines(read_folder(folder, BOOK), "deliveries") == lines(
        read_folder(CASE, BOOK), "deliveries"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DELIVERIES + "W1,2026-01-01," + "P" * 201 + ",1", "limit of 200 characters"),
        (DELIVERIES + "W1,2026-01-01,P," + "9" * 5000, "too long"),
        (DELIVERIES + "W1,2026-01-01,P,100000001", "outside the limits"),
        (DELIVERIES + "W1,2200-01-01,P,1", "outside the years"),
        (DELIVERIES + "x" * 3 * limits.MIB, "a line over the limit"),
        (DELIVERIES.strip() + ",x" * 600, "limit of 500 columns"),
    ],
    ids=lambda value: value[-20:],
)
def test_past_a_limit_the_refusal_is_short_and_names_it(text, cause):
    found = fault(deliveries=text)
    assert cause in found and len(found) < 250


def test_a_file_past_the_size_limit_is_refused_unread(folder):
    with (folder / "reads.csv").open("r+b") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(BadInput, match="limit of 4 GiB"):
        read_folder(folder, BOOK)


def test_templates_are_valid_input_and_never_replace_a_file(tmp_path):
    (tmp_path / "groups.csv").write_text("group,supplier,tariff\nG,S,westfield\n")
    assert citygate("template", tmp_path).status == 0
    assert (tmp_path / "reads.csv").read_text().startswith(READS.strip())
    intake = read_folder(tmp_path, BOOK)
    assert [name for name in TABLES if intake.facts[name].height] == ["groups"]
    assert warnings(intake) == []


def test_the_workbook_template_keeps_ids_as_text_and_can_be_filled_in(tmp_path):
    assert citygate("template", "meters", "reads", "--excel", "--out", tmp_path).status == 0
    book = openpyxl.load_workbook(tmp_path / "inputs.xlsx")
    assert book.sheetnames == ["meters", "reads"]
    assert book["meters"].column_dimensions["A"].number_format == "@"
    book["meters"].append(["007", "Mill", "D50"])
    book.save(tmp_path / "inputs.xlsx")
    assert lines(read_folder(tmp_path, BOOK), "meters", "meter") == ["007"]


def test_check_shows_totals_or_else_the_faults(folder):
    assert "69000 therms" in citygate("check", folder).out
    (folder / "meters.csv").unlink()
    run = citygate("check", folder)
    assert run.status == 2 and "unknown meter" in run.err


def test_convert_writes_a_download_as_a_plain_file_with_formulas_kept_as_text(tmp_path):
    (tmp_path / "gas.csv").write_text("End Date\tDays In Bill\tUsage (Therms)\n1/31/2026\t31\t11\n")
    command = ["convert", tmp_path / "gas.csv", "--meter", "=1+1", "--out", tmp_path / "out"]
    assert citygate(*command).status == 0
    (row,) = rows(tmp_path / "out" / "reads.csv")
    assert (row["meter"], row["first_day"], row["quantity"]) == ("'=1+1", "2026-01-01", "11")
    assert citygate(*command).status == 2


def test_convert_does_not_guess_the_zone_of_a_meter_that_it_does_not_know(tmp_path):
    (tmp_path / "intervals.csv").write_text("meter,start,minutes,therms\nM,2026-01-01 09:00,60,1")
    assert "has no offset" in citygate("convert", tmp_path, "--out", tmp_path / "out").err


def test_a_link_to_a_file_that_is_gone_is_a_fault(tmp_path):
    (tmp_path / "reads.csv").symlink_to(tmp_path / "gone")
    with pytest.raises(BadInput, match=r"reads\.csv: is not an ordinary file"):
        read_folder(tmp_path, BOOK)
