import json
import re
from dataclasses import asdict
from decimal import Decimal
from typing import get_args

import pytest

from balancing.documents.explain.bill_lines import KINDS
from balancing.documents.print_model import Party
from balancing.errors import NotFound, Refused
from balancing.gasday import Month
from balancing.rules.core.lines import words
from balancing.rules.statements import cashout
from balancing.services.documents.explaining import explain_draft
from balancing.tariff.charges import Charge
from tests.support.documents import (
    MORE_SEEDS,
    SEEDS,
    cents,
    draft_of,
    parties,
    random_draft,
    scenario_draft,
    school_pool,
)
from tests.support.month_files import MonthFiles, daily

ACME = Party("supplier", "Acme Gas")


def number(text):
    return Decimal(text.replace(",", "").replace("$", ""))


def column(listing, name):
    return [row[listing.columns.index(name)] for row in listing.rows]


def inputs(told, table):
    return next(listing for listing in told.inputs if listing.title == table)


def one(draft, party, code, **options):
    return explain_draft(draft, party, code=code, **options)[-1]


def check_against_line(told, line):
    """What an explanation adds up for itself must be what the line says."""
    steps, quantity = " ".join(told.steps), Decimal(line["quantity"]).scaleb(-4)
    assert cents(told.amount) == line["amount"]
    assert told.steps[-1].endswith(f"{told.amount}.")
    assert line["rule"] in told.rules
    assert told.inputs
    if line["status"] == "assumed" and line["unit"] != "$" and line["code"] != "minimum":
        assert "assumed" in {clause.status for clause in told.clauses}
    if found := re.search(r"Rate: ([\d.]+)% of (\S+) = (\S+)\.", steps):
        percent, price, rate = map(number, found.groups())
        assert abs(price * percent / 100 - rate) <= Decimal("0.0000005")
        assert f"{found[1]}% of the" in line["working"]
    for working in told.workings:
        if total := {"Charged", "Over"} & set(working.columns):
            assert sum(map(number, column(working, *total))) == quantity
        if working.title == "The lines that it rests on" and line["unit"] == "$":
            assert sum(map(number, column(working, "Amount"))) == quantity
    if found := re.search(r"on this supply, from \S+ to \S+: (\S+) therms", steps):
        assert number(found[1]) == quantity
    if found := re.search(r"retained − (\S+) Dth used", steps):
        used = {"reads": "therms_counted", "intervals": "therms"}
        rows = [n for i in told.inputs if i.title in used for n in column(i, used[i.title])]
        assert sum(map(number, rows)) == number(found[1]) * 10


@pytest.mark.parametrize(("seed", "own_tariffs"), MORE_SEEDS or SEEDS)
def test_each_charge_of_a_random_utility_is_explained_by_figures_that_add_up_to_it(
    seed, own_tariffs
):
    draft = random_draft(seed, own_tariffs)
    for party in parties(draft):
        model = draft.print_model.of(party)
        holder = "supplier" if party.kind == "group" else "customer"
        only = Party(holder, model.heading["account"]) if seed % 4 < 2 else None
        # The usual few seeds take each code's last line only, to stay quick.
        lines = model.lines if MORE_SEEDS else model.lines.unique("code", keep="last")
        explained = [explain_draft(draft, party, line=n, only=only)[0] for n in lines["position"]]
        for told, line in zip(explained, lines.rows(named=True), strict=True):
            check_against_line(told, line)
        whole = json.dumps([asdict(told) for told in explained])
        table = draft.facts.groups if party.kind == "group" else draft.facts.meters
        others = set(table[holder]) - {model.heading["account"]}
        assert [name for name in others if name in whole] == []


def test_every_kind_of_charge_has_an_explanation():
    models = get_args(get_args(Charge)[0])
    assert set(KINDS) == {get_args(model.model_fields["kind"].annotation)[0] for model in models}


