"""What the filed examples do not reach: the checks of the general forms, and parsing on demand."""

from datetime import date

import pytest

from balancing.errors import BadInput
from balancing.tariff import parse
from balancing.tariff.files import load_tariffs
from balancing.tariff.parse import parse_tariffs, parse_when_needed
from tests.support.cli import citygate
from tests.support.filed import Pool
from tests.support.folders import example_text, write_tariffs
from tests.support.live import example_book

BARE = """kind = "tariff"
id = "bare"
name = "Bare"
day = { zone = "America/New_York", starts = 10:00:00 }

[[version]]
effective = 2021-01-01
"""
ONE = '{ value = 1, filed = "Sheet 1" }'
FEE = 'charges.fee = { kind = "quantity", description = "Fee", rate = ONE, '
FILED = ["vectren-ohio", "pgw", "columbia-ohio", "delmarva", "wisconsin-gas", "piedmont-tennessee"]


def on_bare(root, terms, prices=(), charges=""):
    pool = Pool(root, "bare", (100, 100), dict(prices))
    rate = example_text("after-pge-transport.toml", ("after-pge", "bare"), ("2023", "2021"))
    texts = {
        "bare.toml": BARE + terms.replace("ONE", ONE),
        "rate.toml": rate + charges.replace("ONE", ONE),
    }
    pool.tariffs = write_tariffs(root / "tariffs", texts)
    return pool


@pytest.mark.parametrize("name", FILED)
def test_a_filed_example_is_dated_and_says_that_it_is_not_current(name):
    book = example_book()
    for schedule in (book.tariffs[name], book.rates[f"{name}-transport"]):
        assert schedule.note.startswith("Not the current tariff.")
        assert "as filed in 20" in schedule.name
        assert schedule.versions[0].effective == date(2021, 1, 1)


def test_a_tariff_of_no_sections_keeps_no_gas_carries_all_and_has_no_default(tmp_path):
    pool = on_bare(tmp_path, "").group(dict.fromkeys(range(5, 10), (0, 100, 100))).settle()
    assert (pool.statement(), pool.carried(), pool.settled.rows("defaults")) == ({}, -500, [])


@pytest.mark.parametrize(("owner", "amount"), [("lower", "124.00"), ("upper", "248.00")])
def test_a_tariff_says_which_tier_owns_a_bound(tmp_path, owner, amount):
    table = f"""apply = "to_whole"
bound_in = "{owner}"
long_tiers = [{{ carry = true }}]
short_tiers = [
    {{ up_to_pct = ONE, short_pct = {{ value = 100, filed = "Sheet 1" }} }},
    {{ short_pct = {{ value = 200, filed = "Sheet 1" }} }},
]"""
    pool = on_bare(tmp_path, f"[version.cashout]\n{table}", {"": 4}).group(usual=(99, 100))
    assert pool.settle().statement() == {"cashout": amount}


def test_a_weekly_index_is_never_filled_from_the_month_before(tmp_path):
    stale = {"2021-12-30": 20}
    pool = Pool(tmp_path, "piedmont-tennessee", (99, 100), {"tenn-500": stale, "tenn-800": stale})
    assert (
        "is published from 2022-01-01 to 2022-01-31"
        in pool.group().settle(["G"]).settled.holds["G"]
    )


def test_last_months_first_price_rounded_up(tmp_path):
    price = 'prices.last = { take = "first", published_only = true, months_ago = ONE, '
    price += 'round_to = ONE, rounding = "up" }'
    pool = on_bare(
        tmp_path,
        f'{price}\n{FEE}quantity = "usage", price = "last" }}',
        {"": {"2021-12-02": "2.01", 1: 9}},
    )
    assert pool.group().settle().statement() == {"fee": "12400.00"}  # 3,100 × (1 + 3)
    assert "rounded up to a multiple of $1" in pool.prove()["G", "fee"]


