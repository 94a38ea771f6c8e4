"""Cash-outs: how the net, the tier and the price came about (rules 13 to 16, and 31)."""

import polars as pl

from balancing import units
from balancing.documents.evidence import GroupEvidence
from balancing.documents.explain.explanation import Reasons
from balancing.documents.explain.prices import explain_price
from balancing.documents.explain.quantities import QuantityTeller
from balancing.documents.print_model import POSITION_NAMES, PrintModel, Row
from balancing.rules.orders.coverage import forbids
from balancing.rules.quantities.evaluation import Quantities
from balancing.rules.statements.cashout import BASIS_COLUMNS, tier_price
from balancing.tariff.balancing import DAILY_CASH_OUTS, BalancingTerms
from balancing.units import grouped
from balancing.words import dth, leaning, price

_DAY_COLUMNS = ["delivered", "retained", "usage", "usage_imbalance"]


def monthly_cashout(
    why: Reasons, evidence: GroupEvidence, model: PrintModel, line: Row, terms: BalancingTerms
) -> None:
    _net(why, evidence, model, terms)
    name, table = "cashout", terms.cashout
    if line["code"] == "ofo_cashout" and terms.ofo_cashout:
        side = "short" if line["quantity"] > 0 else "long"
        binding = evidence.worked.flow_orders(evidence.group, *evidence.days)
        against = binding.filter(forbids(side))["order"].unique().sort()
        if against.is_empty():
            why.say(f"no flow order of the month forbade being {side}, so the usual tiers apply")
        else:
            why.say(f"being {side} was forbidden by {', '.join(against)}, so the OFO tiers apply")
            name, table = "ofo_cashout", terms.ofo_cashout
        why.inputs |= evidence.orders(*evidence.days)
    if table.system_band_pct:
        for figure in why.inputs["system"]["imbalance_pct"]:
            why.say(
                f"the whole system's imbalance was {units.plain(figure, units.PERCENT)}%; "
                f"within {table.system_band_pct}% either way there is no premium"
            )
    _tier(why, evidence, line, terms, name)


def daily_cashout(
    why: Reasons, evidence: GroupEvidence, model: PrintModel, line: Row, terms: BalancingTerms
) -> None:
    explain_day(why, evidence, model, line, terms)
    _tier(why, evidence, line, terms, "daily_cashout")


def running_cashout(
    why: Reasons, evidence: GroupEvidence, model: PrintModel, line: Row, terms: BalancingTerms
) -> None:
    day = line["to_day"]
    own = evidence.worked.slices(line["code"], evidence.group).filter(to_day=day)
    why.say(
        f"the {leaning(model.balances['carried_in'].item())} carried in and the days' imbalances, "
        f"less what was cashed out before, come to {leaning(own['net'][0])} at the end of {day}",
        "36",
    )
    _show_days(why, model.days.filter(pl.col("gas_day") <= day))
    why.inputs |= evidence.flows(evidence.days[0], day) | evidence.usage(evidence.days[0], day)
    _tier(why, evidence, line, terms, "running_cashout")


def carry_correction(
    why: Reasons, evidence: GroupEvidence, model: PrintModel, line: Row, terms: BalancingTerms
) -> None:
    _net(why, evidence, model, terms)
    issued = model.balances["carried_out"].item()
    why.say(
        f"the month would now carry out {leaning(issued - line['quantity'])}, but it was issued "
        f"with {leaning(issued)}, which stays; the difference is {leaning(-line['quantity'])}"
    )
    explain_price(why, evidence, terms, terms.cashout.price, line["to_day"])
    for choice in terms.cashout.every_choice:
        carrying = (n for n, tier in enumerate(choice.tiers, 1) if tier.carry)
        why.cite(terms, "cashout.adder", *(f"cashout.{choice.place}.{n}" for n in carrying))


def explain_day(
    why: Reasons, evidence: GroupEvidence, model: PrintModel, line: Row, terms: BalancingTerms
) -> None:
    day = line["to_day"]
    position = model.days.filter(gas_day=day).row(0, named=True)
    delivered, retained, usage = (dth(position[name]) for name in _DAY_COLUMNS[:3])
    why.say(
        f"on {day}: {delivered} delivered − {retained} retained ({terms.retention.percent}%) "
        f"− {usage} used = {leaning(position['usage_imbalance'])}",
        "9",
    )
    why.inputs |= {"deliveries": evidence.flows(day, day)["deliveries"]}
    why.inputs |= evidence.usage(day, day) | evidence.targets(day, day)
    if (trades := evidence.monthly()["trades"].filter(gas_day=day)).height:
        bought, sold = (
            trades.filter(pl.col(side) == evidence.group) for side in ("buyer", "seller")
        )
        gas = [dth(int(side["dth"].sum())) for side in (bought, sold)]
        why.say(f"for that day it bought {gas[0]} and sold {gas[1]}")
        why.inputs["trades"] = trades
    for target in why.inputs["targets"]["dth"]:
        why.say(
            f"for any meters read by cycle ({dth(position['spread'])} of that usage), the "
            f"published target of {dth(target)} counts instead"
        )
    why.cite(terms, "retention")


