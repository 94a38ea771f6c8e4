"""Explaining the charges that belong to days of a bill's period."""

from datetime import date

import polars as pl
from polars import col

from balancing import units
from balancing.documents.evidence import interval_rows, usage_rows
from balancing.documents.explain.bill_line import BillLine
from balancing.documents.explain.explanation import Reasons
from balancing.documents.explain.prices import explain_price
from balancing.documents.explain.statement_lines import order_times
from balancing.gasday import Month
from balancing.rules.bills.day_charges import curtailment_rate
from balancing.rules.core import spans
from balancing.tariff import charges
from balancing.units import grouped
from balancing.words import price, therms

_SOURCES = {"supplier": "a supplier", "company": "company supply", "last_resort": "last resort"}


def supply(why: Reasons, billed: BillLine, charge: charges.SupplyCharge) -> None:
    evidence, line, worked = billed.evidence, billed.line, billed.evidence.worked
    billed.say_period(why)
    why.inputs |= evidence.supply(evidence.days[0])
    for group, ended in why.inputs["enrollments"].select("group", "ended_by_default").rows():
        if ended:
            why.say(f"its enrollment in {group} ended on {ended}, by that group's default")
    stretches = worked.sources.stretches(evidence.period)
    usage = worked.usage_of(evidence.period["m"])
    charged = spans.clipped(
        stretches.filter(source=charge.source), line["from_day"], line["to_day"]
    )
    used = therms(int(usage.between(charged)["therms"].sum()))
    why.say(f"{line['working']}: {used}", "8")
    shown = usage.between(stretches).select("first_day", "last_day", "source", "therms")
    why.show(
        "Where its gas came from",
        ["From", "To", "Source", "Therms"],
        (
            (str(since), str(until), _SOURCES[source], _known(gas))
            for since, until, source, gas in shown.rows()
        ),
    )
    why.inputs |= evidence.usage_in(charged)
    monthly = f".monthly.{Month.of(line['from_day'])}" if charge.monthly else ""
    why.cite(billed.terms, billed.name + monthly)


def _known(gas: int | None) -> str:
    return "unknown" if gas is None else grouped(gas, units.THERMS)


def switching(why: Reasons, billed: BillLine, charge: charges.SwitchingCharge) -> None:
    evidence = billed.evidence
    since = max(date(evidence.days[0].year, 1, 1), evidence.own_days[0])
    any_source = charge.counts == "any_source"
    what = "change in the source of its gas" if any_source else "move between suppliers"
    free = f", beyond the first {charge.free_per_year} of a year" if charge.free_per_year else ""
    why.say(f"the meter pays ${charge.amount} for each {what}{free}")
    why.say(f"charged on this bill: {billed.line['working']}")
    moves = evidence.worked.sources.moves(since, evidence.days[1]).join(
        evidence.period, on="m", how="semi"
    )
    ends = (
        pl.coalesce(f"{side}supplier", col(f"{side}source").replace(_SOURCES))
        for side in ("from_", "")
    )
    cause = pl.when("after_default").then(pl.lit("after a default")).otherwise(pl.lit(""))
    shown = moves.sort("day").select(col("day").cast(pl.String), *ends, cause)
    why.show(f"Every move since {since}", ["Day", "From", "To", "Note"], shown.rows())
    why.inputs |= evidence.supply(since)
    why.cite(billed.terms, billed.name)


def curtailment(why: Reasons, billed: BillLine, charge: charges.CurtailmentCharge) -> None:
    evidence, line, worked = billed.evidence, billed.line, billed.evidence.worked
    covering = evidence.curtailments()
    order = covering.filter(order=line["reference"]).row(0, named=True)
    why.say(order_times(billed.rate.clock, order), "11")
    why.say(f"its limit is {therms(order['limit_therms'])} per {order['per']}")
    why.say(line["working"])
    usage = worked.usage_of(evidence.period["m"])
    over = evidence.curtailed().filter(
        col("used") > col("allowed"),
        col("since") >= line["from_day"],
        col("gas_day") <= line["to_day"],
        order=order["order"],
    )
    if charge.plus_price:  # the order has a line for each price
        rates = {
            day: curtailment_rate(billed.terms, charge, worked.prices, day)[0]
            for day in set(over["gas_day"])
        }
        over = over.filter(col("gas_day").is_in([d for d in rates if rates[d] == line["rate"]]))
    days = over.group_by("since", "gas_day").agg(pl.len(), pl.sum("used", "allowed")).sort("since")
    why.show(
        "Gas over the limit, in therms",
        ["From", "To", "Times over", "Measured", "Allowed", "Over"],
        (
            (str(first), str(last), str(times), *map(_known, (used, allowed, used - allowed)))
            for first, last, times, used, allowed in days.rows()
        ),
    )
    ranges = over.select("m", first_day="since", last_day="gas_day").unique()
    placed = usage.intervals.join(over, on=["m", "gas_day"], how="semi")
    reads = usage_rows(worked, ranges.join(placed.select(last_day="gas_day"), "last_day", "anti"))
    during = placed.filter(
        col("start") >= order["enforceable_from"],
        (col("start") < pl.lit(order["ends_at"], placed.schema["start"])).fill_null(True),
    )
    why.inputs |= {
        "orders": covering.select(worked.facts.orders.columns),
        "reads": reads["reads"],
        "intervals": interval_rows(worked, during),
    }
    if charge.plus_price:
        index = explain_price(why, evidence, billed.terms, charge.plus_price, line["to_day"])
        why.say(
            f"rate: ${charge.rate} a therm + {price(max(0, index))} a Dth = {price(line['rate'])}"
        )
    why.cite(billed.terms, billed.name)
    if tariff := worked.book.tariffs[order["tariff"]].on(order["start_day"]):
        why.cite(tariff, "notice.curtailment_minutes")


def one_off(why: Reasons, billed: BillLine) -> None:
    line, (first_day, last_day) = billed.line, billed.evidence.days
    place = "in" if first_day <= line["to_day"] <= last_day else "on no other bill, and goes with"
    why.say(
        f"the utility entered it for {line['to_day']}, {place} the period {first_day} to {last_day}"
    )
    why.inputs["charges"] = billed.evidence.charges()["charges"].filter(
        date=line["to_day"], description=line["description"], id=line["reference"] or ""
    )
