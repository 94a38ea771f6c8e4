"""Quantities, the conditions that test them, and the charge that cuts one into priced bands."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from balancing.tariff.figure import (
    Count,
    Described,
    Figure,
    Number,
    Percent,
    PositiveCount,
    Price,
    Section,
    check_bounds,
)
from balancing.tariff.prices import Rounding, check_rounding

Unit = Literal["dth", "therm", "mcf", "ccf"]
UNIT_NAMES = {"dth": "Dth", "therm": "therm", "mcf": "Mcf", "ccf": "ccf"}
VOLUMES = ("mcf", "ccf")
OVER_TIME = ("total", "highest", "lowest", "mean")
MonthNumber = Annotated[int, Field(ge=1, le=12)]

# What the rules measure for any run of days. Each name says whether it is gas, or else a count.
_BOTH = {"usage": True, "days": False, "once": False, "degree_days": False}
METER_MEASURES = _BOTH | {"supplier_days": False, "company_days": False, "over_limit": True}
GROUP_MEASURES = (
    _BOTH
    | dict.fromkeys(["nominations", "deliveries", "net_deliveries", "target"], True)
    | dict.fromkeys(["imbalance", "short", "long", "long_balance", "short_balance"], True)
    | dict.fromkeys(["short_tolerance", "long_tolerance", "outside_point_shares"], True)
    | dict.fromkeys(["bought", "sold", "long_carried_in", "short_carried_in"], True)
    | dict.fromkeys(["purchases", "sales", "meters", "meters_after"], False)
)


class Condition(Section):
    """A flow order that binds the group, or a quantity within some limits."""

    order: Literal["any", "short", "long", "none"] | None = None
    stage: str | None = None
    quantity: str | None = None
    over: Number | None = None
    at_least: Number | None = None
    under: Number | None = None
    at_most: Number | None = None
    percent_of: str | None = None  # the limits are then percentages of this quantity

    @model_validator(mode="after")
    def _tests_one_thing(self) -> Self:
        self.one_of("order", "quantity")
        if bool(self.quantity) != bool(self.limits) or (self.percent_of and self.order):
            raise ValueError("`quantity` goes with over, at_least, under or at_most")
        if self.stage and not self.order:
            raise ValueError("`stage` goes with `order`")
        return self

    @property
    def limits(self) -> dict[str, Figure]:
        named = ("over", "at_least", "under", "at_most")
        return {name: figure for name in named if (figure := getattr(self, name))}


Conditions = tuple[Condition, ...]


def names_in(conditions: Conditions) -> list[str]:
    return [name for each in conditions for name in (each.quantity, each.percent_of) if name]


class Quantity(Section):
    """A party's contract term of the same name always takes the place of what this gives."""

    take: Literal[
        "term", "total", "highest", "lowest", "mean",
        "sum_of", "excess_of", "gap_of", "product_of", "greater_of", "lesser_of",
    ] = "term"  # fmt: skip
    of: tuple[str, ...] = ()
    description: str | None = None
    unit: Unit | None = None
    percent: Percent | None = None
    round_to: Number | None = None
    rounding: Rounding | None = None
    when: Conditions = ()
    each: Literal["day", "month"] | None = None
    last_days: PositiveCount | None = None
    last_months: PositiveCount | None = None
    months_ago: Count | None = None
    renews_in: MonthNumber | None = None
    in_months: tuple[MonthNumber, ...] = ()
    otherwise: Literal["group", "meters"] | None = None
    amount: Number | None = None
    if_missing: Literal["hold", "warn"] | None = None

    @model_validator(mode="after")
    def _names_its_inputs(self) -> Self:
        over_time, window = self.take in OVER_TIME, (self.last_days, self.last_months)
        if self.take == "term" and (self.of or self.percent or self.round_to or self.when):
            raise ValueError("`of`, `percent`, `round_to` and `when` need a `take`, such as sum_of")
        check_rounding(self.round_to, self.rounding)
        if self.take != "term" and not self.of:
            raise ValueError(f"{self.take} needs `of`")
        if over_time and len(self.of) > 1:
            raise ValueError(f"{self.take} is of one quantity, day by day or month by month")
        if self.take == "gap_of" and len(self.of) != 2:
            raise ValueError("gap_of is of two quantities")
        if not over_time and (self.each or self.in_months or any(window)):
            raise ValueError(f"only {', '.join(OVER_TIME)} run over days or months")
        if all(window) or (self.months_ago and self.renews_in):
            raise ValueError("give last_days or last_months, and months_ago or renews_in; not both")
        if (self.months_ago or self.renews_in) and not any(window):
            raise ValueError("months_ago and renews_in need last_days or last_months")
        return self

    @property
    def has_window(self) -> bool:
        return bool(self.last_days or self.last_months)

    @property
    def reads(self) -> list[str]:
        return [*self.of, *names_in(self.when)]


class BandPrice(Section):
    """`rate` and a share of `price` add up. With none of them, the band is free."""

    rate: Price | None = None
    rate_term: str | None = None
    price: str | None = None
    price_pct: Percent | None = None
    least_rate: Price | None = None

    @model_validator(mode="after")
    def _has_its_price(self) -> Self:
        if (self.price_pct or self.least_rate) and not self.price:
            raise ValueError("price_pct and least_rate go with `price`")
        return self

    @property
    def is_free(self) -> bool:
        return not (self.rate or self.rate_term or self.price)


class Band(BandPrice):
    up_to: Number | None = None
    up_to_pct: Percent | None = None
    up_to_quantity: str | None = None


def check_band_bounds(bounds: list[dict[str, Figure | str | None]]) -> None:
    """Each band's keys that could end it. Figures of one kind rise; only the last is open."""
    given = [{key: end for key, end in each.items() if end} for each in bounds]
    if [len(each) for each in given] != [1] * (len(given) - 1) + [0]:
        keys = " or ".join(bounds[0])
        raise ValueError(f"each needs {keys} except the last, which takes all the rest")
    for key in bounds[0]:
        ends = [end for each in given if isinstance(end := each.get(key), Figure)]
        check_bounds([*ends, None], key)


class QuantityCharge(BandPrice, Described):
    kind: Literal["quantity"]
    quantity: str
    unit: str | None = None
    each: Literal["day", "period"] = "period"
    when: Conditions = ()
    bands: tuple[Band, ...] = ()
    percent_of: str | None = None
    apply: Literal["by_slice", "to_whole"] | None = None
    bound_in: Literal["lower", "upper"] | None = None
    chosen_by: str | None = None

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if self.is_free == (not self.bands):
            raise ValueError("give either `bands`, or a rate, rate_term or price")
        ends = ("up_to", "up_to_pct", "up_to_quantity")
        check_band_bounds([{key: getattr(band, key) for key in ends} for band in self.steps])
        if any(band.up_to_pct for band in self.bands) != bool(self.percent_of):
            raise ValueError("up_to_pct and percent_of go together")
        if self.chosen_by and self.apply == "by_slice":
            raise ValueError("chosen_by picks one band for the whole quantity, not slices")
        return self

    @property
    def steps(self) -> tuple[Band, ...]:
        return self.bands or (Band(**{key: getattr(self, key) for key in BandPrice.model_fields}),)

    @property
    def gas_unit(self) -> str:
        """The unit that its quantities are worked out in."""
        return self.unit if self.unit and self.unit in UNIT_NAMES else "dth"

    @property
    def reads(self) -> list[str]:
        bounds = (band.up_to_quantity for band in self.bands)
        named = [self.quantity, self.percent_of, self.chosen_by, *bounds, *names_in(self.when)]
        return list(dict.fromkeys(filter(None, named)))
