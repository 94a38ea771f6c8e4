"""Explaining a line of a customer's bill, by the kind of its charge."""

from collections.abc import Callable
from typing import Any

from balancing.documents.evidence import MeterEvidence
from balancing.documents.explain import day_charges, period_charges
from balancing.documents.explain.bill_line import BillLine
from balancing.documents.explain.explanation import Reasons
from balancing.documents.explain.fixed_bill import explain_fixed_bill
from balancing.documents.print_model import PrintModel, Row
from balancing.tariff.rate import ONE_OFF

KINDS: dict[str, Callable[[Reasons, BillLine, Any], None]] = {
    "fixed": period_charges.fixed,
    "per_therm": period_charges.per_therm,
    "weather": period_charges.weather,
    "demand": period_charges.demand,
    "minimum": period_charges.on_other_lines,
    "percent": period_charges.on_other_lines,
    "quantity": period_charges.quantity,
    "supply": day_charges.supply,
    "switching": day_charges.switching,
    "curtailment": day_charges.curtailment,
}


def explain_bill_line(why: Reasons, evidence: MeterEvidence, model: PrintModel, line: Row) -> str:
    """Gives the id of the rate or plan that the line's figures are from."""
    rate = evidence.worked.book.rates[model.heading["schedule"]]
    first_day, last_day = evidence.days  # a one-off charge can be dated outside them
    terms = rate.on(min(max(line["from_day"], first_day), last_day))
    assert terms
    billed = BillLine(evidence, model, line, rate, terms)
    if line["code"] == ONE_OFF:
        day_charges.one_off(why, billed)
    elif line["reference"] in evidence.term()["plan"] and line["rule"] in ("28", "29"):
        explain_fixed_bill(why, evidence, line)
        return str(line["reference"])
    else:
        charge = terms.charges[line["code"]]
        KINDS[charge.kind](why, billed, charge)
    return rate.id
