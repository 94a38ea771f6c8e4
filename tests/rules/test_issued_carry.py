from datetime import date

import polars as pl
import pytest

from balancing.gasday import Month
from balancing.intake import read_folder
from balancing.rules.settlement.look_back import first_day_needed
from balancing.rules.settlement.month_inputs import MonthInputs
from balancing.rules.settlement.settle import settle
from balancing.tariff.files import load_tariffs
from tests.support.month_files import MonthFiles, daily

BOOK = load_tariffs()
JANUARY, FEBRUARY = Month(2026, 1), Month(2026, 2)
ISSUED = pl.DataFrame({"group": ["N1"], "month": [JANUARY.first_day], "carried_out": [-50_000]})


@pytest.fixture
def facts(tmp_path):
    """January is 8 Dth short, within what carries; February is even."""
    both = {"last": "2026-02-28"}
    files = MonthFiles(
        tmp_path,
        groups=["N1,Acme Gas,indiana-north"],
        meters=["M,School,225,1,no,,,"],
        enrollments=["M,N1,2025-01-01,"],
        nominations=daily("N1,{day},P,10", **both),
        deliveries=daily("N1,{day},P,10", **both),
        reads=["M,2026-01-01,2026-01-31,3155.2,therm", "M,2026-02-01,2026-02-28,2777.6,therm"],
        prices=daily("{day},4", **both),
    )
    return read_folder(files.folder, BOOK).facts


def test_a_change_in_an_issued_carry_is_settled_at_the_average(facts):
    result = settle(facts, BOOK, JANUARY, issued_carry=ISSUED)

    assert result.statements.select("code", "quantity", "amount").rows() == [
        ("carry_correction", 30_000, 1200)
    ]
    assert result.balances.select("cashed_out", "carried_out").row(0) == (-30_000, -50_000)


def test_the_next_month_opens_with_the_carry_as_issued(facts):
    assert settle(facts, BOOK, FEBRUARY).balances["carried_in"].item() == -80_000
    assert (
        settle(facts, BOOK, FEBRUARY, issued_carry=ISSUED).balances["carried_in"].item() == -50_000
    )


def test_an_issued_month_need_not_be_read_again(facts):
    def first_day(carry):
        return first_day_needed(MonthInputs(facts, BOOK, FEBRUARY, None, carry, False, True, None))

    assert first_day(ISSUED.clear()) == date(2026, 1, 1)
    assert first_day(ISSUED) == date(2026, 2, 1)
