"""Meter data as it is measured: registers, Green Button, downloads and temperatures."""

import pytest

from tests.support.intake import fault, green_button, lines, read, warnings

REGISTERS = "meter,date,reading,dials,unit,event,serial\n"
PAIRS = (
    "Meter,From,To,Previous Read,Current Read,Dials,Multiplier,Pressure Factor,Unit,Btu Factor\n"
)
NEW_YEAR = 1767225600  # 2026-01-01T00:00Z
DAY = 86_400


def periods(intake):
    return lines(intake, "reads", "first_day", "last_day", "quantity")


def readings(*rows):
    return REGISTERS + "".join(
        f"A1,2026-01-{day},{value},5,therm,{rest}\n" for day, value, rest in rows
    )


def test_a_reading_closes_its_date_and_the_next_period_starts_the_day_after():
    intake = read(registers=readings((31, 130, ""), (10, 100, ""), (20, 110, "")))
    assert periods(intake) == ["2026-01-11,2026-01-20,10", "2026-01-21,2026-01-31,20"]


def test_the_reading_before_may_be_in_another_file():
    intake = read(
        {"registers-1.csv": readings((10, 100, "")), "registers-2.csv": readings((20, 110, ""))}
    )
    assert periods(intake) == ["2026-01-11,2026-01-20,10"]


def test_multiplier_and_pressure_scale_the_volume_and_the_btu_factor_stays_beside_it():
    intake = read(reads=PAIRS + "A1,2026-01-01,2026-01-31,9990,15,4,10,1.1205,CCF,1037")
    assert lines(intake, "reads", "quantity", "unit", "btu_factor") == ["280.125,ccf,1.037"]


@pytest.mark.parametrize(
    "marks", [("", "removed", "installed", ""), (",old", ",old", ",new", ",new")]
)
@pytest.mark.parametrize("days", [(10, 20, 20, 31), (10, 31, 31, 31), (10, 10, 10, 31)])
def test_an_exchange_adds_both_meters_gas_in_any_row_order(marks, days):
    values = (550, 550 if days[1] == 10 else 553, 0, 7 if days[1] == 10 else 4)
    if days[3] == days[2]:
        values = (550, 557, 0, 0)
    rows = list(zip(days, values, marks, strict=True))
    for order in (rows, rows[::-1]):
        assert read(registers=readings(*order)).facts.reads["quantity"].sum() == 70_000


def test_two_rows_of_one_period_are_an_exchange_unless_they_are_rivals():
    row = "A1,2026-01-01,2026-01-31,{},{},5,,,therm,\n"
    old = PAIRS + row.format(550, 553)
    assert periods(read(reads=old + row.format(0, 4))) == ["2026-01-01,2026-01-31,7"]
    assert "two values" in fault(reads=old + row.format(550, 554))


def test_an_exchange_with_no_first_reading_leaves_a_gap_and_a_warning():
    intake = read(registers=readings((10, 550, ",old"), (20, 900, ",new"), (31, 910, ",new")))
    assert periods(intake) == ["2026-01-21,2026-01-31,10"]
    assert "no pair of readings covers 2026-01-11 to 2026-01-20" in warnings(intake)[0]


def test_a_rollover_is_not_assumed_without_dials():
    intake = read(
        registers="meter,date,reading,unit\nA1,2026-01-10,99990,therm\nA1,2026-01-20,15,therm"
    )
    assert periods(intake) == []
    assert "without dials" in warnings(intake)[0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [([(10, 5, ""), (10, 6, "")], "two values"), ([(10, 123456, "")], "does not fit on 5 dials")],
)
def test_readings_that_contradict_are_refused(rows, cause):
    assert cause in fault(registers=readings(*rows))


def test_green_button_days_end_before_the_next_start_whatever_the_clock_change():
    feed = green_button(
        [(NEW_YEAR, 31 * DAY + 3600, 5000), (NEW_YEAR + 31 * DAY, 28 * DAY - 3600, 6000)]
    )
    assert periods(read({"download.xml": feed})) == [
        "2026-01-01,2026-01-31,5",
        "2026-02-01,2026-02-28,6",
    ]


