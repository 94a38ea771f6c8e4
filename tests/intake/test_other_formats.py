"""The other kinds of workbook, and files that would expand far past their size."""

import io
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl
import pytest

from balancing.errors import BadInput
from balancing.intake import Source
from balancing.intake.parse.live_flows import read_flows
from tests.support.intake import fault, lines, read, workbook
from tests.support.other_workbooks import ERROR, ods, xls, xlsb

each_kind = pytest.mark.parametrize("write", [xls, xlsb, partial(xlsb, short=True), ods])
FLOW = {"group": "W1", "gas_day": "2026-01-15", "point": "P", "dth": "5"}


@each_kind
def test_dates_numbers_and_row_numbers_are_as_shown(write):
    rows = [
        ["Prices"],
        [],
        ["Date", "Price"],
        [date(2026, 1, 15), 0.1 + 0.2],
        [date(2026, 1, 16), 4],
    ]
    intake = read({"prices.bin": write(rows)})
    assert lines(intake, "prices", "date", "price") == ["2026-01-15,0.3", "2026-01-16,4"]
    assert intake.facts.prices["row"].to_list() == [4, 5]


@each_kind
def test_an_error_is_not_taken_for_an_empty_cell(write):
    found = fault({"prices.bin": write([["date", "price"], [date(2026, 1, 15), ERROR]])})
    assert "row 2, column price: '#DIV/0!'" in found


@each_kind
def test_a_percentage_is_as_shown(write):
    rows = [["tariff", "month", "imbalance_pct"], ["westfield", "2026-01", ("%", 0.05)]]
    assert lines(read({"system.bin": write(rows)}), "system", "imbalance_pct") == ["5"]


@pytest.mark.parametrize("kind", ["ods", "xls", "xlsb"])
def test_workbooks_that_other_programs_wrote(kind):
    """LibreOffice wrote the first two, and SheetJS the third."""
    path = Path(__file__).parent / "layouts" / f"nominations-across.{kind}"
    rows = lines(read({path.name: path.read_bytes()}), "nominations", "group", "gas_day", "dth")
    assert len(rows) == 6
    assert (rows[0], rows[-1]) == ("W1,2026-01-02,1200.5", "W2,2026-01-04,1700")


def test_a_repeated_cell_is_counted_before_it_is_made():
    cell = '<t:table-cell t:number-columns-repeated="400"><x:p>5</x:p></t:table-cell>'
    bomb = ods(
        [["date", "price"]], f'<t:table-row t:number-rows-repeated="9999999">{cell}</t:table-row>'
    )
    assert "over the limit" in fault({"prices.ods": bomb})


def parquet(count, **cells):
    out = io.BytesIO()
    columns = {name: pl.repeat(value, count) for name, value in (FLOW | cells).items()}
    pl.select(**columns).write_parquet(out, statistics=False)
    return out.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: parquet(2_000_000), "cells a byte"),
        (lambda: parquet(20_000), "limit of 10,000 rows"),
        (lambda: parquet(9_000, point="P" * 100_000), "cell over the limit"),
        (lambda: parquet(1, point="P" * 20_000_000), "expands past the limit"),
        (
            lambda: b"group,gas_day,point,dth\n" + b"W1,2026-01-15,P,5\n" * 20_000,
            "limit of 10,000 rows",
        ),
        (lambda: workbook({"S": [list(FLOW), *[[]] * 20_000, ["W1"]]}), "limit of 10,000 rows"),
    ],
)
def test_a_suppliers_file_is_measured_before_it_is_expanded(content, cause):
    with pytest.raises(BadInput, match=cause):
        read_flows(Source("noms", content()), "nominations")


def test_an_ordinary_parquet_file_of_nominations_is_read():
    assert read_flows(Source("noms", parquet(1)), "nominations")[0]["dth"] == 50_000
