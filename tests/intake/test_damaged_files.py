"""A short, seeded run of the fuzzer."""

import io
import random
from pathlib import Path

import polars as pl
import pytest

from balancing.facts import TABLES
from benchmarks.fuzz_damage import damaged, damaged_inside, rearranged
from benchmarks.fuzz_intake import SPELLINGS, damaged_texts, trial, try_cells
from tests.support.intake import READS, green_button, typed_rows, workbook

LAYOUTS = Path(__file__).parent / "layouts"
TEXT = READS + "A1,2026-01-01,2026-01-01,5.5,therm,\nA1,2026-01-02,2026-01-31,900,ccf,1.037\n"


def parquet():
    file = io.BytesIO()
    pl.read_csv(TEXT.encode(), try_parse_dates=True).write_parquet(file, compression="uncompressed")
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "make", "damage"),
    [
        ("reads.csv", TEXT.encode, damaged),
        ("reads.parquet", parquet, damaged),
        ("reads.xlsx", lambda: workbook({"S": typed_rows(TEXT)}), damaged_inside),
        ("usage.xml", lambda: green_button([(1767225600, 3600, 5)]).encode(), damaged),
    ],
    ids=["text", "parquet", "workbook", "feed"],
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(name, make, damage):
    content, chance = make(), random.Random(1)
    assert trial(name, content) == "read"
    assert "refused" in {trial(name, damage(content, chance)) for _ in range(25)}


@pytest.mark.parametrize("path", sorted(LAYOUTS.glob("*.csv")), ids=lambda path: path.stem)
def test_a_rearranged_layout_is_read_or_refused_and_never_crashes(path):
    content, chance = path.read_bytes(), random.Random(1)
    assert trial(path.name, content) == "read"
    for _ in range(3):
        trial(path.name, rearranged(content, chance))


@pytest.mark.parametrize("name", ["start", "minutes", "therms"])
def test_a_damaged_cell_gives_a_value_or_a_fault(name):
    column = TABLES["intervals"].column(name)
    cells = damaged_texts(SPELLINGS[column.kind], 500, random.Random(1))
    assert 0 < try_cells(cells, column, ",") < len(cells)
