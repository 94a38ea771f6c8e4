"""A balancing tariff: the terms on which a supplier's groups are settled."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from balancing.gasday import GasClock
from balancing.tariff.figure import (
    Count,
    Dth,
    Factor,
    Percent,
    PositiveCount,
    Price,
    Section,
    check_bounds,
)
from balancing.tariff.operations import MonthEnd, Nominations, Notice
from balancing.tariff.schedule import Schedule


class Retention(Section):
    percent: Percent
    step_dth: Dth | None = None
    rounding: Literal["nearest", "up", "down"] = "nearest"

    @model_validator(mode="after")
    def _leaves_some_gas(self) -> Self:
        if self.percent.value >= 100 or (self.step_dth and not self.step_dth.value):
            raise ValueError("percent must be under 100, and step_dth above zero")
        return self


class DeliveryImbalance(Section):
    rate: Price
    tolerance_pct: Percent


class Default(Section):
    failure_days: PositiveCount
    waiting_days: Count | None = None
    delivered_under_pct: Percent | None = None


class PriceFormula(Section):
    """A statistic of one index, or a choice among other prices; then × multiplier + adder."""

    take: Literal["mean", "highest", "lowest", "day", "greater_of", "lesser_of", "mean_of"]
    index: str = ""
    of: tuple[str, ...] = ()
    multiplier: Factor | None = None
    adder: Price | None = None

    @model_validator(mode="after")
    def _names_its_inputs(self) -> Self:
        if self.take.endswith("_of") != bool(self.of) or (self.of and self.index):
            raise ValueError("greater_of, lesser_of and mean_of need `of`; the rest read `index`")
        return self


class PriceGaps(Section):
    fill_from: Literal["before", "after"] = "before"
    days: Count


class Tier(Section):
    up_to_pct: Percent | None = None
    carry: bool = False
    short_pct: Percent | None = None
    long_pct: Percent | None = None
    short_price: str | None = None  # the table's price, unless named
    long_price: str | None = None

    @model_validator(mode="after")
    def _is_carried_or_priced(self) -> Self:
        if [self.short_pct, self.long_pct].count(None) != (2 if self.carry else 0):
            raise ValueError("a tier has either carry = true or both short_pct and long_pct")
        return self


class Cashout(Section):
    price: str = "average"
    percent_of: Literal["usage", "deliveries", "nominations"] = "usage"
    apply: Literal["by_slice", "to_whole"] = "by_slice"
    exempt_dth: Dth | None = None
    system_band_pct: Percent | None = None
    tiers: tuple[Tier, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _tiers_rise(self) -> Self:
        check_bounds([tier.up_to_pct for tier in self.tiers], "up_to_pct")
        return self


class OfoPenalty(Section):
    rate: Price
    plus_price: str | None = None


class Ofo(Section):
    economic: OfoPenalty | None = None
    noneconomic: OfoPenalty | None = None
    stages: dict[str, OfoPenalty] = Field(default_factory=dict)
    exempt_dth: Dth | None = None

    def penalty(self, kind: str, stage: str | None) -> OfoPenalty | None:
        if stage is not None:
            return self.stages.get(stage)
        return self.economic if kind == "ofo_economic" else self.noneconomic


STANDARD_PRICES = {"average": "mean", "highest": "highest", "lowest": "lowest", "day": "day"}


class BalancingTerms(Section):
    retention: Retention
    delivery_imbalance: DeliveryImbalance | None = None
    default: Default
    notice: Notice
    ofo: Ofo = Field(default_factory=Ofo)
    daily_usage: Literal["spread", "target"] = "spread"
    price_gaps: PriceGaps
    prices: dict[str, PriceFormula] = Field(default_factory=dict)
    cashout: Cashout
    ofo_cashout: Cashout | None = None
    daily_cashout: Cashout | None = None
    nominations: Nominations
    month_end: MonthEnd

    def price(self, name: str) -> PriceFormula:
        if name in self.prices:
            return self.prices[name]
        if name not in STANDARD_PRICES:
            known = ", ".join(STANDARD_PRICES | self.prices)
            raise ValueError(f"no price is named {name!r}; there are {known}")
        return PriceFormula.model_validate({"take": STANDARD_PRICES[name]})

    def _is_daily(self, name: str, within: tuple[str, ...] = ()) -> bool:
        if name in within:
            raise ValueError(f"price {name!r} is defined by itself")
        formula = self.price(name)
        parts = [self._is_daily(part, (*within, name)) for part in formula.of]
        return formula.take == "day" or any(parts)

    @model_validator(mode="after")
    def _prices_resolve(self) -> Self:
        penalties = [self.ofo.economic, self.ofo.noneconomic, *self.ofo.stages.values()]
        for name in [*self.prices, *(p.plus_price for p in penalties if p and p.plus_price)]:
            self._is_daily(name)
        for table in filter(None, (self.cashout, self.ofo_cashout, self.daily_cashout)):
            named = [name for tier in table.tiers for name in (tier.short_price, tier.long_price)]
            for name in filter(None, [table.price, *named]):
                if self._is_daily(name) and table is not self.daily_cashout:
                    raise ValueError(f"a monthly cash-out cannot use {name!r}, a price of one day")
        if self.daily_cashout and self.daily_cashout.system_band_pct:
            raise ValueError("system_band_pct is a monthly figure; daily_cashout cannot use it")
        return self


@dataclass(frozen=True)
class Tariff(Schedule[BalancingTerms]):
    clock: GasClock

    def holiday_warning(self, day: date) -> str | None:
        """If its list of holidays has run out by that day."""
        terms = self.on(day)
        last = terms.month_end.days_off.known_through if terms else None
        if last is None or day <= last:
            return None
        return (
            f"Tariff {self.id} lists no holiday after {last.year}, so later holidays count as "
            "business days. Add to month_end.holidays, or give month_end.holiday_rules."
        )