def _net(why: Reasons, evidence: GroupEvidence, model: PrintModel, terms: BalancingTerms) -> None:
    balance = model.balances.row(0, named=True)
    imbalance = int(model.days["usage_imbalance"].sum())
    why.say(
        f"over the month: {dth(balance['delivered'])} delivered − {dth(balance['retained'])} "
        f"retained − {dth(balance['usage'])} used = {leaning(imbalance)}",
        *("4", "9"),
    )
    net = balance["cashed_out"] + balance["carried_out"]
    why.say(
        f"net: {dth(balance['carried_in'])} carried in {'−' if imbalance < 0 else '+'} "
        f"{dth(abs(imbalance))} from the days "
        f"+ {dth(balance['bought'])} bought − {dth(balance['sold'])} sold = {leaning(net)}",
        "13",
    )
    if daily := -int(model.lines.filter(pl.col("code").is_in(DAILY_CASH_OUTS))["quantity"].sum()):
        why.say(f"less {leaning(daily)} cashed out day by day, that leaves {leaning(net - daily)}")
    if balance["carried_out"]:
        why.say(f"{leaning(balance['carried_out'])} of it is carried to the next month")
    _show_days(why, model.days)
    why.inputs |= evidence.whole_month
    why.cite(terms, "retention")


def _show_days(why: Reasons, positions: pl.DataFrame) -> None:
    days = positions.select(pl.col("gas_day").cast(pl.String), *_DAY_COLUMNS).rows()
    why.show(
        "The days, in Dth",
        ["Gas day", *(POSITION_NAMES[name] for name in _DAY_COLUMNS)],
        ([day, *(grouped(gas, units.DTH) for gas in rest)] for day, *rest in days),
    )


def _tier(
    why: Reasons, evidence: GroupEvidence, line: Row, terms: BalancingTerms, name: str
) -> None:
    table, worked = terms.tables[name], evidence.worked
    own = worked.slices(line["code"], evidence.group).filter(description=line["description"])
    found = own.row(0, named=True)
    side, basis, number = found["side"], found["basis"], found["band"] + 1
    choice = table.choices(side)[found["choice"]]
    teller = QuantityTeller(why, terms, Quantities(terms, worked.statement_month.measures), own)
    teller.conditions(choice.when)
    teller.tell(*(each for each in choice.reads if each not in BASIS_COLUMNS))
    if teller.told or choice.when:
        why.inputs |= evidence.contract_terms() | evidence.orders(line["from_day"], line["to_day"])
    ends = [(n, t.up_to_pct) for n, t in enumerate(choice.tiers, 1) if t.up_to_pct]
    if ends and name != "daily_cashout":
        bounds = (
            f"{end}% = {dth(units.divide(basis * end.scaled(units.PERCENT), units.WHOLE))}"
            for _, end in ends
        )
        why.say(f"on {found['basis_name']} of {dth(basis)}, the tiers end at {'; '.join(bounds)}")
    how = "the slice in" if choice.apply == "by_slice" else "all of it, since it reaches"
    why.say(f"this line is {how} tier {number}: {dth(abs(line['quantity']))}", "15")
    percent, priced_at, adders = tier_price(table, choice.tiers[number - 1], side, found["at_par"])
    base = explain_price(why, evidence, terms, priced_at, line["to_day"])
    result = "".join(f" + {price(adder.scaled(units.RATE))}" for adder in adders)
    result += f" = {price(line['rate'])}"
    if percent and base < 0:
        why.say(f"rate: {price(base)} + {price(-base)} × ({percent} − 100)%{result}")
    else:
        why.say(f"rate: {percent or 100}% of {price(base)}{result}")
    why.say(f"as printed on the statement: {line['working']}")
    tiers = f"{name}.{choice.place}"
    premium = [f"{tiers}.{number}.{side}_{key}" for key in ("pct", "adder")] * bool(percent)
    edges = (f"{tiers}.{n}.up_to_pct" for n, _ in ends if n in (number - 1, number))
    others = (f"{name}.{key}" for key in ("adder", "exempt_dth", "system_band_pct"))
    why.cite(terms, *edges, *premium, *others, f"{tiers.rpartition('.')[0]}.when")
