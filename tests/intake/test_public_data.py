"""Public files, against totals that are worked out here in another way."""

import csv
import re
from decimal import Decimal

import openpyxl
import pytest

from balancing.errors import BadInput
from balancing.rules.usage.daily import to_therms
from balancing.services.imports.preparing import convert_files
from tests.support.cli import SHARED, rows
from tests.support.intake import BOOK, lines

DATA = SHARED / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the public data is not here")


def load(name):
    return convert_files([DATA / name], BOOK)


def assert_unbroken(intake, therms, first_day, last_day):
    reads = intake.facts.reads
    assert to_therms(reads).sum() == therms * 1000
    assert (str(reads["first_day"].min()), str(reads["last_day"].max())) == (first_day, last_day)
    for own in reads.partition_by("meter"):
        assert {gap.days for gap in (own["first_day"] - own["last_day"].shift())[1:]} == {1}


def test_the_download_in_utf16_gives_therms_by_end_date_and_days():
    name = "exports/eversource_utf16_tabs.csv"
    bills = csv.DictReader((DATA / name).read_text("utf-16").splitlines(), delimiter="\t")
    total = sum(int(bill["Usage (Therms)"]) for bill in bills)
    assert_unbroken(load(name), total, "2018-07-11", "2021-07-12")


def test_the_download_with_title_rows_includes_its_end_dates():
    name = "exports/national_grid_title_rows.csv"
    total = sum(map(Decimal, re.findall(r"([\d.]+),therms", (DATA / name).read_text("utf-8"))))
    assert_unbroken(load(name), total, "2019-11-26", "2023-01-10")
    assert set(lines(load(name), "reads", "meter")) == {"1234567890"}


def test_the_portfolio_manager_workbook_gives_its_gas_and_leaves_out_its_end_dates():
    name = "exports/portfolio_manager_meter_usage_sample.xlsx"
    entries = openpyxl.load_workbook(DATA / name)["Meter Entries"].iter_rows(values_only=True)
    kbtu = sum(Decimal(str(row[9])) for row in entries if row[4] == "Natural Gas")
    assert_unbroken(load(name), kbtu / 100, "2016-01-01", "2016-02-29")


def test_the_monthly_feed_gives_reads_that_meet():
    name = "greenbutton/national_grid_opower_gas.xml"
    total = sum(map(Decimal, re.findall(r"<value>(\d+)", (DATA / name).read_text("utf-8"))))
    assert_unbroken(load(name), total / 1000, "2021-05-26", "2024-04-25")


def test_the_quarter_hour_feed_gives_intervals():
    intake = load("greenbutton/seed_gas_therms_15min.xml")
    assert lines(intake, "intervals", "minutes", "therms") == ["15,1.79", "15,1.792"]


def test_the_feed_that_breaks_the_standard_is_refused_with_the_cause():
    with pytest.raises(BadInput, match=r"no unit.*same start time"):
        load("greenbutton/ma_gas_provider_quirky.xml")


def test_spot_prices_keep_their_one_empty_day():
    prices = load("henry_hub_daily.csv").facts.prices["price"]
    total = sum(Decimal(row["Price"] or 0) for row in rows(DATA / "henry_hub_daily.csv"))
    assert (prices.sum(), prices.null_count()) == (total * 10**6, 1)


def test_temperatures_give_the_degree_days_of_the_real_case():
    days = lines(load("indianapolis_weather_2014-15.csv"), "weather")
    case = (SHARED / "cases/winter-2026/input/weather.csv").read_text().splitlines()[1:]
    assert len(days) == 365
    assert {day[5:] for day in case} <= {day[5:] for day in days}
