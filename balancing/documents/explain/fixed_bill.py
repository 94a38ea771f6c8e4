"""Explaining a fixed bill's instalment, and the cost of leaving early (rules 28 and 29)."""

import polars as pl

from balancing import units
from balancing.documents.evidence import MeterEvidence
from balancing.documents.explain.explanation import Reasons
from balancing.documents.print_model import Row
from balancing.gasday import Month
from balancing.rules.fixed_bills import pricing
from balancing.units import dollars, grouped
from balancing.words import counted, price, therms

_EXIT_FIGURES = {"exit_fee": "early_exit.fee", "exit_months_left": "early_exit.per_month_left"}
_ENDED_BY = {"customer": "by the customer", "cause": "for cause", "company": "by the company"}


def explain_fixed_bill(why: Reasons, evidence: MeterEvidence, line: Row) -> None:
    why.inputs["fixed_bills"] = evidence.term()
    term = evidence.term().row(0, named=True)
    terms = evidence.worked.book.plans[term["plan"]].on(term["first_month"])
    assert terms
    first_month, renewal = Month.of(term["first_month"]), pl.lit(term["renewal"])
    kind = "renewed" if term["renewal"] else "first"
    served = len(list(first_month.through(evidence.worked.month)))
    why.say(
        f"this is month {served} of {terms.months} in a {kind} "
        f"term from {first_month}, quoted on {therms(term['annual_therms'])}",
        "28",
    )
    if line["rule"] == "29":
        why.say(f"it was ended early {_ENDED_BY[term['ended_by']]}")
    why.cite(terms, "months")
    if line["code"] in _EXIT_FIGURES:
        why.cite(terms, _EXIT_FIGURES[line["code"]])
        return
    year = pricing.annual(terms, pl.lit(term["annual_therms"], pl.Int64), renewal)
    _show(why, "The annual amount", year)
    if line["rule"] == "29":
        why.inputs |= evidence.term_usage()
        used = sum([*why.inputs["reads"]["counted"], *why.inputs["intervals"]["therms"]])
        so_far = pricing.cost(terms, pl.lit(served, pl.Int64), pl.lit(used, pl.Int64), renewal)
        _show(why, f"{counted(served, 'month')} at the metered usage", so_far)
    why.say(line["working"])
    why.cite(terms, "customer_charge", "per_therm", "fee.percent", "variances")
    if line["code"] == "exit_cap":
        why.cite(terms, "early_exit")


def _show(why: Reasons, title: str, parts: list[pricing.Part]) -> None:
    rows = []
    for part in parts:
        quantity, rate, amount = pl.select(q=part.quantity, r=part.rate, a=part.amount).row(0)
        if quantity:
            shown = grouped(quantity, units.QUANTITY), part.unit, price(rate), dollars(amount)
            rows.append((part.description, *shown))
    rows.append(("Total", "", "", "", dollars(pl.select(pricing.total(parts)).item())))
    why.show(title, ["Part", "Quantity", "Unit", "Rate", "Amount"], rows)