def test_a_fee_on_a_carry_for_each_cold_day_in_whole_dth(tmp_path):
    terms = """
quantities.whole = { take = "sum_of", of = ["long_carried_in"], round_to = ONE, rounding = "up" }
"""
    cold = 'each = "day", when = [{ quantity = "degree_days", over = ONE }]'
    pool = on_bare(tmp_path, f'{terms}{FEE}quantity = "whole", {cold} }}').group()
    pool.add("openings", group="G", first_day=pool.days[0], carry_dth="9.2")
    for day in pool.days:
        pool.add("weather", date=day, hdd=30 * (day.day < 4), normal_hdd=20)
    assert pool.settle().statement() == {"fee": "30.00"}
    assert "degree days is over 1" in pool.prove()["G", "fee"]
    del pool.tables["weather"][5]
    assert "weather is missing" in pool.settle(["G"]).settled.holds["G"]


def test_gas_over_a_curtailment_can_be_cut_into_bands(tmp_path):
    charges = """
[version.charges.overrun]
kind = "quantity"
description = "Overrun"
quantity = "over_limit"
each = "day"
percent_of = "usage"
bands = [{ up_to_pct = ONE }, { rate = ONE }]
"""
    pool = on_bare(tmp_path, "", charges=charges).group().curtail(5, 6, therms=900).settle()
    assert pool.bill()["overrun"] == "18.00"  # each day is 10 Dth over, and 1 is free
    assert "Over limit: 10 Dth" in pool.prove()["M-G", "overrun"]


@pytest.mark.parametrize(
    ("terms", "fault"),
    [
        (FEE + 'quantity = "usge" }', "no quantity is named 'usge'; there are usage,"),
        (FEE + 'quantity = "usage", unit = "therms" }', "the unit of gas is one of dth, therm"),
        (FEE + 'quantity = "usage", unit = "mcf" }', "needs the figure dth_per_mcf"),
        (FEE + 'quantity = "days" }', "say what it counts"),
        (FEE + 'quantity = "usage", price = "day" }', 'needs each = "day"'),
        (FEE + 'quantity = "usage", when = [{ quantity = "days" }] }', "goes with over, at_least"),
        (FEE.replace("fee", "cashout") + 'quantity = "usage" }', "the code cashout is kept"),
        ('quantities.a = { take = "sum_of", of = ["a"] }', "'a' is defined by itself"),
        ("quantities.usage = {}", "the rules measure that"),
        ("cashout.long_tiers = [{ carry = true }]", "both short_tiers and long_tiers"),
        ('prices.a = { take = "highest", of = ["average"] }', "needs a price of one day"),
    ],
)
def test_a_fault_in_a_form_is_named(terms, fault):
    with pytest.raises(BadInput) as raised:
        parse_tariffs({"bare.toml": BARE + terms.replace("ONE", ONE)})
    assert fault in str(raised.value)


@pytest.mark.parametrize(
    ("table", "row", "fault"),
    [
        ("charges", {"meter": "", "group": ""}, "give a meter or a group"),
        ("charges", {"meter": "M-G", "group": "G"}, "for a meter or for a group"),
        ("charges", {"group": "X"}, "unknown group"),
        ("contract_terms", {"party": "X", "term": "mdq_dth", "value": 1}, "unknown group or meter"),
    ],
)
def test_a_row_for_no_one_party_is_refused(tmp_path, table, row, fault):
    charge = {"date": "2022-01-05", "description": "Fee", "amount": 1} if table == "charges" else {}
    pool = Pool(tmp_path, "pgw", (1, 1), {}).group().add(table, **row, **charge)
    run = citygate("check", pool.write())
    assert run.status
    assert fault in run.err


def test_settling_parses_only_the_examples_in_use(tmp_path, monkeypatch):
    parsed, whole = [], parse._whole_file
    monkeypatch.setattr(
        parse, "_whole_file", lambda name, *rest: parsed.append(name) or whole(name, *rest)
    )
    folder = Pool(tmp_path, "pgw", (1000, 980), {}).group().write()
    assert citygate("settle", folder, "--month", "2022-01", "--out", tmp_path / "out").status == 0
    assert sorted(parsed) == ["pgw-transport.toml", "pgw.toml"]


def test_a_book_parsed_on_demand_is_the_same_and_still_names_its_faults():
    assert load_tariffs() == parse_tariffs(load_tariffs().texts)
    book = parse_when_needed({"bare.toml": BARE + "colour = 1"})
    with pytest.raises(BadInput, match="colour: is not a known key"):
        book.tariffs["bare"].editions()
