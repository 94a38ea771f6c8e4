"""A fixed-bill term from day to day: rescinding, notice and remedy, ending and renewing."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from balancing import units
from balancing.errors import Refused
from balancing.gasday import DAY, Month, add_months
from balancing.rules.fixed_bills.profile import Profile
from balancing.tariff.fixed_bill import PlanTerms

State = Literal["upcoming", "running", "ending", "ended", "rescinded"]
Ending = Literal["customer", "cause", "company"]
RESCINDED = "rescinded"
# Kinds of notice. The first two open a time to remedy; the others stop a renewal.
OVERUSE, CAUSE, DECLINED, LAPSED = "overuse", "cause", "declined", "lapsed"
RENEWAL_LEAD = 15 * DAY  # how long before its last day a renewal notice may go out


@dataclass(frozen=True)
class TermNotice:
    id: int
    kind: str
    reason: str
    given_on: date
    given_by: str
    remedy_by: date | None
    closed_on: date | None  # it was remedied or withdrawn


@dataclass(frozen=True)
class Use:
    """A term's use so far, and what its profile gives for the weather of the same days."""

    through: date
    used: int
    expected: int | None  # None if weather is missing

    @property
    def over_pct(self) -> int | None:
        if not self.expected:
            return None
        return units.divide((self.used - self.expected) * units.WHOLE, self.expected)

    def is_over(self, terms: PlanTerms) -> bool | None:
        if self.expected is None:
            return None
        allowed = units.WHOLE + terms.overuse_pct.scaled(units.PERCENT)
        return self.used * units.WHOLE > self.expected * allowed


@dataclass(frozen=True)
class Term:
    """A row of `fixed_bills` and all that goes with it, as it stands `today`."""

    meter: str
    first_month: Month
    plan: str
    annual_therms: int
    renewal: bool
    last_month: Month | None
    ended_by: str | None
    terms: PlanTerms  # the plan's, as of the first month
    customer: str
    service_to: date | None
    today: date
    # A term that came from a file has no agreement, and so none of these three.
    profile: Profile | None = None
    quoted_monthly: int | None = None
    rescind_by: date | None = None
    notices: tuple[TermNotice, ...] = ()

    @property
    def final_month(self) -> Month:
        """The last bill of a term that runs its course."""
        return self.first_month + (int(self.terms.months) - 1)

    @property
    def last_bill(self) -> Month:
        return min(self.last_month or self.final_month, self.final_month)

    @property
    def state(self) -> State:
        if self.ended_by == RESCINDED:
            return "rescinded"
        if self.today > self.last_bill.last_day:
            return "ended"
        if self.last_month:
            return "ending"
        return "upcoming" if self.today < self.first_month.first_day else "running"

    @property
    def is_open(self) -> bool:
        return self.state in ("upcoming", "running")

    @property
    def may_rescind(self) -> bool:
        return self.is_open and self.rescind_by is not None and self.today <= self.rescind_by

    @property
    def renews(self) -> bool:
        return self.is_open and not self.open_notices(DECLINED, LAPSED)

    def open_notices(self, *kinds: str) -> list[TermNotice]:
        return [each for each in self.notices if each.kind in kinds and not each.closed_on]

    def served(self, month: Month) -> int:
        return len(list(self.first_month.through(month)))


def period_end(read_through: date | None, month: Month) -> date:
    """When a month's bill period should end, if the meter keeps its day in the cycle."""
    if read_through is None:
        return month.last_day
    ahead = len(list(Month.of(read_through).through(month))) - 1
    return min(add_months(read_through + DAY, ahead) - DAY, month.last_day)


def last_notice_day(term: Term, read_through: date | None) -> date:
    """Notice counts to the first day of gas in the next term, which on a cycle is mid-month."""
    starts = period_end(read_through, term.final_month) + DAY
    return starts - DAY * int(term.terms.renewal_notice_days)


def needs_overuse_notice(term: Term, use: Use) -> bool:
    """After a notice was closed, only a later read can bring another."""
    earlier = (each.closed_on for each in term.notices if each.kind == OVERUSE)
    return bool(use.is_over(term.terms)) and all(day and use.through > day for day in earlier)


def bar_to_removal(term: Term, use: Use | None) -> Refused | None:
    """Why the customer cannot be removed for cause today, unless they can."""
    bars = [_bar(term, notice, use) for notice in term.open_notices(OVERUSE, CAUSE)]
    if not bars:
        return Refused("no_notice", "Removal for cause needs a notice and a time to remedy first.")
    return bars[0] if all(bars) else None


def _bar(term: Term, notice: TermNotice, use: Use | None) -> Refused | None:
    if notice.remedy_by and term.today <= notice.remedy_by:
        told = f"The customer has through {notice.remedy_by} to remedy it."
        return Refused("time_to_remedy", told, remedy_by=str(notice.remedy_by))
    if notice.kind != OVERUSE:
        return None
    if use is None or use.through <= notice.given_on or use.expected is None:
        told = (
            f"No read with weather since the notice of {notice.given_on} shows if it was remedied."
        )
        return Refused("no_read_since_notice", told)
    if not use.is_over(term.terms):
        return Refused("remedied", f"Use is back within {term.terms.overuse_pct}% of the profile.")
    return None
