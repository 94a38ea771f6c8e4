"""Mistakes that other billing software is known to make."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.month_files import MonthFiles, daily

RATE = """
kind = "rate"
id = "T"
name = "Test"
tariff = "westfield"
[[version]]
effective = 2025-01-01
payment.days = { value = 20, filed = "Sheet" }
"""


def figure(value):
    return f'{{ value = {value}, filed = "Sheet" }}'


def per_therm(code, price):
    return f'charges.{code} = {{ kind = "per_therm", description = "Gas", {price} }}\n'


def billed(tmp_path, toml, therms):
    files = MonthFiles(
        tmp_path, meters=["M,C,T,,,,,"], reads=[f"M,2026-01-01,2026-01-30,{therms},therm"]
    )
    assert files.amend("t.toml", RATE + toml).settle().status == 0
    return [row["amount"] for row in files.rows("bills")], files.rows("bill_totals")[0]["amount"]


def test_a_total_is_the_sum_of_its_rounded_lines(tmp_path):
    toml = "".join(per_therm(code, f"rate = {figure('0.1005')}") for code in "abc")

    assert billed(tmp_path, toml, 10) == (["1.01"] * 3, "3.03")


def test_each_rate_across_a_change_prices_its_own_share(tmp_path):
    later = f"[[version]]\neffective = 2026-01-16\ncharges.gas.rate = {figure(2)}"

    assert billed(tmp_path, per_therm("gas", f"rate = {figure(1)}") + later, 300)[1] == "450.00"


def test_an_upper_block_prices_only_its_own_therms(tmp_path):
    first = f"{{ up_to_therms = {figure(100)}, rate = {figure(1)} }}"
    blocks = f"blocks = [{first}, {{ rate = {figure(2)} }}]"

    assert billed(tmp_path, per_therm("gas", blocks), "100.5")[1] == "101.00"


def test_a_rate_that_has_ended_is_not_used_for_later_days(tmp_path):
    files = MonthFiles(tmp_path, meters=["M,C,T,,,,,"], reads=["M,2026-01-01,2026-01-30,5,therm"])
    files.amend("t.toml", RATE + "until = 2026-01-20\n" + per_therm("gas", f"rate = {figure(1)}"))

    assert files.settle().status == 3
    assert files.reasons() == {"M": "rate T has no version in force for 2026-01-21"}


@pytest.mark.parametrize(
    ("day", "utc_hour", "hours"), [("2026-10-31", 14, 25), ("2026-03-07", 15, 23)]
)
def test_every_hour_of_a_clock_change_day_counts_once(tmp_path, day, utc_hour, hours):
    start = datetime.fromisoformat(day).replace(hour=utc_hour, tzinfo=UTC)
    intervals = [f"M,{(start + timedelta(hours=n)).isoformat()},60,100" for n in range(hours + 3)]
    files = MonthFiles(tmp_path, meters=["M,C,D50,,no,,,"], intervals=intervals)

    files.settle(month=day[:7])

    assert files.lines("delivery")[0][0] == str(100 * hours)


@pytest.mark.parametrize(("weekend", "average"), [("", "3"), ("0.00", "2.8065")])
def test_an_empty_price_is_filled_and_a_zero_is_a_price(tmp_path, weekend, average):
    files = MonthFiles.mill(
        tmp_path,
        reads=daily("M1,{day},{day},2000,therm"),
        prices=[*daily("{day},3.00", but=[3, 4]), f"2026-01-03,{weekend}", f"2026-01-04,{weekend}"],
    )

    files.settle()

    assert files.lines("cashout", "statements")[0][1] == average


def test_a_penalty_stays_a_penalty_at_a_negative_price(tmp_path):
    day = {"first": "2026-01-31"}
    files = MonthFiles.mill(
        tmp_path,
        openings=["W1,2026-01-31,-3,0"],
        nominations=daily("W1,{day},P,0", **day),
        deliveries=[],
        reads=daily("M1,{day},{day},10000,therm"),
        prices=daily("{day},-2"),
    )

    files.settle()

    assert files.lines("cashout", "statements")[1] == ("100", "-1.8", "-180.00")
