"""Pricing a fixed bill, or an early exit, from figures alone."""

from dataclasses import dataclass
from datetime import date

from balancing import units
from balancing.errors import NotFound, Refused
from balancing.rules.fixed_bills import pricing
from balancing.services.core.exact_numbers import Cents, Price, Quantity, Therms
from balancing.tariff.book import TariffBook
from balancing.tariff.figure import Figure
from balancing.tariff.fixed_bill import PlanTerms


@dataclass(frozen=True)
class PricedLine:
    code: str
    description: str
    quantity: Quantity
    unit: str
    rate: Price
    amount: Cents
    source: str
    status: str  # filed or assumed
    working: str | None


@dataclass(frozen=True)
class Quote:
    """Before sales tax."""

    annual: Cents
    monthly: Cents
    annual_therms: Therms
    renewal: bool
    lines: list[PricedLine]


@dataclass(frozen=True)
class ExitCost:
    """Before sales tax. A negative total is a credit."""

    total: Cents
    months: int
    therms_used: Therms
    lines: list[PricedLine]


def plan_terms(book: TariffBook, plan: str, day: date, fee_pct: int | None = None) -> PlanTerms:
    """A plan's figures for a term that starts on a day, with another fee if one is tried."""
    if plan not in book.plans:
        known = ", ".join(book.plans) or "none"
        raise NotFound(f"There is no fixed-bill plan {plan!r}. The plans are: {known}.")
    terms = book.plans[plan].on(day)
    if terms is None:
        raise Refused("no_version", f"Plan {plan} has no version in force for {day}.")
    if fee_pct is None:
        return terms
    fee = Figure(value=units.plain(fee_pct, units.PERCENT), assumed="A fee that is being tried")
    least, most = terms.fee.least_pct, terms.fee.most_pct
    if not least.value <= fee.value <= most.value:
        told = f"The fee of plan {plan} is from {least}% to {most}%, so it cannot be {fee}%."
        raise Refused("fee_out_of_range", told)
    return terms.model_copy(update={"fee": terms.fee.model_copy(update={"percent": fee})})


def quote(terms: PlanTerms, annual_therms: int, *, renewal: bool = False) -> Quote:
    found = pricing.quote(terms, annual_therms, renewal=renewal)
    return Quote(found.total, found.monthly, annual_therms, renewal, _lines(found))


def exit_cost(
    terms: PlanTerms,
    annual_therms: int,
    months: int,
    therms_used: int,
    *,
    renewal: bool = False,
    by_company: bool = False,
) -> ExitCost:
    if not 0 <= months <= int(terms.months):
        told = f"A term has {terms.months} months, so {months} cannot have been served."
        raise Refused("months_out_of_range", told)
    found = pricing.exit_cost(
        terms, annual_therms, months, therms_used, renewal=renewal, by_company=by_company
    )
    return ExitCost(found.total, months, therms_used, _lines(found))


def _lines(found: pricing.Calculation) -> list[PricedLine]:
    return [PricedLine(**line) for line in found.lines.iter_rows(named=True)]
