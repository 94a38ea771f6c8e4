"""A meter's contract, where its rate asks for one: a least demand, and a term that renews."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl
from sqlmodel import Session, col, select

from balancing import units
from balancing.errors import Refused
from balancing.facts import Facts
from balancing.gasday import BEGINNING, Month
from balancing.rules.bills.demand import measured_demand
from balancing.rules.enrollment.eligibility import Check, term_ends
from balancing.rules.usage.daily import Usage
from balancing.services.core.access import (
    CUSTOMER,
    SETTLEMENT,
    STAFF,
    Caller,
    held_meter,
    require,
    visible_meter,
)
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Therms
from balancing.services.core.own_days import customer_since
from balancing.store.database import lock
from balancing.store.facts import load_table
from balancing.store.tables.enrollment import MeterContract
from balancing.store.usage import with_usage
from balancing.tariff.charges import DemandCharge
from balancing.tariff.rate import Contract, RateTerms

_YEAR_MONTHS = 12


@dataclass(frozen=True)
class ContractView:
    """The meter's latest contract. With none on record, the first check says so."""

    meter: str
    first_day: date | None
    term_years: int | None
    demand: Therms | None  # contracted, in therms an hour
    term_ends: date | None
    renews: bool
    override_reason: str | None
    peak_demand: Therms | None  # the highest measured in the last twelve months
    checks: list[Check]


def get_contract(ctx: Context, caller: Caller, meter: str) -> ContractView:
    require(caller, CUSTOMER, *STAFF)
    with ctx.db.read() as session:
        return _view(ctx, session, held_meter(session, caller, meter, ctx.today()))


def record_contract(
    ctx: Context,
    caller: Caller,
    meter: str,
    first_day: date,
    demand: int | None,
    term_years: int | None = None,
    override_reason: str | None = None,
) -> ContractView:
    """A later contract takes over from an earlier one; the same first day corrects it."""
    require(caller, SETTLEMENT)
    with ctx.db.write() as session:
        lock(session, f"meter:{meter}")
        row = visible_meter(session, caller, meter, max(first_day, ctx.today()))
        _, asked = _terms(ctx, row, max(first_day, _today(ctx, row)))
        years = term_years or int(asked.term_years)
        contract = MeterContract(meter=meter, first_day=first_day, term_years=years, demand=demand)
        if (latest := _latest(session, row)) and latest.first_day > first_day:
            raise Refused(
                "later_contract", f"Meter {meter} has a contract from {latest.first_day}."
            )
        if unmet := [check for check in _signed(contract, asked) if not check.met]:
            if not override_reason:
                raise Refused(unmet[0].name, f"Not met: {' '.join(c.condition for c in unmet)}")
            contract.override_reason = override_reason
        session.merge(contract)
        audit(session, caller, ctx.now(), "contract.record", meter, **contract.model_dump())
        return _view(ctx, session, row)


def end_contract(
    ctx: Context,
    caller: Caller,
    meter: str,
    last_day: date | None = None,
    override_reason: str | None = None,
) -> ContractView:
    """Stop it renewing after this term. Any day but a term's last needs a reason."""
    require(caller, SETTLEMENT)
    with ctx.db.write() as session:
        lock(session, f"meter:{meter}")
        row = visible_meter(session, caller, meter, ctx.today())
        contract = _latest(session, row)
        if contract is None or (last_day and last_day < contract.first_day):
            raise Refused("no_contract", f"Meter {meter} has no contract by then.")
        on = max(last_day or date.min, _today(ctx, row))
        due = term_ends(contract.first_day, contract.term_years, on)
        if last_day not in (None, due):
            if not override_reason:
                raise Refused("within_term", f"The term runs to {due}.", term_ends=str(due))
            contract.override_reason = override_reason
        contract.last_day = last_day or due
        audit(session, caller, ctx.now(), "contract.end", meter, **contract.model_dump())
        return _view(ctx, session, row)


