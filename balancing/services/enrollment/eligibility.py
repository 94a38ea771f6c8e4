"""Checking a move of one meter against its rate's terms."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import polars as pl
from sqlmodel import Session, select

from balancing.errors import Refused
from balancing.gasday import DAY, FOREVER, Month
from balancing.rules.bills.last_resort import last_resort_spans
from balancing.rules.enrollment import eligibility
from balancing.rules.enrollment.eligibility import Applicant, Check, Timing
from balancing.rules.invoicing.invoices import local_day
from balancing.rules.usage.daily import Usage
from balancing.services.core.access import CUSTOMER, SUPPLIER, Caller
from balancing.services.core.own_days import customer_since
from balancing.services.enrollment.profiles import Profile, profile_of, read_days
from balancing.services.receivables.past_due import past_due
from balancing.services.settlement.group_status import current_status
from balancing.store.facts import load_table, matching
from balancing.store.tables.enrollment import Move
from balancing.store.tables.parties import Customer, Supplier
from balancing.store.usage import with_usage
from balancing.tariff.book import TariffBook

YEAR_DAYS = 365
_MONTHS_EITHER_WAY = 36


@dataclass(frozen=True)
class MoveEligibility:
    meter: str
    group: str | None  # empty for a return to company supply
    allowed: bool
    first_day: date | None  # the day asked for, or the next that notice and reads allow
    earliest_day: date | None  # the first that meets every condition of time
    checks: list[Check]
    needs_approval: bool  # it waits for the company's approval


def check_eligibility(
    session: Session,
    book: TariffBook,
    now: datetime,
    caller: Caller,
    meter: dict[str, Any],
    group: dict[str, Any] | None,
    first_day: date | None,
) -> tuple[MoveEligibility, str | None]:
    """Also gives the group that the meter would leave. What no override can mend is refused."""
    rate, name = book.rates[meter["rate"]], meter["meter"]
    if rate.tariff is None or (group and (group["tariff"] != rate.tariff or group["external"])):
        which = f"groups on tariff {rate.tariff}" if rate.tariff else "no supplier"
        raise Refused("wrong_tariff", f"Meter {name} is on rate {rate.id}, which takes {which}.")
    today = rate.clock.gas_day(now)
    terms, balancing = rate.on(today), book.tariffs[rate.tariff].on(today)
    if terms is None or balancing is None:
        raise Refused("no_terms", f"Rate {rate.id} has no terms in force on {today}.")
    profile, past = profile_of(session, name), _Past(session, book, now, name)
    rules = terms.eligibility
    timing = Timing(today, balancing.month_end.days_off, _read_days(session, meter, profile, today))
    first_day = first_day or eligibility.next_day(rules, timing)
    day = first_day or today + DAY
    if not (meter["first_day"] or day) <= day <= (meter["last_day"] or day):
        raise Refused("out_of_service", f"Meter {name} is not in service on {day}.")
    leaves = past.group_on(day)
    if leaves == (group["group"] if group else None):
        where = f"in group {leaves}" if leaves else "on company supply"
        raise Refused("no_move", f"Meter {name} is {where} on {day} already.")
    checks: list[Check] = []
    dropped = caller.role == SUPPLIER and not group
    timing = replace(timing, elects=not (dropped or past.lost_supplier(day)))
    if group:
        timing = past.with_stays(timing, day)
        customer = session.get(Customer, meter["customer"]) or Customer(customer="")
        supplier = session.get(Supplier, group["supplier"])
        delinquent = None
        if past.group_on(day - DAY) is None:
            overdue = past_due(session, meter["customer"], local_day(book, now, rate.id))
            delinquent = customer.delinquent or overdue > 0
        applicant = Applicant(
            annual_therms=past.annual_therms(
                profile.annual_therms, customer_since(session, name, day)
            ),
            customer_class=customer.customer_class,
            alternate_fuel=bool(profile.alternate_fuel),
            supplier_approved=bool(supplier and supplier.approved),
            delinquent=delinquent,
        )
        checks += eligibility.eligibility_checks(rules, applicant)
    checks += eligibility.timing_checks(rules, timing, first_day)
    earliest = eligibility.next_day(rules, timing, after_stays=True)
    allowed = all(check.met for check in checks)
    joins = group["group"] if group else None
    waits = rules.return_needs_approval and caller.role == CUSTOMER and not group
    return MoveEligibility(name, joins, allowed, first_day, earliest, checks, waits), leaves


class _Past:
    """One meter's enrollments as they took effect, and its usage."""

    def __init__(self, session: Session, book: TariffBook, now: datetime, meter: str) -> None:
        groups = {row["group"] for row in matching(session, "enrollments", meter=meter)}
        status = current_status(session, book, now, groups, [meter])
        meters, weather = status.facts.meters.filter(meter=meter), load_table(session, "weather")
        own = replace(status.facts, meters=meters, weather=weather)
        since = now.date() - 2 * YEAR_DAYS * DAY
        self._facts = with_usage(session, own, meters=[meter], first_day=since)
        self._usage = Usage.of(self._facts, book)
        self._enrollments = status.rule.enrollments.filter(meter=meter)
        dropped = select(Move).filter_by(meter=meter, kind="dropped", cancelled_at=None)
        self._dropped_on = {move.first_day for move in session.exec(dropped)}

    def group_on(self, day: date) -> str | None:
        covering = self._enrollments.filter(pl.col("first_day") <= day, pl.col("last_day") >= day)
        return next(iter(covering["group"]), None)

    def lost_supplier(self, day: date) -> bool:
        """Whether its latest enrollment was ended by a default, or by its supplier."""
        before = self._enrollments.filter(pl.col("first_day") < day).tail(1)
        return any(
            by_default or (last_day < day and last_day + DAY in self._dropped_on)
            for by_default, last_day in before.select("ended_by_default", "last_day").rows()
        )

    def with_stays(self, timing: Timing, first_day: date) -> Timing:
        """A stay is owed only by a meter that has spent a day away from suppliers."""
        before = self._enrollments.filter(pl.col("first_day") < first_day).tail(1)
        left_on = before["last_day"].item() + DAY if before.height else FOREVER
        if left_on >= first_day:
            return timing
        if not before["ended_by_default"].item():
            return timing if left_on in self._dropped_on else replace(timing, returned_on=left_on)
        supplied = last_resort_spans(
            self._facts, self._usage, self._usage.meter_index.numbered(before)
        )
        if supplied.is_empty():
            return timing
        ends: date = supplied["last_day"].item()
        # Until its period is read, the rule can only guess its end. The schedule knows.
        if not self._usage.reads.filter(pl.col("last_day") >= left_on).height:
            ends = next((day - DAY for day in timing.read_days if day > left_on), ends)
        return replace(timing, last_resort_ends=ends)

    def annual_therms(self, expected: int | None, since: date) -> int | None:
        """The latest year of reads, if it has no gap, and none from before the customer came."""
        last_day = self._usage.reads.select(pl.max("last_day")).item()
        if last_day is None or last_day - (YEAR_DAYS - 1) * DAY < since:
            return expected
        year = self._usage.meter_index.meters.select(
            "m", first_day=last_day - (YEAR_DAYS - 1) * DAY, last_day=last_day
        )
        therms, known_days = self._usage.between(year).select("therms", "known_days").row(0)
        return therms if known_days == YEAR_DAYS and therms is not None else expected


def _read_days(
    session: Session, meter: dict[str, Any], profile: Profile, today: date
) -> list[date]:
    """A meter that is read daily and is on no cycle is billed by calendar month."""
    if profile.read_cycle:
        return read_days(session, profile.read_cycle)
    months = (Month.of(today) - _MONTHS_EITHER_WAY).through(Month.of(today) + _MONTHS_EITHER_WAY)
    return [month.first_day for month in months] if meter["amr"] else []
