"""Headers as billing systems write them, and the neighbours that must not be taken for them."""

import pytest

from tests.support.intake import fault, faults, lines, read, warnings

JANUARY = "A1,2026-01-01,2026-01-31"


@pytest.mark.parametrize(
    "header",
    [
        "Gas Meter Ref,Billing Period Start Date,Billing Period End Date,Total Usage Qty,U/M",
        "MTR_NBR,SVC_BEG_DT,SVC_END_DT,BILLED_VOL,UOM",
        "\u00ef\u00bb\u00bfmeter,first_day,last_day,quantity,unit",
    ],
)
def test_a_name_is_found_among_idle_words_and_abbreviations(header):
    intake = read(reads=f"{header}\n{JANUARY},310,therm")
    assert lines(intake, "reads", "meter", "first_day", "last_day", "quantity") == [
        f"{JANUARY},310"
    ]


@pytest.mark.parametrize("other", ["Usage per Day", "Daily Usage", "Billed Amount", "Amount"])
def test_a_daily_average_or_dollars_are_not_taken_for_a_periods_gas(other):
    intake = read(reads=f"Meter,From,To,{other},Therms,Unit\n{JANUARY},10,310,therm")
    assert lines(intake, "reads", "quantity") == ["310"]


def test_a_daily_average_alone_is_not_a_periods_gas():
    assert "column quantity" in faults(reads=f"Meter,From,To,Therms/Day\n{JANUARY},10")[0]


def test_gas_a_day_is_read_where_a_row_is_a_day():
    intake = read(deliveries="Pool,Flow Dt,Loc,Total Amount,MMBtu/d\nW1,2026-01-20,P,900,300")
    assert lines(intake, "deliveries", "dth") == ["300"]


def test_a_registers_value_is_not_taken_for_usage():
    assert faults(reads="Meter,Date,Read Value,Unit\nA1,2026-01-20,5000,therm")


def test_an_end_that_is_headed_exclusive_is_left_out():
    intake = read(enrollments="meter,group,start,End (exclusive)\nA1,W1,2025-04-01,2026-02-01")
    assert lines(intake, "enrollments", "last_day") == ["2026-01-31"]


def test_a_name_in_brackets_tells_two_columns_apart():
    intake = read(weather="Date,HDD (normal),HDD (actual)\n2026-01-20,35,30")
    assert lines(intake, "weather") == ["2026-01-20,30,35"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Start (UTC-5),Interval", "2026-07-20 15:00,60"),
        ("Start (America/New_York),Minutes", "2026-07-20 16:00,60"),
        ("Start,Minutes,Time Zone", "2026-07-20 16:00,60,Eastern"),
        ("Start,Minutes,TZ", "2026-07-20 16:00,60,(UTC-05:00) Eastern Time (US & Canada)"),
        ("Start,Minutes,Zone", "2026-07-20 20:00,60,UTC"),
        ("Start,Minutes,UTC Offset", "2026-07-20 16:00,60,-04:00"),
        ("Start,Minutes,Time Zone", "2026-07-20 20:00Z,60,EDT"),
        ("Date,Start Time,End Time", "7/20/2026,3:00 PM,3:59 PM"),
    ],
)
def test_a_time_takes_its_date_and_zone_from_its_header_or_its_row(header, cells):
    intake = read(intervals=f"Meter,{header},Therms\nA1,{cells},1")
    assert lines(intake, "intervals") == ["A1,2026-07-20T20:00:00Z,60,1"]


def test_an_interval_that_ends_at_midnight_ends_the_next_day():
    intake = read(intervals="Meter,Date,Start Time,End Time,Therms\nA1,1/20/2026,23:00,0:00,1")
    assert lines(intake, "intervals") == ["A1,2026-01-21T05:00:00Z,60,1"]


def test_a_zone_of_the_gas_system_is_not_a_time_zone():
    intake = read(intervals="Meter,Zone,Start,Minutes,Therms\nA1,Eastern,2026-07-20 15:00,60,1")
    assert lines(intake, "intervals", "start") == ["2026-07-20T20:00:00Z"]
    assert "'Zone' was not read" in warnings(intake)[0]


def test_an_intervals_number_is_not_its_length():
    text = "Meter,Start,Interval,Therms\nA1,2026-07-20 15:00,16,1"
    assert "not its length" in fault(intervals=text)


def test_a_price_is_refused_in_any_unit_but_dollars_a_dekatherm():
    prices = "Date,Price,Unit\n2026-01-20,3,{}"
    assert lines(read(prices=prices.format("USD per MMBtu")), "prices", "price") == ["3"]
    for unit in ("$/therm", "\u00a2/Dth", "\u20ac/MMBtu"):
        assert "is not $/Dth" in fault(prices=prices.format(unit))


