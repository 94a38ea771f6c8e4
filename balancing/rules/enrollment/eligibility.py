"""Whether a meter may take gas from a supplier, and from which day."""

from bisect import bisect_left
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from balancing import units
from balancing.gasday import DAY, Month, add_business_days, add_months
from balancing.tariff.figure import Figure, Sourced
from balancing.tariff.operations import ElectionWindow, Eligibility


@dataclass(frozen=True)
class Check:
    name: str
    met: bool
    condition: str  # it holds none of the customer's figures, since a supplier reads it
    source: str | None = None
    status: str | None = None  # filed or assumed

    @classmethod
    def of(cls, name: str, met: bool, condition: str, figure: Sourced) -> "Check":
        return cls(name, met, condition, figure.source, figure.status)


@dataclass(frozen=True)
class Applicant:
    annual_therms: int | None
    customer_class: str | None
    alternate_fuel: bool
    supplier_approved: bool
    delinquent: bool | None  # not asked of a customer that only changes its supplier


@dataclass(frozen=True)
class Timing:
    today: date
    holidays: Container[date]
    read_days: Sequence[date]  # the first days of its bill periods, in order
    last_resort_ends: date | None = None
    returned_on: date | None = None  # its first day back on company supply, by its own choice
    elects: bool = True  # not when its supplier drops it or has defaulted


def eligibility_checks(terms: Eligibility, it: Applicant) -> Iterator[Check]:
    """What must be so, whatever the day. What is not on record does not pass."""
    bounds = (("over", 1, terms.annual_therms_over), ("under", -1, terms.annual_therms_under))
    for word, sign, bound in bounds:
        if bound:
            condition = f"The meter uses {word} {bound.value:,} therms a year."
            if it.annual_therms is None:
                condition += " It has neither a year of reads nor an expected use on record."
                yield Check.of("annual_usage", False, condition, bound)
            else:
                met = sign * (it.annual_therms - bound.scaled(units.THERMS)) > 0
                yield Check.of("annual_usage", met, condition, bound)
    if classes := terms.customer_classes:
        met = (it.customer_class or "").casefold() in map(str.casefold, classes)
        yield Check("customer_class", met, f"The customer is on record as {' or '.join(classes)}.")
    if terms.needs_alternate_fuel:
        yield Check("alternate_fuel", it.alternate_fuel, "An alternate fuel is on record.")
    if terms.needs_approved_supplier:
        yield Check("approved_supplier", it.supplier_approved, "The supplier is approved.")
    if terms.needs_no_delinquency and it.delinquent is not None:
        yield Check("delinquency", not it.delinquent, "The customer has nothing past due.")


def timing_checks(terms: Eligibility, timing: Timing, first_day: date | None) -> Iterator[Check]:
    """`first_day` is empty if none was asked for and the read schedule gives none."""
    if window := _window(terms, timing):
        first, last = (date.fromisoformat(f"2024-{day}") for day in (window.first, window.last))
        condition = f"It is asked for from {first:%B} {first.day} to {last:%B} {last.day}."
        yield Check.of("election_window", window.holds(timing.today), condition, window)
    if first_day:
        yield Check("backdated", first_day > timing.today, "It starts after the current gas day.")
        for name, (since, condition, figure) in _waits(terms, timing).items():
            yield Check.of(name, first_day >= since, f"{condition}: from {since}.", figure)
    if terms.starts_at_next_read:
        lacking = "" if next_day(terms, timing) else " No such read is on the meter's schedule."
        yield Check("read_day", first_day in timing.read_days, f"It starts at a read.{lacking}")


def next_day(terms: Eligibility, timing: Timing, *, after_stays: bool = False) -> date | None:
    """The first day that notice and the read schedule allow; with `after_stays`, the stays too.

    Then a closed election window also counts: the move is asked for on the day that it opens.
    """
    if after_stays and (window := _window(terms, timing)):
        while not window.holds(timing.today):
            timing = replace(timing, today=timing.today + DAY)
    waits = _waits(terms, timing).items()
    days = [since for name, (since, *_) in waits if after_stays or name == "notice"]
    day = max([timing.today + DAY, *days])
    if not terms.starts_at_next_read:
        return day
    return next(iter(timing.read_days[bisect_left(timing.read_days, day) :]), None)


def _window(terms: Eligibility, timing: Timing) -> ElectionWindow | None:
    return terms.election_window if timing.elects else None


def _waits(terms: Eligibility, timing: Timing) -> dict[str, tuple[date, str, Figure]]:
    waits = {}
    if notice := terms.notice_business_days:
        condition = f"It has {notice} business days' notice"
        if terms.notice_before_month:
            month = Month.of(timing.today)
            while add_business_days(month.first_day, -int(notice), timing.holidays) < timing.today:
                month += 1
            since, condition = month.first_day, f"{condition} before the start of its month"
        else:
            since = add_business_days(timing.today, int(notice), timing.holidays)
        waits["notice"] = since, condition, notice
    if (periods := terms.periods_after_last_resort) and timing.last_resort_ends:
        since = _periods_later(timing.read_days, timing.last_resort_ends + DAY, int(periods))
        stay = "a full bill period" if int(periods) == 1 else f"{periods} full bill periods"
        condition = f"It has had {stay} on company supply since last resort"
        waits["stay_after_last_resort"] = since, condition, periods
    if (months := terms.months_after_voluntary_return) and timing.returned_on:
        since = add_months(timing.returned_on, int(months))
        condition = f"It has stayed {months} months on company supply since returning to it"
        waits["stay_after_return"] = since, condition, months
    return waits


def _periods_later(read_days: Sequence[date], day: date, periods: int) -> date:
    """The day after so many whole periods from `day`. Past the schedule, a period is a month."""
    reads = read_days[bisect_left(read_days, day) :][: periods + 1] or [day]
    return add_months(reads[-1], periods + 1 - len(reads))


def term_ends(first_day: date, years: int, on: date) -> date:
    """The last day of the contract term that holds `on`. A contract renews for like terms."""
    terms = 1
    while (renews := add_months(first_day, 12 * years * terms)) <= on:
        terms += 1
    return renews - DAY
