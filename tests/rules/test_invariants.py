"""What always holds, tried on seeded random utilities."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from random import Random
from types import SimpleNamespace

import polars as pl
import pytest

from balancing import units
from balancing.gasday import Month
from balancing.intake import read_folder
from balancing.rules.settlement.settle import settle
from balancing.tariff.files import load_tariffs
from tests.support.cli import citygate, rows
from tests.support.random_utility import random_utility, write_files

ROOT = Path(__file__).parents[2]
CASHOUTS = ["cashout", "ofo_cashout", "daily_cashout"]
SEEDS = [1002, 1005, 1016, 1019]  # each carries gas in; odd ones have their own tariffs


@pytest.fixture(scope="module", params=SEEDS)
def case(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("utility")
    utility = replace(random_utility(request.param, folder, request.param % 2), as_of=None)
    book, month = load_tariffs(utility.tariffs), Month.parse(utility.month)
    facts = read_folder(utility.folder, book).facts
    settled = settle(facts, book, month)
    assert settled.statements.height and settled.bills.height, "this seed would prove nothing"
    return SimpleNamespace(utility=utility, book=book, month=month, facts=facts, settled=settled)


def total(frame, column, **where):
    return frame.filter(**where)[column].sum()


def test_gas_is_conserved_in_every_group(case):
    settled, trades = case.settled, case.facts.trades.filter(month=case.month.first_day)
    cashouts = settled.statements.filter(pl.col("code").is_in(CASHOUTS))
    for balance in settled.balances.iter_rows(named=True):
        group = balance["group"]
        delivered, retained, used = (
            total(settled.positions, gas, group=group) for gas in ("delivered", "retained", "usage")
        )
        traded = total(trades, "dth", buyer=group) - total(trades, "dth", seller=group)
        cashed_out = -total(cashouts, "quantity", group=group)
        assert balance["cashed_out"] == cashed_out
        assert (
            balance["carried_in"] + delivered - retained - used + traded
            == cashed_out + balance["carried_out"]
        )


def test_what_one_month_carries_out_the_next_carries_in(case):
    before = settle(case.facts, case.book, case.month - 1).balances
    reopened = case.facts.openings.filter(pl.col("first_day") >= case.month.first_day)
    both = case.settled.balances.join(before, on="group").join(reopened, on="group", how="anti")
    assert both["carried_in"].abs().sum(), "this seed would prove nothing"
    assert both["carried_in"].to_list() == both["carried_out_right"].to_list()


def test_an_amount_is_its_quantity_times_its_rate_rounded_once(case):
    for lines in (case.settled.statements, case.settled.bills):
        for quantity, rate, amount in lines.select("quantity", "rate", "amount").rows():
            dollars = Decimal(quantity * rate).scaleb(-units.QUANTITY - units.RATE)
            assert amount == (dollars * 100).to_integral_value(ROUND_HALF_UP)


def test_a_total_is_the_sum_of_its_lines(case):
    settled = case.settled
    for totals, lines, party in (
        (settled.balances, settled.statements, "group"),
        (settled.periods, settled.bills, "meter"),
    ):
        assert set(lines[party]) <= set(totals[party])
        for name, amount in totals.select(party, "amount").rows():
            assert amount == total(lines, "amount", **{party: name})


def test_a_missing_read_holds_its_group_and_changes_no_other_bill(case):
    facts, day = case.facts, case.month.last_day
    covers_day = (pl.col("first_day") <= day) & (day <= pl.col("last_day"))
    enrolled = case.settled.enrollments.join(case.settled.balances, on="group", how="semi")
    meter, group = enrolled.filter(covers_day).select("meter", "group").sort("meter").row(0)
    its = pl.col("meter").cast(pl.String) == meter
    fewer = replace(
        facts, reads=facts.reads.filter(~(its & covers_day)), intervals=facts.intervals.filter(~its)
    )
    settled = settle(fewer, case.book, case.month)
    held = set(settled.holds["party"])
    assert group in held
    assert not held & {*settled.statements["group"], *settled.bills["meter"]}
    assert settled.bills.filter(~its).equals(case.settled.bills.filter(~its))


def test_every_line_names_its_rule_and_its_source(case):
    numbered = set(re.findall(r"(?m)^(?:\W*)(\d+)\.", (ROOT / "docs/rules.md").read_text("utf-8")))
    for lines in (case.settled.statements, case.settled.bills):
        for line in lines.iter_rows(named=True):
            assert set(re.findall(r"\d+", line["rule"])) & numbered, line
            assert line["description"] and line["unit"] and line["source"], line
            assert (line["status"] == "input") == (line["code"] == "one_off"), line
            if "Invented" in line["source"]:
                assert line["status"] == "assumed", line


def test_days_after_the_as_of_day_count_for_nothing(case):
    as_of, facts = case.month.first_day.replace(day=17), case.facts
    known = replace(
        facts,
        nominations=facts.nominations.filter(pl.col("gas_day") <= as_of),
        deliveries=facts.deliveries.filter(pl.col("gas_day") <= as_of),
        reads=facts.reads.filter(pl.col("first_day") <= as_of),
        enrollments=facts.enrollments.filter(pl.col("first_day") <= as_of),
        charges=facts.charges.filter(pl.col("date") <= as_of),
    )
    whole, cut = (settle(each, case.book, case.month, as_of=as_of) for each in (facts, known))
    assert whole.positions["gas_day"].max() == as_of
    for name in ("statements", "bills", "positions", "defaults", "holds"):
        assert getattr(whole, name).equals(getattr(cut, name)), name


def written(out):
    files = {path.name: path.read_bytes() for path in out.glob("*.csv")}
    assert b"customer_charge" in files["bills.csv"]
    return files


def test_the_order_of_rows_and_columns_changes_no_byte(case, tmp_path):
    files = {path.stem: rows(path) for path in case.utility.folder.iterdir()}
    write_files(files, tmp_path / "input", Random(1))
    citygate(*case.utility.command(tmp_path / "first"))
    citygate(*replace(case.utility, folder=tmp_path / "input").command(tmp_path / "second"))
    assert written(tmp_path / "first") == written(tmp_path / "second")


def test_the_locale_the_clock_and_the_cores_change_no_byte(tmp_path):
    utility = random_utility(SEEDS[0], tmp_path)
    # These two zones are 26 hours apart, so they never agree on today's date.
    machines = {
        "east": {"TZ": "EAST-14", "LC_ALL": "C", "PYTHONUTF8": "0", "POLARS_MAX_THREADS": "1"},
        "west": {"TZ": "WEST+12", "LC_ALL": "de_DE.UTF-8", "POLARS_MAX_THREADS": "4"},
    }
    for name, settings in machines.items():
        command = [Path(sys.executable).with_name("citygate"), *utility.command(tmp_path / name)]
        run = subprocess.run(command, env=os.environ | settings, capture_output=True)
        assert run.returncode in (0, 3), run.stderr
    assert written(tmp_path / "east") == written(tmp_path / "west")
