"""Warnings of contract terms, costs and groups' charges that reach no line."""

import polars as pl
from polars import col

from balancing.findings import NO_FINDINGS
from balancing.rules.core.causes import as_findings, cause
from balancing.rules.core.lines import money
from balancing.rules.settlement.month_inputs import MonthInputs
from balancing.rules.statements.costs import COST_DAYS
from balancing.tariff.charges import CostCharge, terms_read


def unread_inputs(inputs: MonthInputs) -> pl.DataFrame:
    checks = {"contract_terms": _terms, "costs": _costs, "charges": _charges}
    found = [check(inputs) for table, check in checks.items() if inputs.facts[table].height]
    return pl.concat([NO_FINDINGS, *(as_findings(rows, "party") for rows in found)])


def _terms(inputs: MonthInputs) -> pl.DataFrame:
    """A misspelt term would leave the tariff's own figure in force."""
    used, read = [*inputs.facts.groups["tariff"].unique(), *inputs.meter_index.rate_ids], set[str]()
    for terms in inputs.book.terms_among(used):
        read |= {*terms.quantities, *terms_read(terms.charges)}
    unread = inputs.facts.contract_terms.filter(
        ~col("term").is_in(list(read)), col("effective") <= inputs.last_day
    )
    return unread.select("party", cause("term_unread", term=col("term"))).unique()


def _costs(inputs: MonthInputs) -> pl.DataFrame:
    costs = inputs.facts.costs.filter(
        COST_DAYS["to_day"].is_between(inputs.month.first_day, inputs.last_day)
    )
    opened = inputs.books.filter(col("opens") <= inputs.last_day)
    reasons = []
    for tariff, name, group in costs.select("tariff", "cost", "group").rows():
        terms = inputs.book.tariffs[tariff].on(inputs.last_day)
        charges = terms.charges.values() if terms else ()
        why = None
        if not any(isinstance(each, CostCharge) and each.cost == name for each in charges):
            why = "no charge of the tariff passes on a cost of that name"
        elif (opened.filter(group=group) if group else opened.filter(tariff=tariff)).is_empty():
            why = "no group that could bear it has its books open"
        reasons.append(why)
    about = {"first_day": col("gas_day"), "last_day": COST_DAYS["to_day"], "cost": col("cost")}
    told = cause("cost_unbilled", amount=money("amount"), why=col("why"), **about)
    unbilled = costs.with_columns(why=pl.Series(reasons, dtype=pl.String)).drop_nulls("why")
    return unbilled.select(told, party="tariff")


def _charges(inputs: MonthInputs) -> pl.DataFrame:
    day = col("date")
    dated = inputs.facts.charges.filter(
        day.is_between(inputs.month.first_day, inputs.last_day), col("group") != ""
    )
    early = dated.join(inputs.books, on="group", how="left").filter(
        (day < col("opens")).fill_null(True)
    )
    told = cause("charge_unbilled", amount=money("amount"), first_day=day, last_day=day)
    return early.select(told, party="group")