def test_green_button_electricity_is_left_out_and_each_gas_point_is_a_meter():
    feeds = [
        green_button([(NEW_YEAR, 3600, 1000)]),
        green_button([(NEW_YEAR, 3600, 9)], unit="72", service="0", point="E"),
        green_button([(NEW_YEAR, 3600, 2)], power="1", point="0012345"),
    ]
    feed = (
        "<feed>"
        + "".join(each.split("\n", 1)[1].replace("</feed>", "") for each in feeds)
        + "</feed>"
    )
    intake = read({"download.xml": feed})
    assert lines(intake, "intervals", "meter", "therms") == ["0012345,20", "A1,1"]
    assert "were left out" in warnings(intake)[0]


def test_green_button_cubic_feet_need_a_factor_from_a_mapping():
    files = {"download.xml": green_button([(NEW_YEAR, 3600, 1000)], unit="119", power="0")}
    assert "needs its Btu factor" in fault(files)
    files["mappings.toml"] = '[[mapping]]\nfiles = "*.xml"\nvalues.btu_factor = 1.037'
    assert lines(read(files), "intervals", "therms") == ["10.37"]


@pytest.mark.parametrize(
    ("feed", "cause"),
    [
        (green_button([(NEW_YEAR, 3600, 1)], unit=""), "gives no unit"),
        (green_button([(NEW_YEAR, 3600, 1)], unit="42"), "unit code '42'"),
        (green_button([(NEW_YEAR, 3600, 1)], service="0"), "no gas readings"),
        (green_button([(NEW_YEAR, 3600, "")]), "is empty"),
        (green_button([("1.5", 3600, 1)]), "whole seconds"),
        (green_button([(NEW_YEAR, 3600, 1)], point="Z9"), "no meter is listed as 'Z9'"),
        (green_button([(NEW_YEAR, 3600, 1)])[:-20], "not well-formed"),
        ('<!DOCTYPE feed [<!ENTITY a "aaaa">]><feed>&a;</feed>', "DOCTYPE"),
        ("<feed>" + "<a>" * 100, "nests deeper"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_feed_that_cannot_be_read_rightly_is_refused_with_the_cause(feed, cause):
    assert cause in fault({"download.xml": feed})


def test_a_download_takes_its_meter_from_its_title_rows_or_its_name():
    bills = "End Date,Days In Bill,Usage (CCF),Usage (Therms)\n1/31/2026,31,10,11\n"
    assert lines(read({"reads-0012345.csv": bills}), "reads")[0].startswith(
        "0012345,2026-01-01,2026-01-31,11,therm"
    )
    assert lines(read({"gas.csv": "Account Number,A1\n\n" + bills}), "reads", "meter") == ["A1"]
    assert "put the meter in the file's name" in fault({"gas.csv": bills})


@pytest.mark.parametrize(
    "dates",
    [["1/1/2026,2/1/2026", "2/1/2026,3/1/2026"], ["1/1/2026,1/31/2026", "2/1/2026,2/28/2026"]],
)
def test_portfolio_manager_bills_may_or_may_not_share_their_boundary(dates):
    header = (
        "Portfolio Manager Meter ID,Meter Name,Meter Type,"
        "Start Date,End Date,Usage/Quantity,Usage Units\n"
    )
    text = header + "".join(
        f"A1,Boiler,Natural Gas,{each},500,kBtu (thousand Btu)\n" for each in dates
    )
    assert periods(read({"export.csv": text})) == [
        "2026-01-01,2026-01-31,5",
        "2026-02-01,2026-02-28,5",
    ]


def test_degree_days_come_from_the_mean_or_from_the_extremes():
    text = (
        "date,tavg,tmin,tmax,normal_min,normal_max\n"
        "2026-01-20,30,10,20,20,35\n2026-01-21,,-5,10,60,80"
    )
    assert lines(read(weather=text), "weather") == ["2026-01-20,35,37.5", "2026-01-21,62.5,0"]


def test_a_total_over_several_fuels_is_not_held_against_the_gas():
    intake = read(
        reads="Meter,Type,Start Date,End Date,Usage,Units,Cost\n"
        "A1,Natural gas,2026-01-01,2026-01-31,5,therms,9\n"
        "A1,Electric,2026-01-01,2026-01-31,70,kWh,9\n,,,,75,,18"
    )
    assert lines(intake, "reads", "quantity") == ["5"]
