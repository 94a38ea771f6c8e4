import io
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest

from balancing.facts import TABLES
from balancing.intake import read_files, read_folder
from tests.support.cli import SCENARIOS
from tests.support.intake import (
    BOOK,
    ORDERS,
    fault,
    lines,
    read,
    typed_rows,
    warnings,
    workbook,
)

CASE = SCENARIOS / "school-pool" / "input"
READS = [["meter", "first_day", "last_day", "quantity", "unit"]]
DAY = date(2026, 1, 20)
METERS = [["meter", "customer", "rate", "base_load"]]


def same_facts(one, other):
    return all(lines(one, table) == lines(other, table) for table in TABLES)


def test_a_workbook_with_a_sheet_for_each_table_equals_the_folder():
    sheets = {"Read me": [["Exported for January"]]}
    sheets |= {path.stem.title(): typed_rows(path.read_text()) for path in CASE.iterdir()}
    intake = read_files([("january.xlsx", workbook(sheets))], BOOK)
    assert same_facts(intake, read_folder(CASE, BOOK))
    assert warnings(intake) == []


def test_parquet_files_with_typed_columns_equal_the_folder(tmp_path):
    for path in CASE.iterdir():
        ids = {"meter": pl.String} if "meter" in path.read_text() else {}
        frame = pl.read_csv(path, try_parse_dates=True, schema_overrides=ids)
        frame.write_parquet(tmp_path / f"{path.stem}.parquet")
    assert same_facts(read_folder(tmp_path, BOOK), read_folder(CASE, BOOK))


def test_parquet_keeps_its_zones_and_decimals():
    start = pl.Series([datetime(2026, 11, 1, 7, tzinfo=UTC)]).dt.convert_time_zone(
        "America/Chicago"
    )
    file = io.BytesIO()
    pl.DataFrame(
        {"meter": "A1", "start": start, "minutes": 60.0, "therms": [Decimal("2.100")]}
    ).write_parquet(file)
    intake = read({"intervals.parquet": file.getvalue()})
    assert lines(intake, "intervals") == ["A1,2026-11-01T07:00:00Z,60,2.1"]


def test_each_sheet_of_a_file_named_for_a_table_is_read_and_cited():
    sheets = {
        "Jan": [*READS, ["A1", DAY, DAY, 0.1 + 0.2, "therm"]],
        "Feb": [
            [],
            [],
            ["", *READS[0]],
            ["", "A1", "2/20/2026", "2/20/2026", 99999999.999, "therm"],
        ],
    }
    reads = read({"Reads.XLSX": workbook(sheets)}).facts.reads
    assert reads.select("quantity", "file", "row").rows() == [
        (3000, "Reads.XLSX [Jan]", 2),
        (999999999990, "Reads.XLSX [Feb]", 4),
    ]


def test_a_tolerance_shown_as_a_percentage_is_not_read_as_its_fraction():
    at = datetime(2026, 1, 20, 9, 59, 59, 996000)  # noqa: DTZ001
    order = ["O", "ofo_economic", "westfield", "", "", "short", (0.05, "0%"), "", "", at, at]
    intake = read(
        {"orders.xlsx": workbook({"Sheet1": [[], *typed_rows(ORDERS), ["", *order][1:]]})}
    )
    assert lines(intake, "orders", "tolerance_pct", "starts_at") == ["5,2026-01-20T16:00:00Z"]


def test_an_id_shown_with_leading_zeros_keeps_them():
    rows = [["", *READS[0]], ["", (12345, "0000000"), DAY, DAY, 1, "therm"]]
    assert lines(read({"reads.xlsx": workbook({"Sheet1": rows})}), "reads", "meter") == ["0012345"]


def test_an_id_shown_with_dashes_keeps_them():
    content = workbook({"Sheet1": [*METERS, [(12345, "000-0000"), "C", "D50"]]})
    assert lines(read({"meters.xlsx": content}), "meters", "meter") == ["001-2345"]