def _today(ctx: Context, meter: dict[str, Any]) -> date:
    return ctx.book.rates[meter["rate"]].clock.gas_day(ctx.now())


def _terms(ctx: Context, meter: dict[str, Any], day: date) -> tuple[RateTerms, Contract]:
    terms = ctx.book.rates[meter["rate"]].on(day)
    if terms is None or terms.contract is None:
        raise Refused("no_contract_terms", f"Rate {meter['rate']} asks for no contract.")
    return terms, terms.contract


def _since(session: Session, meter: dict[str, Any]) -> date:
    return customer_since(
        session, meter["meter"], max(meter["first_day"] or BEGINNING, meter["effective"])
    )


def _latest(session: Session, meter: dict[str, Any]) -> MeterContract | None:
    """An earlier customer's contract does not bind this one."""
    own = col(MeterContract.first_day) >= _since(session, meter)
    query = select(MeterContract).filter_by(meter=meter["meter"]).where(own)
    return session.exec(query.order_by(col(MeterContract.first_day).desc())).first()


def _signed(contract: MeterContract, asked: Contract) -> list[Check]:
    years, least = asked.term_years, asked.least_demand
    met = contract.term_years >= int(years)
    checks = [Check.of("term", met, f"The term is at least {years} years.", years)]
    if least:
        met = contract.demand is not None and contract.demand >= least.scaled(units.THERMS)
        condition = f"The contracted demand is at least {least} therms an hour."
        checks.append(Check.of("least_demand", met, condition, least))
    return checks


def _view(ctx: Context, session: Session, meter: dict[str, Any]) -> ContractView:
    name, today = meter["meter"], _today(ctx, meter)
    (terms, asked), contract = _terms(ctx, meter, today), _latest(session, meter)
    peak, months = _peak(ctx, session, meter, terms)
    has_one = bool(contract and (contract.last_day or today) >= today)
    checks = [Check("contract", has_one, "A contract is on record and has not ended.")]
    if contract is None:
        return ContractView(name, None, None, None, None, False, None, peak, checks)
    ends = contract.last_day or term_ends(contract.first_day, contract.term_years, today)
    checks += _signed(contract, asked)
    in_service = (meter["last_day"] or ends) >= ends
    checks.append(Check("service", in_service, "Service runs to the end of the term."))
    least = asked.least_demand
    # Only a whole year can show that its highest month fell short.
    if (
        least
        and peak is not None
        and ((met := peak >= least.scaled(units.THERMS)) or months == _YEAR_MONTHS)
    ):
        condition = f"Demand reached {least} therms an hour in the year's highest month."
        checks.append(Check.of("peak_demand", met, condition, least))
    return ContractView(
        *(name, contract.first_day, contract.term_years, contract.demand, ends),
        *(contract.last_day is None, contract.override_reason, peak, checks),
    )


def _peak(
    ctx: Context, session: Session, meter: dict[str, Any], terms: RateTerms
) -> tuple[int | None, int]:
    """The highest measured demand of the twelve months before this one, and how many have any."""
    charge = next((c for c in terms.charges.values() if isinstance(c, DemandCharge)), None)
    if charge is None:
        return None, 0
    month, only = Month.of(_today(ctx, meter)), [meter["meter"]]
    first_day, last_day = (month - _YEAR_MONTHS).first_day, (month - 1).last_day
    facts = Facts.of({"meters": load_table(session, "meters", where={"meter": only})})
    facts = with_usage(session, facts, meters=only, first_day=first_day, last_day=last_day)
    usage = Usage.of(facts, ctx.book)
    since = max(first_day, _since(session, meter))
    intervals = usage.intervals.filter(pl.col("gas_day").is_between(since, last_day))
    peaks = measured_demand(intervals, charge, usage.meter_index.meters.filter("fluctuating")["m"])
    return peaks.select(pl.max("measured")).item(), peaks.height
