from dataclasses import replace
from datetime import date, timedelta

import pytest

from tests.support.intake import DELIVERIES, INTERVALS, ORDERS, READS, listed, read, warnings

VARIED = [100, 110, 95, 120, 105, 98, 115, 102]


def daily(quantities, meter="A1", start=0):
    days = (date(2026, 1, 1) + timedelta(days=start + n) for n in range(len(quantities)))
    return "".join(f"{meter},{d},{d},{q},therm,\n" for d, q in zip(days, quantities, strict=True))


@pytest.mark.parametrize(
    ("quantities", "row", "question"),
    [
        ([*VARIED, 4000, *VARIED], 10, "is it a spike?"),
        ([*VARIED, 1020, *VARIED], 10, "tenfold slip"),
        ([*VARIED, 10, 11, 9.5], 10, "is it a tenfold slip of units?"),
        ([*VARIED, *[0] * 7], 16, "no gas from 2026-01-09 to 2026-01-15"),
        ([*VARIED, *[77] * 7, 100], 16, "the same 77 therms a day from 2026-01-09 to 2026-01-15"),
    ],
)
def test_unlikely_usage_gets_one_warning_that_names_its_row(quantities, row, question):
    (warning,) = warnings(read(reads=READS + daily(quantities)))
    assert warning.startswith(f"A1: reads.csv, row {row}: ")
    assert question in warning


@pytest.mark.parametrize(
    "quantities",
    [
        [100] * 31,
        [0] * 31,
        [1000, 1100, 990, 1050, 1010, 100, 105] * 4,
        [*VARIED, 0, 0, *VARIED],
        [0.01, 0.5],
    ],
    ids=["steady", "idle", "closed at weekends", "a short shutdown", "a pilot light"],
)
def test_ordinary_patterns_get_no_warning(quantities):
    assert warnings(read(reads=READS + daily(quantities))) == []


def test_meters_are_not_compared_with_each_other():
    assert warnings(read(reads=READS + daily(VARIED, "0012345") + daily([0] * 9))) == []


def test_cycle_reads_are_compared_by_the_day_and_in_therms():
    text = READS + "A1,2025-11-01,2025-12-30,6000,therm,\nA1,2025-12-31,2026-01-05,60,dth,\n"
    assert warnings(read(reads=text)) == []
    assert "tenfold" in warnings(read(reads=text + "A1,2026-01-06,2026-01-31,2600,dth,"))[0]


def test_a_new_read_is_compared_with_the_stored_ones():
    known = replace(listed(), reads=read(reads=READS + daily(VARIED)).facts.reads)
    assert "spike" in warnings(read(known=known, reads=READS + daily([5000], start=8)))[0]


def test_intervals_are_judged_by_the_day():
    hours = [
        f"A1,2026-01-{day:02}T{hour:02}:00Z,60,{hour % 2 * (500 if day == 6 else 50 + day)}\n"
        for day in range(1, 10)
        for hour in range(24)
    ]
    (warning,) = warnings(read(intervals=INTERVALS + "".join(hours)))
    assert "from 2026-01-06" in warning and "tenfold" in warning


def test_a_delivery_ten_times_its_nomination_is_questioned():
    intake = read(
        nominations=DELIVERIES + "W1,2026-01-01,P,200",
        deliveries=DELIVERIES + "W1,2026-01-01,P,2000",
    )
    assert "tenfold" in warnings(intake)[0]


def test_two_spellings_of_a_point_are_questioned():
    intake = read(nominations=DELIVERIES + "W1,2026-01-01,PEPL,200\nW1,2026-01-01,Pepl.,200")
    assert warnings(intake) == ["W1: PEPL and Pepl. count as different points; are they one?"]


def test_a_tolerance_written_as_a_fraction_is_questioned():
    order = "O,ofo_economic,westfield,,,short,0.05,,,2026-01-22T10:00Z,2026-01-23T10:00Z"
    assert "five percent is written 5" in warnings(read(orders=ORDERS + order))[0]
