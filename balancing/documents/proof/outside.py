"""What a statement takes from outside its group and month, as rows that a pack can hold."""

from dataclasses import replace

import polars as pl
from polars import col

from balancing import units
from balancing.documents.evidence import GroupEvidence, Tables
from balancing.gasday import DAY, days
from balancing.rules.quantities.evaluation import Quantities
from balancing.tariff.balancing import BalancingTerms

_TERM = ["party", "term", "effective", "value"]


def own_costs(evidence: GroupEvidence) -> Tables:
    """Its shares, as costs of its own: working them out again would take other suppliers' gas."""
    slices = evidence.worked.statement_month.slices if evidence.costs()["costs"].height else {}
    found = [rows for each in slices.values() for rows in each if "cost" in rows.columns]
    if not found:
        return {}
    shares = pl.concat(found).filter(group=evidence.group).unique(["cost", "from_day"])
    tariff = pl.lit(evidence.heading["schedule"])
    named = {"gas_day": "from_day", "last_day": "to_day", "amount": "share"}
    return {"costs": shares.select("cost", "group", tariff=tariff, **named)}


def own_terms(evidence: GroupEvidence) -> Tables:
    """Its contract terms, with each quantity that rests on other months or on its meters' terms."""
    tariff = evidence.worked.book.tariffs[evidence.heading["schedule"]]
    daily = [
        _outside(evidence, span.terms, name, pl.Series(days(span.first_day, span.last_day)))
        for span in tariff.spans(*evidence.days)
        for name in span.terms.quantities.keys()
        & set(span.terms.behind(span.terms.quantities_read))
        if _reaches_out(span.terms, name)
    ]
    given = evidence.contract_terms()["contract_terms"].select(_TERM)
    if not daily:
        return {"contract_terms": given}
    worked_out = pl.concat(daily).sort("term", "effective")
    changes = worked_out.filter(col("value").ne_missing(col("value").shift().over("term")))
    return {"contract_terms": pl.concat([given.join(worked_out, on="term", how="anti"), changes])}


def _reaches_out(terms: BalancingTerms, name: str) -> bool:
    quantity = terms.quantities[name]
    return quantity.has_window or bool(quantity.otherwise)


def _outside(
    evidence: GroupEvidence, terms: BalancingTerms, name: str, its_days: pl.Series
) -> pl.DataFrame:
    """A row for each day, with no value where the pack's own days are enough."""
    quantity, worked = terms.quantities[name], evidence.worked
    measures = replace(worked.statement_month.measures, holds=[], warnings=[])
    quantities = Quantities(terms, measures).within(quantity.unit)
    rows = pl.select(from_day=its_days, to_day=its_days, group=pl.lit(evidence.group))
    value = quantities.given(name, rows)
    if quantity.has_window:
        is_early = quantities.windows(quantity, rows)["first_day"] < evidence.days[0]
        value = quantities.value(name, rows).zip_with(is_early, value)
    scaled = value * 10 ** (units.RATE - units.QUANTITY)
    return rows.select(party="group", term=pl.lit(name), effective="to_day", value=scaled)


def with_next_day(evidence: GroupEvidence, enrollments: pl.DataFrame) -> pl.DataFrame:
    """Where the tariff asks how many meters stay, the month's enrollments run one day further."""
    worked, (first_day, last_day) = evidence.worked, evidence.days
    spans = worked.book.tariffs[evidence.heading["schedule"]].spans(first_day, last_day)
    if not any(s.terms.uses("meters_after") for s in spans):
        return enrollments
    staying = worked.enrolled(evidence.group, last_day + DAY, last_day + DAY)["m"]
    stays = (col("last_day") == last_day) & col("m").is_in(staying.implode())
    return enrollments.with_columns(
        last_day=pl.when(stays).then(last_day + DAY).otherwise("last_day")
    )
