"""Explaining a line of a supplier's statement."""

from collections.abc import Callable
from datetime import datetime

import polars as pl

from balancing import units
from balancing.documents.evidence import GroupEvidence
from balancing.documents.explain import imbalance, statement_charges
from balancing.documents.explain.explanation import Reasons
from balancing.documents.explain.prices import explain_price
from balancing.documents.print_model import PrintModel, Row
from balancing.gasday import GasClock
from balancing.rules.statements.delivery_imbalance import delivery_imbalance_lines
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.charges import ONE_OFF
from balancing.units import grouped
from balancing.words import counted, dth, price


def local_time(clock: GasClock, moment: datetime) -> str:
    return clock.local(moment).strftime("%Y-%m-%d %H:%M %Z")


def order_times(clock: GasClock, order: Row) -> str:
    notified, starts, since = (
        local_time(clock, order[name]) for name in ("notified_at", "starts_at", "enforceable_from")
    )
    until = local_time(clock, order["ends_at"]) if order["ends_at"] else "further notice"
    return (
        f"order {order['order']} was notified at {notified} to start at {starts}, "
        f"so it was enforceable from {since} until {until}"
    )


def _delivery_imbalance(
    why: Reasons, evidence: GroupEvidence, model: PrintModel, line: Row, terms: BalancingTerms
) -> None:
    assert terms.delivery_imbalance
    days = model.days.filter(pl.col("gas_day").is_between(line["from_day"], line["to_day"]))
    # With each day as a group of its own, the rule gives each day's part.
    days = days.with_columns(group=pl.col("gas_day").cast(pl.String))
    parts = delivery_imbalance_lines(days, terms.delivery_imbalance).select("group", "quantity")
    charged = days.join(parts, on="group", maintain_order="left").select(
        "group", "nominated", "delivered", "delivery_imbalance", "quantity"
    )
    why.say(
        f"on {counted(charged.height, 'day')}, the delivery differed from the standing nomination "
        f"by more than {terms.delivery_imbalance.tolerance_pct}% of it",
        "5",
    )
    why.say(f"the differences beyond that add up to {dth(int(charged['quantity'].sum()))}")
    why.show(
        "The days that are charged, in Dth",
        ["Gas day", "Nominated", "Delivered", "Difference", "Charged"],
        ([day, *(grouped(gas, units.DTH) for gas in rest)] for day, *rest in charged.rows()),
    )
    on_those = pl.col("gas_day").cast(pl.String).is_in(charged["group"].implode())
    why.inputs |= {
        name: rows.filter(on_those) for name, rows in evidence.flows(*evidence.days).items()
    }
    why.cite(terms, "delivery_imbalance")


def _ofo_noncompliance(
    why: Reasons, evidence: GroupEvidence, model: PrintModel, line: Row, terms: BalancingTerms
) -> None:
    day, clock = line["to_day"], evidence.worked.book.tariffs[model.heading["schedule"]].clock
    binding = evidence.worked.flow_orders(evidence.group, day, day)
    order = binding.filter(order=line["reference"]).row(0, named=True)
    why.say(f"{order_times(clock, order)}, and is effective on gas day {day}", "11")
    if order["direction"] == "both":
        why.say("the order is two-sided, so its tolerance holds for being short and for being long")
    if others := [name for name in binding["order"] if name != order["order"]]:
        why.say(f"the day is also under {', '.join(others)}, which would cost no more")
    why.inputs |= evidence.orders(day, day)
    imbalance.explain_day(why, evidence, model, line, terms)
    why.say(line["working"])
    why.say(f"that leaves {dth(line['quantity'])} beyond the tolerance")
    side = "long" if f": long on {day}" in line["description"] else "short"
    penalty = terms.ofo.penalty(order["kind"], order["stage"], side)
    if penalty and penalty.or_price:
        floor = explain_price(why, evidence, terms, penalty.or_price, day)
        why.say(f"the rate is the higher of {price(floor)} and the penalty of ${penalty.rate}")
    if penalty and penalty.plus_price:
        index = explain_price(why, evidence, terms, penalty.plus_price, day)
        why.say(
            f"rate: ${penalty.rate} + {price(index)}, and not below zero: {price(line['rate'])}"
        )
    kind = f"stages.{order['stage']}" if order["stage"] else order["kind"].removeprefix("ofo_")
    why.cite(terms, f"ofo.{kind}", "ofo.exempt_dth", "notice.ofo_minutes")


_CODES: dict[str, Callable[[Reasons, GroupEvidence, PrintModel, Row, BalancingTerms], None]] = {
    "delivery_imbalance": _delivery_imbalance,
    "ofo_noncompliance": _ofo_noncompliance,
    "cashout": imbalance.monthly_cashout,
    "ofo_cashout": imbalance.monthly_cashout,
    "daily_cashout": imbalance.daily_cashout,
    "running_cashout": imbalance.running_cashout,
    ONE_OFF: statement_charges.one_off,
    "carry_correction": imbalance.carry_correction,
}


def explain_statement_line(
    why: Reasons, evidence: GroupEvidence, model: PrintModel, line: Row
) -> str:
    """Gives the id of the tariff that the line's figures are from."""
    tariff = evidence.worked.book.tariffs[model.heading["schedule"]]
    terms = tariff.on(line["to_day"])
    assert terms
    _CODES.get(line["code"], statement_charges.own_charge)(why, evidence, model, line, terms)
    return tariff.id
