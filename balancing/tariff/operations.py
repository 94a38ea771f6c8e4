"""A tariff's timers and deadlines."""

from datetime import date, datetime, time, timedelta
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from balancing.gasday import DAY, GasClock
from balancing.tariff.charges import DayOfYear
from balancing.tariff.figure import (
    Count,
    Money,
    Percent,
    PositiveCount,
    Section,
    Sourced,
    Therms,
    check_bounds,
)
from balancing.tariff.holiday_rules import DaysOff, HolidayRules


class Notice(Section):
    ofo_minutes: Count
    curtailment_minutes: Count
    # An order that starts inside its notice period is refused, or binds once the period has run.
    short_notice: Literal["refuse", "defer"]

    def minutes(self, kind: str) -> Count:
        return self.curtailment_minutes if kind == "curtailment" else self.ofo_minutes

    def period(self, kind: str) -> timedelta:
        return timedelta(minutes=int(self.minutes(kind)))


class Cycle(Section):
    deadline: time
    day_before: bool = False
    flow_starts: time

    def closes(self, clock: GasClock, gas_day: date) -> datetime:
        return clock.at(gas_day - DAY if self.day_before else gas_day, self.deadline)

    def flows(self, clock: GasClock, gas_day: date) -> datetime:
        after_midnight = self.flow_starts < clock.starts
        return clock.at(gas_day + DAY if after_midnight else gas_day, self.flow_starts)


class Point(Section):
    """A delivery point, and the share of a group's day that is directed to it."""

    least_pct: Percent | None = None
    most_pct: Percent | None = None


class Nominations(Section):
    cycles: dict[Literal["timely", "evening", "id1", "id2", "id3"], Cycle] = Field(min_length=1)
    estimate_band_pct: Percent | None = None
    estimate_due_business_days: Count | None = None  # before the month starts
    points: dict[str, Point] = Field(default_factory=dict)

    def last_deadline(self, clock: GasClock, gas_day: date) -> datetime:
        return max(cycle.closes(clock, gas_day) for cycle in self.cycles.values())


class LateBlock(Section):
    up_to_dollars: Money | None = None
    percent: Percent


def _rising(blocks: tuple[LateBlock, ...]) -> tuple[LateBlock, ...]:
    if blocks:
        check_bounds([block.up_to_dollars for block in blocks], "up_to_dollars")
    return blocks


LateCharge = Annotated[tuple[LateBlock, ...], AfterValidator(_rising)]


class MonthEnd(Section):
    """Business days after the month, but for `payment_days` and `correction_months`."""

    measurement_closes: PositiveCount
    drafts_by: PositiveCount
    trading_closes: PositiveCount
    payment_days: Count
    late_charge: LateCharge = ()
    correction_months: Count
    holidays: tuple[date, ...] = ()
    holiday_rules: HolidayRules | None = None

    @property
    def days_off(self) -> DaysOff:
        return DaysOff(self.holidays, self.holiday_rules)

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if not int(self.measurement_closes) <= int(self.drafts_by) <= int(self.trading_closes):
            raise ValueError("measurement closes, drafts go out and trading closes in that order")
        return self


class ElectionWindow(Sourced):
    """The days of each year on which a move can be asked for. It may run over New Year."""

    first: DayOfYear
    last: DayOfYear

    def holds(self, day: date) -> bool:
        since, until = self.first <= f"{day:%m-%d}", f"{day:%m-%d}" <= self.last
        return (since and until) if self.first <= self.last else (since or until)


class Eligibility(Section):
    """Who may enroll a meter on a rate with a supplier, and when."""

    annual_therms_over: Therms | None = None
    annual_therms_under: Therms | None = None
    customer_classes: tuple[str, ...] = ()
    needs_alternate_fuel: bool = False
    needs_approved_supplier: bool = False
    needs_no_delinquency: bool = False
    notice_business_days: Count | None = None
    notice_before_month: bool = False  # the notice counts to the start of the move's month
    election_window: ElectionWindow | None = None
    return_needs_approval: bool = False  # a customer's return to company supply
    starts_at_next_read: bool = False
    periods_after_last_resort: Count | None = None
    months_after_voluntary_return: Count | None = None