def test_a_cash_out_shows_how_the_net_the_tier_and_the_price_came_about():
    told = one(scenario_draft("cold-snap"), Party("group", "W1"), "ofo_cashout")
    steps = " ".join(told.steps)
    assert "6,200 Dth delivered − 93 Dth retained − 6,750 Dth used = 643 Dth short" in steps
    assert "Being short was forbidden by OFO-W" in steps
    assert "5% = 337.5 Dth" in steps
    assert "on 2026-01-23: $20.00/Dth" in steps
    assert "150% of $20.00 = $30.00" in steps
    assert told.steps[-1] == "Amount: 305.5 Dth × $30.00 = $9,165.00."
    clause = next(c for c in told.clauses if c.figure == "ofo_cashout.tiers.2.short_pct")
    assert (clause.value, clause.status, clause.source) == ("150", "assumed", "Rate A1")
    assert column(inputs(told, "orders"), "from") == ["orders.csv row 2"]


def test_a_cash_out_finds_its_tier_however_the_line_is_worded(monkeypatch):
    def reworded(*parts):
        return words(*parts).str.replace_all("up to", "through")

    monkeypatch.setattr(cashout, "words", reworded)
    draft = scenario_draft.__wrapped__("cold-snap")
    first, second = explain_draft(draft, Party("group", "W1"), code="ofo_cashout")
    assert "through 5%" in first.description
    assert "This line is the slice in tier 1: 337.5 Dth." in first.steps
    assert "This line is the slice in tier 2: 305.5 Dth." in second.steps


def test_a_first_tier_that_ends_at_nothing_keeps_its_number(tmp_path):
    def tier(percent, bound=""):
        figure = f'{{ value = {percent}, filed = "T" }}'
        return f"{{ {bound} short_pct = {figure}, long_pct = {figure} }}"

    tiers = tier(100, 'up_to_pct = { value = 0, filed = "T" },'), tier(110)
    version = f"[[version]]\neffective = 2026-01-01\ncashout.tiers = [{','.join(tiers)}]"
    files = MonthFiles.mill(tmp_path, reads=daily("M1,{day},{day},2500,therm"))
    files.amend("westfield.toml", version)
    steps = one(draft_of(files), Party("group", "W1"), "cashout").steps
    assert "This line is the slice in tier 2: 1,643 Dth." in steps
    assert "Rate: 110% of $3.00 = $3.30." in steps


def test_only_the_charges_that_a_long_period_scales_cite_it(tmp_path):
    files = MonthFiles(
        tmp_path, meters=["S1,Hall,225,1,,,,"], reads=["S1,2025-12-15,2026-01-31,900,therm"]
    )
    citing = {
        told.code
        for told in explain_draft(draft_of(files), Party("meter", "S1"))
        if "long_period.over_days" in {clause.figure for clause in told.clauses}
    }
    assert citing == {"customer_charge", "delivery"}


def test_a_price_below_zero_shows_its_premium_and_the_days_that_were_filled():
    draft = scenario_draft("long-day-negative-price")
    told = one(draft, parties(draft)[0], "cashout")
    assert any(re.fullmatch(r"Rate: -\$\S+ \+ \$\S+ × \(\d+ − 100\)% = \S+", s) for s in told.steps)
    assert any("none published" in note for note in column(told.workings[-1], "Note"))
    assert "price_gaps.days" in {clause.figure for clause in told.clauses}


def test_a_filed_figure_is_shown_as_filed_and_rounding_is_shown(tmp_path):
    told = one(draft_of(MonthFiles.mill(tmp_path)), Party("meter", "M1"), "delivery")
    assert told.steps[-1] == "Amount: 61,070 therm × $0.1663 = $10,155.941, rounded to $10,155.94."
    assert [(c.value, c.status) for c in told.clauses] == [("0.1663", "filed")]


def test_steam_demand_shows_each_months_peak_and_its_intervals():
    draft = scenario_draft("steam")
    for party in parties(draft):
        lines = draft.print_model.of(party).lines.rows(named=True)
        for told, line in zip(explain_draft(draft, party), lines, strict=True):
            check_against_line(told, line)
    told = one(draft, parties(draft)[0], "demand")
    assert column(told.workings[0], "Month")[-1] == str(draft.month)
    assert told.workings[0].total <= inputs(told, "intervals").total < 50


