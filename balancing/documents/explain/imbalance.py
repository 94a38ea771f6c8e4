"""Cash-outs: how the net, the tier and the price came about (rules 13 to 16, and 31)."""

import polars as pl

from balancing import units
from balancing.documents.evidence import GroupEvidence
from balancing.documents.explain.explanation import Reasons
from balancing.documents.explain.prices import explain_price
from balancing.documents.numbers import dth, grouped, leaning, price
from balancing.documents.print_model import POSITION_NAMES, PrintModel, Row
from balancing.rules.orders.coverage import forbids
from balancing.rules.statements.cashout import BASIS_COLUMNS, cash_out
from balancing.rules.statements.prices import PriceBoard
from balancing.tariff.balancing import BalancingTerms, Cashout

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
    basis = model.balances[BASIS_COLUMNS[table.percent_of]].item()
    _tier(why, evidence, line, terms, name, table, basis)


def daily_cashout(
    why: Reasons, evidence: GroupEvidence, model: PrintModel, line: Row, terms: BalancingTerms
) -> None:
    explain_day(why, evidence, model, line, terms)
    if terms.daily_cashout:
        _tier(why, evidence, line, terms, "daily_cashout", terms.daily_cashout, None)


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
    tiers = enumerate(terms.cashout.tiers, 1)
    why.cite(terms, *(f"cashout.tiers.{number}" for number, tier in tiers if tier.carry))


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
    if daily := -int(model.lines.filter(code="daily_cashout")["quantity"].sum()):
        why.say(f"less {leaning(daily)} cashed out day by day, that leaves {leaning(net - daily)}")
    if balance["carried_out"]:
        why.say(f"{leaning(balance['carried_out'])} of it is carried to the next month")
    days = model.days.select(pl.col("gas_day").cast(pl.String), *_DAY_COLUMNS).rows()
    why.show(
        "The days, in Dth",
        ["Gas day", *(POSITION_NAMES[name] for name in _DAY_COLUMNS)],
        ([day, *(grouped(gas, units.DTH) for gas in rest)] for day, *rest in days),
    )
    why.inputs |= evidence.whole_month
    why.cite(terms, "retention")


def _tier(
    why: Reasons,
    evidence: GroupEvidence,
    line: Row,
    terms: BalancingTerms,
    name: str,
    table: Cashout,
    basis: int | None,
) -> None:
    number, full_rate = _tier_of(line, table, terms, evidence.worked.prices)
    tier = table.tiers[number - 1]
    ends = [(n, t.up_to_pct) for n, t in enumerate(table.tiers, 1) if t.up_to_pct]
    if basis is not None and ends:
        bounds = (
            f"{end}% = {dth(pl.select(units.percent_of(basis, end.scaled(units.PERCENT))).item())}"
            for _, end in ends
        )
        why.say(f"on {table.percent_of} of {dth(basis)}, the tiers end at {'; '.join(bounds)}")
    how = "the slice in" if table.apply == "by_slice" else "all of it, since it reaches"
    why.say(f"this line is {how} tier {number}: {dth(abs(line['quantity']))}", "15")
    short = line["quantity"] > 0
    percent, own = (tier.short_pct, tier.short_price) if short else (tier.long_pct, tier.long_price)
    if line["rate"] != full_rate:  # it is exempt from the premium
        percent, own = None, None
    base = explain_price(why, evidence, terms, own or table.price, line["to_day"])
    if percent and base < 0:
        why.say(
            f"rate: {price(base)} + {price(-base)} × ({percent} − 100)% = {price(line['rate'])}"
        )
    else:
        why.say(f"rate: {percent or 100}% of {price(base)} = {price(line['rate'])}")
    why.say(f"as printed on the statement: {line['working']}")
    side = [f"{name}.tiers.{number}.{'short' if short else 'long'}_pct"] * bool(percent)
    edges = (f"{name}.tiers.{n}.up_to_pct" for n, _ in ends if n in (number - 1, number))
    why.cite(terms, *edges, *side, f"{name}.exempt_dth", f"{name}.system_band_pct")


def _tier_of(
    line: Row, table: Cashout, terms: BalancingTerms, prices: PriceBoard
) -> tuple[int, int | None]:
    """The number of a line's tier, and that tier's rate with its premium.

    A line does not hold its tier's number. So the rule is asked for a line in every tier, and the
    one that it words alike is the same tier, whatever the words are.
    """
    bounds = [tier.up_to_pct.scaled(units.PERCENT) for tier in table.tiers if tier.up_to_pct]
    beyond_all = max(bounds, default=0) + 1  # on a basis of 100%, a percentage is its own quantity
    net = pl.select(
        group=pl.lit(""),
        from_day=line["from_day"],
        to_day=line["to_day"],
        net=pl.lit(-beyond_all if line["quantity"] > 0 else beyond_all, pl.Int64),
        basis=pl.lit(units.WHOLE, pl.Int64),
        may_carry=False,
        system_within=False,
        estimated=False,
    )
    sliced = table.model_copy(update={"apply": "by_slice", "exempt_dth": None})
    every = cash_out(net, sliced, terms, prices, code="", title=pl.lit(""), rule="").lines
    first = len(table.tiers) - every.height + 1  # a first tier that ends at 0% has no line
    return next(
        (number, rate)
        for number, (words, rate) in enumerate(every.select("description", "rate").rows(), first)
        if line["description"].endswith(words)
    )
