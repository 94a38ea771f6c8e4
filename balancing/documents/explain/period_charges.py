"""Explaining the charges on a bill's period as a whole."""

import polars as pl
from polars import col

from balancing import units
from balancing.documents.evidence import interval_rows
from balancing.documents.explain.bill_line import BillLine
from balancing.documents.explain.explanation import Clause, Reasons
from balancing.documents.explain.quantities import explain_quantity_charge
from balancing.documents.explain.statement_charges import rests_on_lines
from balancing.documents.explain.statement_lines import local_time
from balancing.gasday import Month
from balancing.rules.bills.demand import billing_demand, measured_demand
from balancing.rules.bills.meter_measures import MeterMeasures
from balancing.rules.bills.quantity_charges import asked_rows
from balancing.rules.quantities.charge import charge_slices
from balancing.rules.quantities.evaluation import Quantities
from balancing.tariff import charges
from balancing.tariff.quantities import QuantityCharge
from balancing.tariff.rate import ONE_OFF
from balancing.units import grouped
from balancing.words import therms


def fixed(why: Reasons, billed: BillLine, charge: charges.FixedCharge) -> None:
    billed.say_period(why)
    size = why.inputs["meters"]["meter_group"].item()
    whom = f" in meter group {size}" if not charge.amount else ""
    whom += " with automated reading" if charge.only_if else ""
    why.say(f"a meter{whom} pays ${charge.amount or charge.by_meter_group[size]} a bill")
    why.cite(billed.terms, billed.name if charge.amount else f"{billed.name}.by_meter_group.{size}")
    billed.say_working(why, scales=charge.prorate)


def per_therm(why: Reasons, billed: BillLine, charge: charges.ThermCharge) -> None:
    billed.say_period(why)
    if len(charge.steps) > 1:
        blocks = (
            f"${block.rate} " + (f"up to {end} therms" if (end := block.up_to_therms) else "beyond")
            for block in charge.steps
        )
        why.say(f"a therm costs {', '.join(blocks)}")
    billed.say_working(why, scales=len(charge.steps) > 1)
    why.say(f"this line has {grouped(billed.line['quantity'], units.QUANTITY)} of those therms")
    why.cite(billed.terms, billed.name)


def weather(why: Reasons, billed: BillLine, charge: charges.WeatherCharge) -> None:
    billed.say_period(why)
    base_load = why.inputs["meters"]["base_load"].item()
    why.say(f"its base load is {therms(base_load)} a day, or {therms(base_load * billed.days)}")
    billed.say_working(why)
    why.say(f"the adjustment is priced as the last block of {charge.priced_as}")
    why.inputs |= billed.evidence.weather()
    priced = billed.terms.charges[charge.priced_as]
    assert isinstance(priced, charges.ThermCharge)
    last = f"blocks.{len(priced.blocks)}." if priced.blocks else ""
    why.cite(billed.terms, f"charges.{charge.priced_as}.{last}rate")
    status, source = ("filed", charge.filed) if charge.filed else ("assumed", charge.assumed)
    season = f"{charge.first} to {charge.last}"
    why.clauses.append(Clause(f"{billed.name}, season", season, status, source or ""))


def demand(why: Reasons, billed: BillLine, charge: charges.DemandCharge) -> None:
    evidence, month = billed.evidence, billed.evidence.worked.month
    usage = evidence.worked.usage_of(evidence.period["m"])
    period = usage.meter_index.on(evidence.period, pl.lit(billed.line["to_day"]), "fluctuating")
    found = billing_demand(period, usage, charge, month).row(0, named=True)
    placed = evidence.intervals((month - int(charge.ratchet_months or 0)).first_day)
    peaks = measured_demand(placed, charge, period.filter("fluctuating")["m"]).sort("month")
    why.say(f"demand is measured over the month's highest {charge.window_minutes} minutes", "24")
    if found["fluctuating"] and charge.fluctuating_peaks:
        why.say(
            f"the load fluctuates, so their {charge.fluctuating_peaks} highest intervals count",
            "26",
        )
    billed.say_working(why)
    why.say(f"billing demand is {therms(found['demand'])} an hour")
    why.show(
        "Measured demand",
        ["Month", "From", "Therms an hour"],
        (
            (str(Month.of(day)), local_time(billed.rate.clock, at), grouped(peak, units.THERMS))
            for day, at, peak in peaks.select("month", "peak_at", "measured").rows()
        ),
    )
    in_peak = placed.join(peaks.select("peak_at", "until"), how="cross").filter(
        col("start") >= col("peak_at"), col("start") < col("until")
    )
    why.inputs |= billed.meters | {"intervals": interval_rows(evidence.worked, in_peak)}
    why.cite(billed.terms, billed.name)


def on_other_lines(
    why: Reasons, billed: BillLine, charge: charges.MinimumCharge | charges.PercentCharge
) -> None:
    line = billed.line
    earlier = (col("position") < line["position"]) & (col("code") != ONE_OFF)
    others = billed.model.lines.filter(
        col("code").is_in(charge.of) if charge.of else earlier & (col("code") != line["code"]),
        col("from_day").clip(*billed.evidence.days) >= line["from_day"],
        col("to_day").clip(*billed.evidence.days) <= line["to_day"],
    )
    rests_on_lines(why, others)
    billed.say_working(why)
    why.inputs |= billed.meters
    if isinstance(charge, charges.PercentCharge) and charge.percent_term:
        why.inputs |= billed.evidence.contract_terms()
    why.cite(billed.terms, billed.name)


def quantity(why: Reasons, billed: BillLine, charge: QuantityCharge) -> None:
    evidence, line = billed.evidence, billed.line
    worked, period = evidence.worked, evidence.period
    billed.say_period(why)
    usage = worked.usage_of(period["m"])
    measures = MeterMeasures(
        facts=worked.facts,
        usage=usage,
        sources=worked.sources,
        periods=period,
        curtailed=evidence.curtailed(),
    )
    quantities = Quantities(billed.terms, measures)
    days = period.with_columns(from_day=line["from_day"], to_day=line["to_day"], estimated=False)
    slices = charge_slices(charge, asked_rows(days, charge), quantities, worked.prices)
    explain_quantity_charge(why, evidence, quantities, billed.terms, charge, line, slices)
    billed.say_working(why)
    if "over_limit" in billed.terms.behind(charge.reads):
        why.inputs["orders"] = evidence.curtailments().select(worked.facts.orders.columns)
    why.inputs |= evidence.usage_behind(billed.terms.months_back(charge.reads))
