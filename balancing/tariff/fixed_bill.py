"""A fixed-bill plan: level monthly bills in place of a customer's ordinary rate."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from balancing.tariff.figure import Count, Factor, Money, Percent, PositiveCount, Price, Section
from balancing.tariff.schedule import Schedule


class Component(Section):
    description: str
    rate: Price


class Variance(Component):
    applies: Literal["first_year", "always"]


class Fee(Section):
    percent: Percent
    least_pct: Percent
    most_pct: Percent

    @model_validator(mode="after")
    def _is_within_its_range(self) -> Self:
        if not self.least_pct.value <= self.percent.value <= self.most_pct.value:
            raise ValueError(f"percent must be from {self.least_pct} to {self.most_pct}")
        return self


class EarlyExit(Section):
    fee: Money
    per_month_left: Money
    cap_pct: Percent


class Qualification(Section):
    least_history_days: PositiveCount
    least_r_squared: Factor
    least_heating_pct: Percent


class PlanTerms(Section):
    eligible_rates: tuple[str, ...] = Field(min_length=1)
    months: PositiveCount
    customer_charge: Money
    per_therm: dict[str, Component] = Field(min_length=1)
    variances: dict[str, Variance] = Field(default_factory=dict)
    fee: Fee
    early_exit: EarlyExit
    qualification: Qualification
    overuse_pct: Percent
    remedy_days: Count
    rescission_days: Count
    renewal_notice_days: Count


@dataclass(frozen=True)
class Plan(Schedule[PlanTerms]):
    pass
