"""The kinds of charge from which a customer rate is composed."""

import re
from collections.abc import Collection, Mapping
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from balancing.gasday import Month
from balancing.tariff.figure import (
    Count,
    Described,
    Money,
    Percent,
    PositiveCount,
    Price,
    Section,
    Therms,
    check_bounds,
)
from balancing.tariff.quantities import QuantityCharge

ONE_OFF = "one_off"  # the code of charges that come from input, on any bill or statement


def _day_of_year(text: str) -> str:
    if not re.fullmatch(r"\d\d-\d\d", text):
        raise ValueError(f"{text!r} is not a month and day; write it as 10-15")
    date.fromisoformat(f"2024-{text}")  # a leap year, so that 02-29 passes
    return text


DayOfYear = Annotated[str, AfterValidator(_day_of_year)]
MonthName = Annotated[str, AfterValidator(lambda text: str(Month.parse(text)))]


class FixedCharge(Described):
    kind: Literal["fixed"]
    amount: Money | None = None
    by_meter_group: dict[str, Money] = Field(default_factory=dict)
    only_if: Literal["amr"] | None = None
    prorate: bool = False

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        self.one_of("amount", "by_meter_group")
        return self


class Block(Section):
    up_to_therms: Therms | None = None
    rate: Price


class ThermCharge(Described):
    kind: Literal["per_therm"]
    rate: Price | None = None
    blocks: tuple[Block, ...] = ()

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        self.one_of("rate", "blocks")
        check_bounds([block.up_to_therms for block in self.steps], "up_to_therms")
        return self

    @property
    def steps(self) -> tuple[Block, ...]:
        return (Block(rate=self.rate),) if self.rate else self.blocks


class SupplyCharge(Described):
    kind: Literal["supply"]
    source: Literal["company", "last_resort"]
    prices_undelivered_gas: bool = False  # what was used beyond a departed supplier's deliveries
    rate: Price | None = None
    monthly: dict[MonthName, Price] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        self.one_of("rate", "monthly")
        return self


class SwitchingCharge(Described):
    kind: Literal["switching"]
    counts: Literal["any_source", "between_suppliers"]
    amount: Money
    free_per_year: Count | None = None


class WeatherCharge(Described):
    kind: Literal["weather"]
    priced_as: str
    first: DayOfYear
    last: DayOfYear
    filed: str | None = None  # the source of the method and its season
    assumed: str | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.one_of("filed", "assumed")
        return self


class CurtailmentCharge(Described):
    kind: Literal["curtailment"]
    rate: Price
    plus_price: str | None = None  # that of the day on which the gas was taken


class DemandCharge(Described):
    kind: Literal["demand"]
    rate: Price
    window_minutes: PositiveCount
    ratchet_pct: Percent | None = None
    ratchet_months: PositiveCount | None = None
    fluctuating_peaks: PositiveCount | None = None

    @model_validator(mode="after")
    def _ratchet_is_whole(self) -> Self:
        if (self.ratchet_pct is None) != (self.ratchet_months is None):
            raise ValueError("ratchet_pct and ratchet_months go together")
        return self


class MinimumCharge(Described):
    kind: Literal["minimum"]
    amount: Money
    of: tuple[str, ...] = Field(min_length=1)


class PercentCharge(Described):
    """A percentage of other lines: a rider, or with `tax`, one that exempt meters do not pay."""

    kind: Literal["percent"]
    percent: Percent | None = None
    percent_term: str | None = None  # a contract term that takes the figure's place
    of: tuple[str, ...] = ()  # none named: every line before it
    direction: Literal["short", "long"] | None = None  # of the cash-out lines, only these
    tax: bool = False
    credit: bool = False

    @model_validator(mode="after")
    def _has_a_percentage(self) -> Self:
        if not (self.percent or self.percent_term):
            raise ValueError("give percent, percent_term or both")
        if self.tax and self.credit:
            raise ValueError("a tax cannot be a credit")
        return self


class CostCharge(Described):
    """Passes on the rows of costs.csv that have its name."""

    kind: Literal["cost"]
    cost: str
    shared_by: str | None = None  # none named: each group's imbalance in the cost's direction
    less: tuple[str, ...] = ()  # only what exceeds these codes' lines of the same days
    filed: str | None = None
    assumed: str | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.one_of("filed", "assumed")
        return self


Charge = Annotated[
    FixedCharge
    | ThermCharge
    | SupplyCharge
    | SwitchingCharge
    | WeatherCharge
    | CurtailmentCharge
    | DemandCharge
    | MinimumCharge
    | PercentCharge
    | QuantityCharge,
    Field(discriminator="kind"),
]
StatementCharge = Annotated[
    QuantityCharge | CostCharge | PercentCharge, Field(discriminator="kind")
]


def check_order(charges: Mapping[str, Section], built_in: Collection[str]) -> None:
    """A charge can rest only on the lines that the rules give and on the charges above it."""
    earlier = [*built_in]
    for code, charge in charges.items():
        if code == ONE_OFF:
            raise ValueError(f"the code {ONE_OFF} is kept for the rows of charges.csv")
        if code in built_in:
            raise ValueError(f"the code {code} is kept for the lines of the rules' own")
        for key in ("of", "less"):
            if set(getattr(charge, key, ())) - set(earlier):
                raise ValueError(f"{code}: `{key}` can name only charges that stand above it")
        earlier.append(code)


def terms_read(charges: Mapping[str, Section]) -> set[str]:
    """The contract terms that these charges take a rate or a percentage from."""
    entries = (entry for charge in charges.values() for entry in charge.entries())
    return {str(name) for key, name in entries if key.endswith(("rate_term", "percent_term"))}
