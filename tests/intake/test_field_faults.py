"""Kinds of fault that users of metering and billing software have met."""

from datetime import date, timedelta

import pytest

from balancing.rules.usage.daily import to_therms
from tests.support.cli import citygate, rows
from tests.support.intake import (
    BOOK,
    DELIVERIES,
    GROUPS,
    INTERVALS,
    READS,
    fault,
    green_button,
    lines,
    read,
    warnings,
)

CLOCK = BOOK.tariffs["westfield"].clock


def registers(*readings):
    return "meter,date,reading,event,dials,unit\n" + "".join(
        f"A1,2026-01-{r},5,therm\n" for r in readings
    )


def therms(intake):
    return to_therms(intake.facts.reads).to_list()


def daily_usage(folder, first_day, last_day, therms_at):
    """Settles hourly intervals of one meter from the start of a month, as of `last_day`."""
    hours = range((CLOCK.end(last_day) - CLOCK.start(first_day)) // timedelta(hours=1))
    starts = [CLOCK.start(first_day) + timedelta(hours=hour) for hour in hours]
    days = [first_day + timedelta(days=n) for n in range((last_day - first_day).days + 1)]
    flows = DELIVERIES + "".join(f"W1,{day},P,240\n" for day in days)
    files = {
        "groups": GROUPS,
        "meters": "meter,customer,rate\nA1,Mill,D50",
        "enrollments": "meter,group,first_day\nA1,W1,2025-01-01",
        "nominations": flows,
        "deliveries": flows,
        "prices": "date,price\n" + "".join(f"{day},3\n" for day in days),
        "intervals": INTERVALS
        + "".join(f"A1,{CLOCK.local(s).isoformat()},60,{therms_at(s)}\n" for s in starts),
    }
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    citygate(
        "settle",
        folder,
        "--month",
        f"{first_day:%Y-%m}",
        "--as-of",
        last_day,
        "--out",
        folder / "out",
    )
    positions = rows(folder / "out" / "positions.csv")
    return {row["gas_day"]: row["usage_dth"] for row in positions if row["group"] == "W1"}


def test_an_hour_early_on_a_utc_day_belongs_to_the_gas_day_before(tmp_path):
    usage = daily_usage(
        tmp_path,
        date(2026, 1, 1),
        date(2026, 1, 31),
        lambda s: 70 * (f"{s:%m-%d %H}" == "02-01 14"),
    )
    assert {day: dth for day, dth in usage.items() if dth != "0"} == {"2026-01-31": "7"}


@pytest.mark.parametrize(("day", "dth"), [(date(2026, 10, 31), "250"), (date(2026, 3, 7), "230")])
def test_no_hour_is_lost_or_added_at_a_clock_change(tmp_path, day, dth):
    assert daily_usage(tmp_path, day.replace(day=1), day, lambda _: 100)[str(day)] == dth


def test_dials_roll_over():
    assert therms(read(registers=registers("10,99990,", "20,00015,"))) == [25_000]


def test_an_exchange_counts_the_gas_of_both_meters():
    text = registers("10,550,", "15,553,removed", "15,0,installed", "20,4,")
    assert sum(therms(read(registers=text))) == 7_000


def test_a_reading_that_steps_back_is_flagged_and_not_a_whole_turn():
    intake = read(registers=registers("10,5000,", "20,4999,"))
    assert therms(intake) == []
    assert "A1: registers.csv, row 3: the register went backwards" in warnings(intake)[0]


def test_mcf_and_ccf_agree_and_a_factor_may_be_btu_per_cubic_foot():
    volumes = ["100,Mcf,1.037", '"1,000",ccf,1.037', "1000,ccf,1037"]
    text = "".join(f"A1,2026-01-1{n},2026-01-1{n},{each}\n" for n, each in enumerate(volumes))
    assert therms(read(reads=READS + text)) == [1_037_000] * 3


@pytest.mark.parametrize("factor", ["", "10.37", "103700"])
def test_a_volume_with_no_usable_factor_is_refused(factor):
    assert "column btu_factor" in fault(reads=f"{READS}A1,2026-01-01,2026-01-01,100,mcf,{factor}")


def test_green_button_values_take_their_multiplier():
    intake = read({"usage.xml": green_button([(1767225600, 3600, 12345)], unit="169", power="-3")})
    assert lines(intake, "intervals", "therms") == ["12.345"]


def test_an_empty_price_is_none_and_a_zero_is_a_price():
    prices = read(prices="date,price\n2026-01-02,3.00\n2026-01-03,\n2026-01-05,0.00").facts.prices
    assert prices["price"].to_list() == [3_000_000, None, 0]


@pytest.mark.parametrize("blank", [" ", "N/A"])
def test_padding_breaks_no_match(blank):
    intake = read(reads=f"{READS} A1 ,2026-01-01,2026-01-01,5,therm,{blank}")
    assert lines(intake, "reads", "meter", "btu_factor") == ["A1,"]


@pytest.mark.parametrize("damaged", ["12345", "1.23E+04", "12345.0"])
def test_an_id_that_excel_damaged_is_a_fault_that_names_the_likely_meter(damaged):
    found = fault(reads=f"{READS}{damaged},2026-01-01,2026-01-01,5,therm,")
    assert found.startswith("reads.csv, row 2, column meter")
    assert "likely '0012345'" in found and "Excel" in found


def test_a_damaged_id_is_refused_in_the_list_of_meters_too():
    assert "Excel" in fault(meters="meter,customer,rate\n1.23457E+11,Mill,D50")