def test_a_trailer_record_is_mentioned_and_not_read():
    intake = read(deliveries="group,gas_day,point,dth\nW1,2026-01-20,P,5\nRecord count,1")
    assert lines(intake, "deliveries", "dth") == ["5"]
    assert "taken for a note" in warnings(intake)[0]


@pytest.mark.parametrize(
    ("title", "header", "dth"),
    [
        ("All volumes in therms", "Volume", "5"),
        ("Units:,Therms", "Volume", "5"),
        ("Deliveries (therms)", "Quantity", "5"),
        ("Volumes in therms", "Dth", "50"),
        ("Therm Gas Co. in January (c) 2026", "Volume", "50"),
    ],
)
def test_a_title_gives_the_unit_that_a_header_leaves_out(title, header, dth):
    intake = read(deliveries=f"{title}\nGroup,Gas Day,Point,{header}\nW1,2026-01-20,P,50")
    assert lines(intake, "deliveries", "dth") == [dth]


@pytest.mark.parametrize("title", ["In thousands of Dth", "Units: Mcf", "In therms or in Dth"])
def test_a_title_with_a_unit_that_cannot_be_used_is_not_passed_over(title):
    assert faults(deliveries=f"{title}\nGroup,Gas Day,Point,Volume\nW1,2026-01-20,P,50")


def test_a_title_in_thousands_is_not_passed_over_for_a_column_named_dth():
    text = "All quantities in thousands of Dth\ngroup,gas_day,point,dth\nW1,2026-01-20,P,50"
    assert "is in thousands" in fault(deliveries=text)


def test_a_title_that_prices_a_therm_is_refused():
    assert "names therm" in fault(prices="Prices in $/therm\nDate,Price\n2026-01-20,0.3")


@pytest.mark.parametrize(
    ("title", "hour"),
    [("All times are UTC", 15), ("Time zone:,Eastern", 20), ("Run at 08:00 UTC", 21)],
)
def test_a_title_gives_the_zone_of_the_times_below(title, hour):
    intake = read(intervals=f"{title}\nMeter,Start,Minutes,Therms\nA1,2026-01-20 15:00,60,1")
    assert lines(intake, "intervals", "start") == [f"2026-01-20T{hour}:00:00Z"]


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("reads", f"Meter,From,To,Usage (therms/day)\n{JANUARY},10"),
        ("intervals", "Meter,Start,Minutes,Usage (therms per hour)\nA1,2026-01-20 15:00,15,4"),
        ("meters", "Meter,Customer,Rate,Base Load (therms/month)\nM,Mill,D50,300"),
    ],
)
def test_gas_for_another_length_of_time_is_refused(table, text):
    assert "is gas per" in fault({table: text})


def test_a_change_of_price_is_not_the_price():
    assert "column price" in fault(prices="Date,Price Change\n2026-01-20,0.1")


def test_a_normal_beside_temperatures_is_not_taken_for_degree_days():
    assert "could be a temperature" in fault(weather="Date,Temp,Normal\n2026-01-20,20,28")


def test_a_period_starts_the_day_after_the_prior_read():
    header = "Meter,Prior Read Date,Current Read Date,Usage,UOM"
    intake = read(reads=f"{header}\nA1,12/31/2025,1/31/2026,310,TH")
    assert lines(intake, "reads", "meter", "first_day", "last_day", "quantity") == [
        f"{JANUARY},310"
    ]


@pytest.mark.parametrize(
    ("times", "minutes"),
    [
        ("3/8/2026 01:00,3/8/2026 03:00", "60"),
        ("3/8/2026 01:00,3/8/2026 02:00", "60"),
        ("3/8/2026 00:00,3/8/2026 23:59", "1380"),
        ("10/31/2026 09:00,11/1/2026 09:00", "1500"),
    ],
)
def test_an_interval_across_a_clock_change_has_its_true_length(times, minutes):
    intake = read(intervals=f"Meter,Start,End,Therms\nA1,{times},1")
    assert lines(intake, "intervals", "minutes") == [minutes]


def test_page_numbers_and_repeated_headers_are_skipped():
    page = "group,gas_day,point,dth\nW1,2026-01-2{0},P,{0}\nPage {0} of 2\n"
    intake = read(deliveries="\f".join(map(page.format, (1, 2))))
    assert lines(intake, "deliveries", "dth") == ["1", "2"]
