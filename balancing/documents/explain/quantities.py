"""How a quantity came about, and a charge on one (rules 34 and 35)."""

from dataclasses import dataclass, field

import polars as pl
from polars import col

from balancing import units
from balancing.documents.explain.explanation import Reasons
from balancing.documents.explain.prices import Evidence, Terms, explain_price
from balancing.documents.print_model import Row
from balancing.rules.quantities.bands import OPEN
from balancing.rules.quantities.charge import unit_name
from balancing.rules.quantities.evaluation import Quantities
from balancing.tariff.quantities import (
    OVER_TIME,
    UNIT_NAMES,
    Condition,
    Conditions,
    Quantity,
    QuantityCharge,
)
from balancing.units import grouped
from balancing.words import price

_WORDS = {
    "sum_of": "{} plus {}",
    "excess_of": "what {} exceeds {} by",
    "gap_of": "the gap between {} and {}",
    "product_of": "{} times {}",
    "greater_of": "the greater of {} and {}",
    "lesser_of": "the lesser of {} and {}",
}
_ORDERS = {
    "any": "a flow order is effective",
    "none": "no flow order is effective",
    "short": "a flow order forbids being short",
    "long": "a flow order forbids being long",
}
_MOST_LISTED = 62  # of a longer run of days, only the highest are listed


def number(value: int | None) -> str:
    return "unknown" if value is None else grouped(value, units.QUANTITY)


@dataclass(frozen=True)
class QuantityTeller:
    """Tells of each quantity once, after its parts. `row` is one of KEY, from_day and to_day."""

    why: Reasons
    terms: Terms
    quantities: Quantities
    row: pl.DataFrame
    told: set[str] = field(default_factory=set)

    def amount(self, name: str, value: int | None) -> str:
        unit = f" {UNIT_NAMES[self.quantities.unit]}" * self.terms.is_gas(name)
        return number(value) + unit * (value is not None)

    def conditions(self, conditions: Conditions) -> None:
        for condition in conditions:
            self.tell(*filter(None, (condition.quantity, condition.percent_of)))
        if conditions:
            self.why.say(f"this applies because {self._when(conditions)}", "34")

    def tell(self, *names: str) -> None:
        for name in names:
            if name not in self.told and name != "once":
                self.told.add(name)
                how = (
                    self._how(name, quantity)
                    if (quantity := self.terms.quantities.get(name))
                    else ""
                )
                value = self.amount(name, self.quantities.value(name, self.row).item())
                self.why.say(f"{self.terms.called(name)}{how}: {value}", "34")

    def _how(self, name: str, quantity: Quantity) -> str:
        if self.quantities.given(name, self.row).item() is not None:
            return f", as the contract term {name} gives it"
        self.why.cite(self.terms, *(f"quantities.{each}" for each in self.terms.behind([name])))
        if quantity.take == "term":
            return ", as the tariff has it where the contract does not" * bool(quantity.amount)
        first, *rest = map(self.terms.called, quantity.of)
        if quantity.take in OVER_TIME:
            how = f"the {quantity.take} of {first}, {self._list(name, quantity)}"
        else:
            if self.quantities.hold(quantity.when, self.row).item():
                self.tell(*quantity.of)
            how = _WORDS[quantity.take].format(first, " and ".join(rest)) if rest else first
        how += f", counting only when {self._when(quantity.when)}" * bool(quantity.when)
        way = {"up": "up to", "down": "down to"}.get(quantity.rounding or "", "to")
        how += f", rounded {way} a multiple of {quantity.round_to}" * bool(quantity.round_to)
        return f", which is {f'{quantity.percent}% of ' * bool(quantity.percent)}{how}"

    def _list(self, name: str, quantity: Quantity) -> str:
        window = self.quantities.windows(quantity, self.row)
        pieces = self.quantities.within(quantity.unit).pieces(quantity, window)
        shown = pieces.sort("value", "to_day", descending=[quantity.take != "lowest", False])
        each, title = quantity.each or "day", self.terms.heading(name)
        some = f", the {_MOST_LISTED} that weigh most" * (shown.height > _MOST_LISTED)
        listed = shown.head(_MOST_LISTED).sort("to_day").select("from_day", "to_day", "value")
        if listed.height:
            self.why.show(
                f"{title}, {each} by {each}{some}",
                ["From", "To", self.terms.heading(quantity.of[0])],
                ((str(first), str(last), number(value)) for first, last, value in listed.rows()),
            )
        first_day, last_day = window.select("first_day", "last_day").row(0)
        if first_day > last_day:
            return "with no earlier day on record"
        months = f" in months {', '.join(map(str, quantity.in_months))}" * bool(quantity.in_months)
        return f"{each} by {each} from {first_day} to {last_day}{months}"

    def _when(self, conditions: Conditions) -> str:
        return " and ".join(map(self._condition, conditions))

    def _condition(self, condition: Condition) -> str:
        if condition.order:
            return _ORDERS[condition.order] + f" at stage {condition.stage}" * bool(condition.stage)
        of = f"% of {self.terms.called(condition.percent_of)}" if condition.percent_of else ""
        limits = (f"{test.replace('_', ' ')} {end}{of}" for test, end in condition.limits.items())
        return f"{self.terms.called(condition.quantity or '')} is {' and '.join(limits)}"