def test_a_fixed_bill_and_its_early_end_show_their_parts(tmp_path):
    reads = [
        f"S1,{m.first_day},{m.last_day},180,therm" for m in Month(2025, 9).through(Month(2026, 1))
    ]
    files = MonthFiles(tmp_path, reads=reads)
    draft = draft_of(files.put(meters=["S1,Home,225,1,,,,"]))
    rate = draft.book.plans["nipsco-251"].versions[0].terms.eligible_rates[0]
    files.put(meters=[f"S1,Home,{rate},1,,,,"])
    (files.folder / "fixed_bills.csv").write_text(
        "meter,first_month,plan,annual_therms,last_month,ended_by\n"
        "S1,2025-09,nipsco-251,900,2026-01,customer\n"
    )
    draft, home = draft_of(files), Party("meter", "S1")
    told = {each.code: each for each in explain_draft(draft, home)}
    for line in draft.print_model.lines.rows(named=True):
        check_against_line(told[line["code"]], line)
    assert set(told) >= {
        "fixed_bill",
        "exit_fee",
        "exit_months_left",
        "exit_adjustment",
        "exit_cap",
    }
    assert told["fixed_bill"].amount == "$89.04"
    assert column(inputs(told["fixed_bill"], "fixed_bills"), "from") == ["fixed_bills.csv row 2"]
    due = column(told["exit_adjustment"].workings[1], "Amount")[-1]
    assert f"{due} for 5 months and 900 therms" in " ".join(told["exit_adjustment"].steps)
    assert inputs(told["exit_adjustment"], "reads").total == 5


def test_a_supplier_sees_only_its_own_days_of_a_longer_read(tmp_path):
    draft, group = draft_of(school_pool(tmp_path)), Party("group", "A1")
    staff = inputs(one(draft, group, "cashout"), "reads")
    assert column(staff, "quantity") == ["4681", "2170"]
    told = one(draft, group, "cashout", only=ACME)
    reads = inputs(told, "reads")
    assert column(reads, "last_day") == ["2026-01-10", "2026-01-31"]
    assert column(reads, "quantity") == ["1510", "2170"]
    assert [s for s in ("4681", "S9", "B1", "77.7777") if s in json.dumps(asdict(told))] == []


@pytest.mark.parametrize("party", [Party("group", "B1"), Party("meter", "S2"), Party("group", "X")])
def test_what_is_not_a_suppliers_own_does_not_exist_for_it(party, tmp_path):
    with pytest.raises(NotFound, match=f"There is no .* for {party} in 2026-01"):
        explain_draft(draft_of(school_pool(tmp_path)), party, only=ACME)


def test_an_estimate_is_shown_as_one(tmp_path):
    files = MonthFiles.mill(tmp_path, reads=daily("M1,{day},{day},2500,therm", last="2026-01-28"))
    told = one(draft_of(files, estimate=True), Party("group", "W1"), "cashout")
    assert told.estimated
    assert inputs(told, "reads").rows[-1][:5] == [
        *("estimated from history", "M1", "2026-01-29", "2026-01-31", "7500")
    ]


def test_a_held_statement_says_why_without_naming_another_suppliers_group(tmp_path):
    files = school_pool(tmp_path).put(
        groups=["A1,Acme Gas,after-national-fuel", "B1,Birch Energy,after-national-fuel"],
        reads=["S1,2026-01-01,2026-01-31,4681,therm", "S2,2026-01-01,2026-01-31,2170,therm"],
    )
    with pytest.raises(Refused, match="waits on group B1"):
        explain_draft(draft_of(files), Party("group", "A1"))
    with pytest.raises(Refused, match=r"system's imbalance for 2026-01 is not known yet\.$"):
        explain_draft(draft_of(files), Party("group", "A1"), only=ACME)
