"""The named prices and quantities that a tariff and a rate both can have, and their checks."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

from balancing.tariff.figure import Figure
from balancing.tariff.prices import OVER_THE_MONTH, STANDARD_PRICES, PriceFormula, PriceGaps
from balancing.tariff.quantities import UNIT_NAMES, VOLUMES, Quantity, QuantityCharge

_SPELLINGS = {"mdq": "MDQ", "ofo": "OFO", "pct": "percentage"}


class Definitions:
    """Each kind of terms declares the fields itself, in the order in which it lists them."""

    MEASURES: ClassVar[Mapping[str, bool]]
    FALLS_BACK_ON: ClassVar[str]  # whose contract terms can stand in for the party's own
    if TYPE_CHECKING:
        price_gaps: PriceGaps | None
        prices: dict[str, PriceFormula]
        quantities: dict[str, Quantity]
        dth_per_mcf: Figure | None

    def price(self, name: str) -> PriceFormula:
        if name in self.prices:
            return self.prices[name]
        if name not in STANDARD_PRICES:
            known = ", ".join(STANDARD_PRICES | self.prices)
            raise ValueError(f"no price is named {name!r}; there are {known}")
        return PriceFormula.model_validate({"take": STANDARD_PRICES[name]})

    def is_daily(self, name: str, within: tuple[str, ...] = ()) -> bool:
        if name in within:
            raise ValueError(f"price {name!r} is defined by itself")
        formula = self.price(name)
        parts = [self.is_daily(part, (*within, name)) for part in formula.of]
        if formula.take in OVER_THE_MONTH and not all(parts):
            raise ValueError(f"price {name!r} needs a price of one day in `of`")
        return formula.take == "day" or (any(parts) and formula.take not in OVER_THE_MONTH)

    def behind(self, names: Iterable[str], within: tuple[str, ...] = ()) -> Iterator[str]:
        """These quantities and all that they are made of, each after its parts."""
        for name in names:
            if name in within:
                raise ValueError(f"quantity {name!r} is defined by itself")
            if name in self.quantities:
                yield from self.behind(self.quantities[name].reads, (*within, name))
            elif name not in self.MEASURES:
                known = ", ".join([*self.MEASURES, *self.quantities])
                raise ValueError(f"no quantity is named {name!r}; there are {known}")
            yield name

    def figures_behind(self, names: Iterable[str]) -> list[Figure]:
        defined = (self.quantities[name] for name in self.behind(names) if name in self.quantities)
        return [figure for quantity in defined for _, figure in quantity.figures()]

    def is_gas(self, name: str) -> bool:
        if quantity := self.quantities.get(name):
            return bool(quantity.unit) or any(map(self.is_gas, quantity.of))
        return self.MEASURES[name]

    def accrues(self, name: str) -> bool:
        """Whether it grows with the days of a bill, as usage does and a peak does not."""
        if (quantity := self.quantities.get(name)) is None:
            return name != "once"
        if quantity.take == "total" or quantity.has_window:
            return not quantity.has_window
        return quantity.take.endswith("_of") and any(map(self.accrues, quantity.of))

    def months_back(self, names: Iterable[str]) -> int:
        """At most how many months before their own these quantities look."""
        reaches = [0]
        for quantity in filter(None, map(self.quantities.get, names)):
            length = int(quantity.last_months or 1) - 1 + -(-int(quantity.last_days or 0) // 28)
            ago = 12 if quantity.renews_in else int(quantity.months_ago or 0)
            reaches.append(length + ago + self.months_back(quantity.reads))
        return max(reaches)

    def called(self, name: str) -> str:
        quantity = self.quantities.get(name)
        words = name.removesuffix("_dth").split("_")
        named = " ".join(_SPELLINGS.get(word, word) for word in words)
        return (quantity and quantity.description) or named

    def heading(self, name: str) -> str:
        called = self.called(name)
        return called[:1].upper() + called[1:]

    def check_definitions(self, charges: Mapping[str, object]) -> None:
        for name in self.prices:
            self.is_daily(name)
        list(self.behind(self.quantities))
        for name, quantity in self.quantities.items():
            if name in self.MEASURES:
                raise ValueError(f"quantities.{name}: the rules measure that; use another name")
            if quantity.otherwise not in (None, self.FALLS_BACK_ON):
                raise ValueError(f'quantities.{name}: otherwise can be "{self.FALLS_BACK_ON}" here')
            self._check_unit(f"quantities.{name}", quantity.unit)
        if self.dth_per_mcf and not self.dth_per_mcf.value:
            raise ValueError("dth_per_mcf must be above zero")
        for code, charge in charges.items():
            if isinstance(charge, QuantityCharge):
                self._check_charge(f"charges.{code}", charge)

    def _check_unit(self, place: str, unit: str | None) -> None:
        if unit in VOLUMES and not self.dth_per_mcf:
            raise ValueError(f"{place}: the unit {unit} needs the figure dth_per_mcf")

    def _check_charge(self, place: str, charge: QuantityCharge) -> None:
        list(self.behind(charge.reads))
        self._check_unit(place, charge.unit)
        if self.is_gas(charge.quantity) and (charge.unit or "dth") not in UNIT_NAMES:
            raise ValueError(f"{place}: the unit of gas is one of {', '.join(UNIT_NAMES)}")
        if not self.is_gas(charge.quantity) and not charge.unit:
            raise ValueError(f'{place}: say what it counts, as in unit = "day"')
        for name in filter(None, (band.price for band in charge.steps)):
            if self.is_daily(name) and charge.each != "day":
                raise ValueError(f'{place}: {name!r} is a price of one day, and needs each = "day"')
