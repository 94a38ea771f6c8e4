"""A customer rate: the terms on which a meter is billed."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from balancing.gasday import GasClock
from balancing.tariff.charges import ONE_OFF as ONE_OFF
from balancing.tariff.charges import (
    Charge,
    CurtailmentCharge,
    PercentCharge,
    SupplyCharge,
    ThermCharge,
    WeatherCharge,
    check_order,
)
from balancing.tariff.definitions import Definitions
from balancing.tariff.figure import (
    Count,
    DegreeDays,
    Factor,
    PositiveCount,
    Section,
    Therms,
)
from balancing.tariff.operations import Eligibility, LateCharge
from balancing.tariff.prices import PriceFormula, PriceGaps
from balancing.tariff.quantities import METER_MEASURES, Quantity
from balancing.tariff.schedule import Schedule


class LongPeriod(Section):
    over_days: PositiveCount
    standard_days: PositiveCount


class Payment(Section):
    days: Count
    late_charge: LateCharge = ()


class Contract(Section):
    least_demand: Therms | None = None  # therms an hour
    term_years: PositiveCount


class DegreeDaySpread(Section):
    """Each day of a read weighs its degree days plus `base`, which stands for the base load."""

    base: DegreeDays


class RateTerms(Section, Definitions):
    MEASURES: ClassVar = METER_MEASURES
    FALLS_BACK_ON: ClassVar = "group"

    charges: dict[str, Charge] = Field(min_length=1)
    long_period: LongPeriod | None = None
    spread_by_degree_days: DegreeDaySpread | None = None
    payment: Payment
    eligibility: Eligibility = Field(default_factory=Eligibility)
    contract: Contract | None = None
    price_gaps: PriceGaps | None = None
    prices: dict[str, PriceFormula] = Field(default_factory=dict)
    quantities: dict[str, Quantity] = Field(default_factory=dict)
    dth_per_mcf: Factor | None = None

    @model_validator(mode="after")
    def _charges_resolve(self) -> Self:
        check_order(self.charges, [ONE_OFF])
        self.check_definitions(self.charges)
        for code, charge in self.charges.items():
            if isinstance(charge, WeatherCharge) and not isinstance(
                self.charges.get(charge.priced_as), ThermCharge
            ):
                raise ValueError(f"{code}: priced_as must name a per_therm charge")
            if isinstance(charge, PercentCharge) and charge.direction:
                raise ValueError(f"{code}: only a statement's lines have a direction")
            if isinstance(charge, CurtailmentCharge) and charge.plus_price:
                self.is_daily(charge.plus_price)
        return self

    @property
    def has_last_resort(self) -> bool:
        return any(
            isinstance(charge, SupplyCharge) and charge.source == "last_resort"
            for charge in self.charges.values()
        )


@dataclass(frozen=True)
class Rate(Schedule[RateTerms]):
    tariff: str | None  # the balancing tariff whose gas day and orders apply
    clock: GasClock
    period: Literal["reads", "calendar_month"]