def test_a_cell_merged_over_rows_is_not_an_empty_one():
    def merge(book):
        book.worksheets()[0].merge_range(1, 3, 2, 3, 5)

    content = workbook({"Sheet1": [*METERS, ["M", "C", "D50"], ["N", "C", "D50"]]}, merge)
    assert "row 3, column base_load: is merged" in fault({"meters.xlsx": content})


def test_an_id_that_excel_rounded_is_refused():
    content = workbook({"Sheet1": [*METERS, [1234567890123450000, "C", "D50"]]})
    assert "scientific notation" in fault({"meters.xlsx": content})


def test_rows_that_excel_left_in_one_cell_are_refused_with_the_remedy():
    content = workbook({"Sheet1": [["date,hdd,normal_hdd"], ["2026-01-20,30,35"]]})
    assert "Text to Columns" in fault({"weather.xlsx": content})


@pytest.mark.parametrize(("result", "shown"), [("#REF!", "#REF!"), ("", "#UNCALCULATED!")])
def test_a_failed_formula_is_not_an_empty_cell(result, shown):
    def add_formula(book):
        book.worksheets()[0].write_formula(1, 3, "=Z9/2", None, result)

    content = workbook({"Sheet1": [*METERS, ["M", "C", "D50"]]}, add_formula)
    assert f"row 2, column base_load: '{shown}'" in fault({"meters.xlsx": content})


def test_days_are_counted_from_1904_where_the_workbook_says_so():
    rows = [*READS, ["A1", DAY, 46042 - 1462, 1, "therm"]]
    intake = read({"reads.xlsx": workbook({"Sheet1": rows}, date_1904=True)})
    assert lines(intake, "reads", "first_day", "last_day") == ["2026-01-20,2026-01-20"]


def test_dates_that_excel_half_converted_are_refused():
    rows = [["date", "price"], [date(2026, 12, 1), 3], ["13/01/2026", 3]]
    assert "ambiguous" in fault({"prices.xlsx": workbook({"Sheet1": rows})})


def test_the_files_name_counts_where_a_sheets_own_does_not_fit():
    content = workbook({"Meters": [*READS, ["A1", DAY, DAY, 1, "therm"]]})
    assert lines(read({"reads.xlsx": content}), "reads", "quantity") == ["1"]


def test_hidden_and_unknown_sheets_are_mentioned():
    sheets = {"Data": [*READS, ["A1", DAY, DAY, 1, "therm"]], "Old": READS, "Pivot": [["a", "b"]]}
    intake = read({"reads.xlsx": workbook(sheets, lambda book: book.worksheets()[1].hide())})
    assert [each.split(":")[0] for each in warnings(intake)] == [
        "reads.xlsx [Old]",
        "reads.xlsx [Pivot]",
    ]


def test_a_stray_cell_far_out_is_refused_before_the_sheet_is_loaded():
    content = workbook({"S": READS}, lambda book: book.worksheets()[0].write(1_000_000, 400, 1))
    assert "stray cell" in fault({"reads.xlsx": content})


def test_a_long_text_in_many_cells_is_refused_before_it_is_copied_into_each():
    content = workbook({"S": [*READS, *[["x" * 32_000] * 100] * 350]})
    assert "repeats text past the limit" in fault({"reads.xlsx": content})


def test_a_workbook_that_unzips_enormously_is_refused():
    file = io.BytesIO(workbook({"S": READS}))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 20_000_000)
    assert "200 times its size" in fault({"reads.xlsx": file.getvalue()})


@pytest.mark.parametrize("name", ["reads.xlsx", "reads.parquet"])
def test_a_file_that_is_cut_short_is_refused(name):
    content = workbook({"S": READS})[:900] if name.endswith("xlsx") else b"PAR1" + bytes(40)
    assert "is damaged" in fault({name: content})
