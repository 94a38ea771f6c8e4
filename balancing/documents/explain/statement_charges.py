"""Explaining a tariff's own charges on a statement, and its one-off charges."""

import polars as pl
from polars import col

from balancing.documents.evidence import GroupEvidence
from balancing.documents.explain.explanation import Reasons
from balancing.documents.explain.quantities import explain_quantity_charge
from balancing.documents.print_model import PrintModel, Row
from balancing.rules.quantities.evaluation import Quantities
from balancing.rules.statements.charges import in_direction
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.charges import CostCharge, PercentCharge
from balancing.units import dollars


def one_off(
    why: Reasons, evidence: GroupEvidence, model: PrintModel, line: Row, terms: BalancingTerms
) -> None:
    why.say(f"the utility entered it for {line['to_day']}, which is in this statement's month")
    why.inputs["charges"] = evidence.charges()["charges"].filter(
        date=line["to_day"], description=line["description"], id=line["reference"] or ""
    )


def own_charge(
    why: Reasons, evidence: GroupEvidence, model: PrintModel, line: Row, terms: BalancingTerms
) -> None:
    code, worked, days = line["code"], evidence.worked, (line["from_day"], line["to_day"])
    charge = terms.charges[code]
    if isinstance(charge, PercentCharge):
        rests_on = col("code").is_in(charge.of or terms.above(code)) & in_direction(charge)
        rests_on_lines(why, model.lines.filter(rests_on))
        why.say(line["working"])
        why.cite(terms, f"charges.{code}")
        why.inputs |= evidence.contract_terms() if charge.percent_term else {}
    elif isinstance(charge, CostCharge):
        why.say(f"the cost is passed on under {line['source']}")
        why.say(line["working"])
        why.inputs["costs"] = evidence.costs()["costs"].filter(cost=charge.cost, gas_day=days[0])
    else:
        quantities = Quantities(terms, worked.statement_month.measures)
        slices = worked.slices(code, evidence.group)
        explain_quantity_charge(why, evidence, quantities, terms, charge, line, slices)
        why.say(line["working"])
        measured = set(terms.behind(charge.reads))
        if measured & {"bought", "sold", "purchases", "sales"}:
            why.inputs["trades"] = evidence.monthly()["trades"]
        if measured - {*terms.quantities, "once", "days", "bought", "sold", "purchases", "sales"}:
            why.inputs |= evidence.flows(*days) | evidence.usage(*days) | evidence.orders(*days)
            why.inputs |= evidence.targets(*days)


def rests_on_lines(why: Reasons, lines: pl.DataFrame) -> None:
    why.say(f"the lines that it rests on add up to {dollars(int(lines['amount'].sum()))}")
    shown = lines.select(col("position").cast(pl.String), "description", "status", "amount")
    why.show(
        "The lines that it rests on",
        ["Line", "Charge", "Figures", "Amount"],
        ((*words, dollars(amount)) for *words, amount in shown.rows()),
    )