def explain_quantity_charge(
    why: Reasons,
    evidence: Evidence,
    quantities: Quantities,
    terms: Terms,
    charge: QuantityCharge,
    line: Row,
    slices: pl.DataFrame,
) -> None:
    """`slices` are the party's own, from `charge_slices`."""
    own = slices.filter(
        pl.lit(charge.description) + col("detail") == line["description"], rate=line["rate"]
    ).sort("to_day")
    if charge.each == "day":
        own = own.filter(col("to_day").is_between(line["from_day"], line["to_day"]))
        ends = pl.when(col("upper") < OPEN).then("upper")
        shown = own.select("to_day", "size", "lower", ends, "slice").rows()
        why.show(
            f"The days that are charged, in {unit_name(charge)}",
            ["Gas day", terms.heading(charge.quantity), "Band from", "To", "Charged"],
            ([str(day), *("" if n is None else number(n) for n in rest)] for day, *rest in shown),
        )
        why.say(
            f"each day is worked out by itself, as here for {own['to_day'][0]}" * (own.height > 1)
        )
    first = own.row(0, named=True)
    teller = QuantityTeller(why, terms, quantities.within(charge.gas_unit), own.head(1))
    teller.conditions(charge.when)
    teller.tell(*charge.reads)
    band = charge.steps[first["band"]]
    if charge.bands:
        until = "on" if first["upper"] == OPEN else f"to {number(first['upper'])}"
        why.say(
            f"band {first['band'] + 1} runs from {number(first['lower'])} {until}, "
            f"and takes {number(first['slice'])} {unit_name(charge)}"
        )
    parts = [f"${band.rate}"] * bool(band.rate)
    if first["agreed"] is not None:
        parts = [f"{price(first['agreed'])} by the contract term {band.rate_term}"]
    if band.price:
        index = explain_price(why, evidence, terms, band.price, first["to_day"])
        parts.append(f"{band.price_pct or 100}% of {price(index)} a Dth")
    result = f": {price(line['rate'])}" * bool(band.price)
    least = f", and at least ${band.least_rate}" * bool(band.least_rate)
    why.say(f"the rate per {unit_name(charge)} is {' + '.join(parts)}{least}{result}")
    why.cite(terms, f"charges.{line['code']}", *["dth_per_mcf"] * (charge.unit in ("mcf", "ccf")))
    why.inputs |= evidence.contract_terms()
    why.inputs |= evidence.weather() if "degree_days" in terms.behind(charge.reads) else {}
