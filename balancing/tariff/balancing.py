"""A balancing tariff: the terms on which a supplier's groups are settled."""

from dataclasses import dataclass
from datetime import date
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from balancing.gasday import GasClock
from balancing.tariff.cashout import Cashout
from balancing.tariff.charges import ONE_OFF, CostCharge, StatementCharge, check_order
from balancing.tariff.definitions import Definitions
from balancing.tariff.figure import (
    Count,
    Dth,
    Factor,
    Percent,
    PositiveCount,
    Price,
    Section,
)
from balancing.tariff.operations import MonthEnd, Nominations, Notice
from balancing.tariff.prices import PriceFormula, PriceGaps, Rounding
from balancing.tariff.quantities import GROUP_MEASURES, Quantity, QuantityCharge
from balancing.tariff.schedule import Schedule


class Retention(Section):
    percent: Percent
    step_dth: Dth | None = None
    rounding: Rounding = "nearest"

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


class OfoPenalty(Section):
    rate: Price
    plus_price: str | None = None
    or_price: str | None = None  # charged in place of the rest when it is higher
    by_charges: bool = False  # notices quote it, but the tariff's own charges make the lines
    long: "OfoPenalty | None" = None  # for a group that is long, where that costs otherwise

    def costs_no_more_than(self, other: "OfoPenalty") -> bool:
        alike = ("plus_price", "or_price", "by_charges")
        is_alike = all(getattr(self, key) == getattr(other, key) for key in alike)
        return is_alike and self.rate.value <= other.rate.value

    @property
    def prices(self) -> list[str]:
        own = filter(None, (self.plus_price, self.or_price))
        return [*own, *(self.long.prices if self.long else ())]


class Ofo(Section):
    economic: OfoPenalty | None = None
    noneconomic: OfoPenalty | None = None
    stages: dict[str, OfoPenalty] = Field(default_factory=dict)
    exempt_dth: Dth | None = None
    percent_of: Literal["usage", "net_deliveries"] | None = None  # an order's tolerance
    only: Literal["short", "long"] | None = None  # the other side pays no penalty

    def penalty(self, kind: str, stage: str | None, side: str | None = None) -> OfoPenalty | None:
        if stage is not None:
            found = self.stages.get(stage)
        else:
            found = self.economic if kind == "ofo_economic" else self.noneconomic
        return (side == "long" and found and found.long) or found


class Bank(Section):
    """What suppliers are shown of their carry. The tiers and charges say what it costs."""

    limit: str
    least: str | None = None


DAILY_CASH_OUTS = ("daily_cashout", "running_cashout")
CASH_OUTS = ("cashout", "ofo_cashout", *DAILY_CASH_OUTS)
GAS_CODES = (*CASH_OUTS, "carry_correction")  # the lines in which gas changes hands
BUILT_IN = ("delivery_imbalance", "ofo_noncompliance", *GAS_CODES, ONE_OFF)


class BalancingTerms(Section, Definitions):
    MEASURES: ClassVar = GROUP_MEASURES
    FALLS_BACK_ON: ClassVar = "meters"

    retention: Retention
    delivery_imbalance: DeliveryImbalance | None = None
    default: Default | None = None
    notice: Notice
    ofo: Ofo = Field(default_factory=Ofo)
    daily_usage: Literal["spread", "target"] = "spread"
    price_gaps: PriceGaps | None = None
    prices: dict[str, PriceFormula] = Field(default_factory=dict)
    quantities: dict[str, Quantity] = Field(default_factory=dict)
    dth_per_mcf: Factor | None = None
    cashout: Cashout
    ofo_cashout: Cashout | None = None
    daily_cashout: Cashout | None = None
    running_cashout: Cashout | None = None
    bank: Bank | None = None
    charges: dict[str, StatementCharge] = Field(default_factory=dict)
    nominations: Nominations
    month_end: MonthEnd

    @property
    def tables(self) -> dict[str, Cashout]:
        return {name: table for name in CASH_OUTS if (table := getattr(self, name))}

    def above(self, code: str) -> list[str]:
        """What a percentage that names no lines is taken of."""
        codes = [*BUILT_IN, *self.charges]
        return [each for each in codes[: codes.index(code)] if each != ONE_OFF]

    @property
    def quantities_read(self) -> list[str]:
        """By its tables and charges."""
        choices = (choice for table in self.tables.values() for choice in table.every_choice)
        names = [name for choice in choices for name in choice.reads]
        for charge in self.charges.values():
            names += charge.reads if isinstance(charge, QuantityCharge) else []
            names += [charge.shared_by or "imbalance"] if isinstance(charge, CostCharge) else []
        return names

    def uses(self, quantity: str) -> bool:
        return quantity in self.behind(self.quantities_read)

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        check_order(self.charges, BUILT_IN)
        self.check_definitions(self.charges)
        penalties = [self.ofo.economic, self.ofo.noneconomic, *self.ofo.stages.values()]
        for name in (name for penalty in filter(None, penalties) for name in penalty.prices):
            self.is_daily(name)
        shown = filter(None, [self.bank.limit, self.bank.least] if self.bank else [])
        list(self.behind([*self.quantities_read, *shown]))
        for key, table in self.tables.items():
            self._check_table(key, table)
        return self

    def _check_table(self, key: str, table: Cashout) -> None:
        tiers = [tier for choice in table.every_choice for tier in choice.tiers]
        named = [name for tier in tiers for name in (tier.short_price, tier.long_price)]
        for name in filter(None, [table.price, table.short_price, table.long_price, *named]):
            if self.is_daily(name) and key not in DAILY_CASH_OUTS:
                raise ValueError(f"a monthly cash-out cannot use {name!r}, a price of one day")
        if table.system_band_pct and key in DAILY_CASH_OUTS:
            raise ValueError(f"system_band_pct is a monthly figure; {key} cannot use it")
        for choice in table.every_choice:
            is_limit = choice.apply == "by_slice" and not any(t.carry for t in choice.tiers[1:])
            if key == "running_cashout" and not is_limit:
                raise ValueError("running_cashout goes by slice, and only its first tier carries")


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
