"""Cash-out tables: the tiers in which an imbalance is carried or changes hands."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from balancing.tariff.figure import Dth, Figure, Percent, Price, Section
from balancing.tariff.quantities import Conditions, check_band_bounds, names_in

SIDES = ("short", "long")
_LISTS = {"tiers": SIDES, "short_tiers": ("short",), "long_tiers": ("long",)}


class Tier(Section):
    up_to_pct: Percent | None = None
    up_to_quantity: str | None = None
    carry: bool = False
    short_pct: Percent | None = None
    long_pct: Percent | None = None
    short_price: str | None = None  # the table's price, unless named
    long_price: str | None = None
    short_adder: Price | None = None  # after the percentage
    long_adder: Price | None = None

    def premium(self, side: str) -> tuple[Figure | None, str | None, Figure | None]:
        if side == "short":
            return self.short_pct, self.short_price, self.short_adder
        return self.long_pct, self.long_price, self.long_adder


def _check_tiers(table: Section) -> None:
    for key, sides in _LISTS.items():
        tiers: tuple[Tier, ...] = getattr(table, key)
        for tier in tiers:
            priced = tuple(side for side in SIDES if tier.premium(side)[0])
            if priced != (() if tier.carry else sides):
                both = "both short_pct and long_pct" if key == "tiers" else f"{sides[0]}_pct alone"
                raise ValueError(f"a tier has either carry = true or {both}")
        if tiers:
            ends = ["up_to_pct", *["up_to_quantity"] * any(t.up_to_quantity for t in tiers)]
            check_band_bounds([{end: getattr(tier, end) for end in ends} for tier in tiers])


def _list_for(table: Section, side: str) -> str:
    return f"{side}_tiers" if getattr(table, f"{side}_tiers") else "tiers"


class Replacement(Section):
    """Tiers that take the place of the table's own, for the sides that they cover."""

    description: str
    when: Conditions = Field(min_length=1)
    percent_of: str | None = None
    apply: Literal["by_slice", "to_whole"] | None = None
    tiers: tuple[Tier, ...] = ()
    short_tiers: tuple[Tier, ...] = ()
    long_tiers: tuple[Tier, ...] = ()

    @model_validator(mode="after")
    def _has_tiers(self) -> Self:
        if not (self.tiers or self.short_tiers or self.long_tiers):
            raise ValueError("give tiers, short_tiers or long_tiers")
        _check_tiers(self)
        return self


@dataclass(frozen=True)
class Tiers:
    """One side's tiers, with when they apply."""

    place: str  # their dotted name within the table
    tiers: tuple[Tier, ...]
    percent_of: str
    apply: str
    when: Conditions = ()
    description: str = ""

    @property
    def reads(self) -> list[str]:
        bounds = filter(None, (tier.up_to_quantity for tier in self.tiers))
        return [self.percent_of, *bounds, *names_in(self.when)]


class Cashout(Section):
    price: str = "average"
    short_price: str | None = None
    long_price: str | None = None
    adder: Price | None = None  # on every slice, after its percentage
    percent_of: str = "usage"
    apply: Literal["by_slice", "to_whole"] = "by_slice"
    bound_in: Literal["lower", "upper"] | None = None
    exempt_dth: Dth | None = None
    system_band_pct: Percent | None = None
    tiers: tuple[Tier, ...] = ()
    short_tiers: tuple[Tier, ...] = ()
    long_tiers: tuple[Tier, ...] = ()
    instead: tuple[Replacement, ...] = ()

    @model_validator(mode="after")
    def _tiers_rise(self) -> Self:
        if not (self.tiers or (self.short_tiers and self.long_tiers)):
            raise ValueError("give tiers, or both short_tiers and long_tiers")
        _check_tiers(self)
        return self

    def par(self, side: str) -> str:
        """The name of the price that 100% means."""
        return (self.short_price if side == "short" else self.long_price) or self.price

    def choices(self, side: str) -> list[Tiers]:
        """The first whose conditions hold applies. The last is the table's own, and has none."""
        found = []
        for number, other in enumerate(self.instead, 1):
            if tiers := getattr(other, key := _list_for(other, side)):
                how = other.percent_of or self.percent_of, other.apply or self.apply
                place = f"instead.{number}.{key}"
                found.append(Tiers(place, tiers, *how, other.when, other.description))
        key = _list_for(self, side)
        return [*found, Tiers(key, getattr(self, key), self.percent_of, self.apply)]

    @property
    def every_choice(self) -> list[Tiers]:
        return [choice for side in SIDES for choice in self.choices(side)]

    @property
    def carrying(self) -> list[Tier]:
        return [tier for choice in self.every_choice for tier in choice.tiers if tier.carry]
