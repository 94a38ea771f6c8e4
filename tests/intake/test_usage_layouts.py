"""Reads and register readings as billing and metering systems export them."""

import pytest

from tests.support.intake import fault, lines, mapped, read, warnings

BILL = "A1,2026-01-01,2026-01-31"
HEAD = "Meter,From,Thru,Therms"


def periods(intake):
    return [
        line.replace("2026-01-", "")
        for line in lines(intake, "reads", "first_day", "last_day", "quantity")
    ]


def daily_readings(*values, dials=5):
    rows = (f"\nA1,2026-01-{day:02},{value},{dials},therm" for day, value in enumerate(values, 1))
    return "meter,date,reading,dials,unit" + "".join(rows)


@pytest.mark.parametrize(
    ("column", "cell", "basis"),
    [
        ("Comments", "Estimated - no access", "estimated"),
        ("Remarks", "EST - no access", "estimated"),
        ("Read Code", "E", "estimated"),
        ("Est?", "Y", "estimated"),
        ("Quality", "Interpolated", "estimated"),
        ("Status", "EST", "estimated"),
        ("Actual?", "N", "estimated"),
        ("Remarks", "no access; usage est.", "estimated"),
        ("Notes", "not estimated", "measured"),
        ("Estimated Cost", "1", "measured"),
        ("Customer", "Real Estate Co", "measured"),
    ],
)
def test_a_word_of_estimate_is_obeyed_in_any_column(column, cell, basis):
    assert lines(read(reads=f"{HEAD},{column}\n{BILL},5,{cell}"), "reads", "basis") == [basis]


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("Meter Multiplier", "10"),
        ("PF", "1.12"),
        ("Delivery Pressure (psig)", "2"),
        ("Corrected Volume", "1120"),
        ("Adjusted CCF", "1120"),
        ("Notes", "replaces an estimate"),
    ],
)
def test_a_column_that_may_change_a_volume_is_asked_about(column, cell):
    text = f"Meter,From,Thru,Usage (CCF),BTU Factor,{column}\n{BILL},1000,1.037,{cell}"
    assert f"column {column}: " in fault(reads=text)
    assert periods(read(mapped(f'ignore = ["{column}"]', reads=text))) == ["01,31,1000"]


def test_factors_that_change_nothing_are_harmless():
    header = "Meter,From,Thru,CCF,BTU Factor,Multiplier,Load Factor,Rate ($/ccf),Uncorrected CCF"
    assert periods(read(reads=f"{header}\n{BILL},1000,1.037,1.00,0.85,1.25,900")) == ["01,31,1000"]


def test_a_factor_and_rounding_round_once():
    assert periods(read(mapped("round = true", reads=f"{HEAD}\n{BILL},1.00045"))) == ["01,31,1"]
    assert periods(read(mapped("factor = 0.5", reads=f"{HEAD}\n{BILL},2.001"))) == ["01,31,1.001"]
    assert periods(read(mapped("factor = 10", reads=daily_readings(5, 7)))) == ["02,02,20"]


@pytest.mark.parametrize(
    "rows",
    [
        "500,Original -500,Cancel 450,Rebill",
        "450,Rebill (500),Cancel 500,Original",
        "500,Bill 500,CXL 450,Bill",
        "500,Cancelled 450,Billed",
        "500,Billed 500,Cancelled 450,Rebilled",
        "450,Original 450-,Reversal 450,Rebill",
        "500, -500, 450,",
        "500,Original 450,Rebill",
        "-500,Cancel 450,Rebill",
    ],
)
def test_a_cancelled_bill_gives_way_to_its_rebill(rows):
    intake = read(reads=f"{HEAD},Bill Type" + "".join(f"\n{BILL},{row}" for row in rows.split()))
    assert periods(intake) == ["01,31,450"]
    assert "were left out" in warnings(intake)[0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("500,Billed -50,Adjustment", "is negative"),
        ("500,Billed 500,Cancelled", "does the earlier row"),
    ],
)
def test_a_cancellation_that_is_in_doubt_is_refused(rows, cause):
    assert cause in fault(reads=f"{HEAD},Type" + "".join(f"\n{BILL},{row}" for row in rows.split()))


@pytest.mark.parametrize(
    "text",
    [
        "Account,Billing Period,Usage (therms)\nA1,January 2026,5\nA1,February 2026,6",
        "Meter,Year,Month,Therms,Days\nA1,2026,1,5,31\nA1,2026,Feb,6,28",
        "Meter,Month,Therms\nA1,2026-01-01,5\nA1,2026-02-01,6",
        "Usage in therms\nMeter,Jan-26,Feb-26,Total\nA1,5,6,11",
        "2026 therms by month\nMeter,Jan,Feb,Total therms\nA1,5,6,11",
    ],
)
def test_one_row_or_column_a_month(text):
    assert periods(read(reads=text)) == ["01,31,5", "2026-02-01,2026-02-28,6"]


def test_a_bill_month_that_is_no_calendar_month_is_asked_about():
    assert "calendar months?" in fault(
        reads="Meter,Bill Month,Read Date,Therms\nA1,Jan-26,1/17/2026,5"
    )


def test_notes_in_headers_are_no_units():
    header = (
        "Meter *,Start Date - Required,End Date [mandatory],Usage (Required field),Unit (optional)"
    )
    assert periods(read(reads=f"{header}\n{BILL},5,therms")) == ["01,31,5"]


@pytest.mark.parametrize(
    ("values", "reads"),
    [
        ((88000, 88050, 0, 0, 88200), "02,02,50 03,05,150"),
        ((88000, 88050, 8810, 88150), "02,02,50 03,04,100"),
        ((88000, 88050, 99999, 88150, 88200), "02,02,50 03,04,100 05,05,50"),
        ((88000, 88050, 0, 0), "02,02,50"),
        ((0, 88050, 88100, 88150), "03,03,50 04,04,50"),
        ((88000, 88050, 10, 60), "02,02,50 04,04,50"),
        ((99900, 99910, 99920, 500, 510), "02,02,10 03,03,10 05,05,10"),
        ((99900, 99910, 99920, 500), "02,02,10 03,03,10"),
        ((99900, 99910, 500, 99930), "02,02,10 03,04,20"),
        ((99900, 99950, 0, 50, 0, 150), "02,02,50 03,03,50 04,04,50 05,06,100"),
        ((99880, 99930, 0, 30, 80), None),
    ],
)
def test_a_rollover_must_fit_the_rate_of_use_and_the_next_reading(values, reads):
    intake = read(reads=daily_readings(*values))
    if reads:
        assert periods(intake) == reads.split()
        assert any("row " in warning for warning in warnings(intake))
    else:
        assert intake.facts.reads["quantity"].sum() == 200 * 10**4


def test_a_failed_poll_in_pairs_of_readings_holds_both_of_its_periods():
    pairs = enumerate([(88000, 88050), (88050, 0), (0, 88150), (88150, 88200)], 1)
    rows = "".join(f"\nA1,2026-01-0{n},2026-01-0{n},{a},{b},5,therm" for n, (a, b) in pairs)
    intake = read(
        reads=f"meter,first_day,last_day,previous_reading,current_reading,dials,unit{rows}"
    )
    assert periods(intake) == ["01,01,50", "04,04,50"]


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Read Date,Read Time", ["1/20/2026,9:00 AM", "1/21/2026,8:57 AM", "1/22/2026,9:04 AM"]),
        ("Date", ["2026-01-20T15:00Z", "2026-01-21T15:00Z", "2026-01-22T15:00Z"]),
        ("Date (UTC)", ["2026-01-20 15:00", "2026-01-21 15:00", "2026-01-22 15:00"]),
        ("Timestamp", ["2026-01-19 23:59", "2026-01-20 23:59", "2026-01-21 23:59"]),
        ("Date,Time", ["2026-01-20,00:00", "2026-01-21,00:00", "2026-01-22,00:00"]),
    ],
)
def test_a_timed_reading_closes_the_gas_day_that_ends_nearest(header, times):
    rows = "".join(f"\nA1,{time},{100 * n * n},therm" for n, time in enumerate(times, 1))
    assert periods(read(reads=f"Meter,{header},Reading,Unit{rows}")) == ["20,20,300", "21,21,500"]


def test_hourly_readings_give_only_whole_gas_days():
    rows = "".join(f"\nA1,2026-01-{20 + n // 24} {n % 24}:00,{n + 1},therm" for n in range(48))
    assert periods(read(reads=f"Meter,Date,Reading,Unit{rows}")) == ["20,20,24"]


@pytest.mark.parametrize("header", [f"Usage below is estimated\n{HEAD}", f"{HEAD} (estimated)"])
def test_a_title_or_header_may_say_that_all_is_estimated(header):
    assert lines(read(reads=f"{header}\n{BILL},5"), "reads", "basis") == ["estimated"]


def test_a_title_may_give_the_time_of_all_readings():
    assert periods(read(reads=f"Readings are taken at 9 AM\n{daily_readings(5, 7)}")) == ["01,01,2"]


@pytest.mark.parametrize(
    "text",
    [
        "meter,date,reading,unit,basis\nA1,2026-01-01,10,therm,\nA1,2026-01-02,11,therm,E\n"
        "A1,2026-01-03,13,therm,\nA1,2026-01-04,16,therm,",
        "meter,first_day,last_day,previous_reading,current_reading,unit,basis\n"
        "A1,2026-01-04,2026-01-04,13,16,therm,\nA1,2026-01-03,2026-01-03,11,13,therm,actual\n"
        "A1,2026-01-02,2026-01-02,10,11,therm,E",
    ],
    ids=["readings", "pairs"],
)
def test_both_periods_beside_an_estimated_reading_are_estimated(text):
    reads = lines(read(reads=text), "reads", "quantity", "basis")
    assert reads == ["1,estimated", "2,estimated", "3,measured"]
