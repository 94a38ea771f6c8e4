"""Index prices, and the prices that a tariff makes of them (rule 14)."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from balancing import units
from balancing.gasday import DAY, Month, days
from balancing.rules.core.causes import CauseValue, cause_value
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.figure import Figure

_AVERAGE_STEP: int = 10 ** (units.RATE - 4)  # an average keeps four decimals


@dataclass(frozen=True)
class Quote:
    """A price in $/Dth, or what is missing."""

    price: int | None
    missing: CauseValue | None = None
    figures: tuple[Figure | None, ...] = ()


def _mean(prices: list[int]) -> int:
    return units.divide(sum(prices), len(prices) * _AVERAGE_STEP) * _AVERAGE_STEP


class PriceBoard:
    """The prices of a month, whose statistics run to `last_day`. None after `known_to` counts."""

    def __init__(self, prices: pl.DataFrame, last_day: date, known_to: date) -> None:
        self._days = days(Month.of(last_day).first_day, last_day)
        known = prices.filter(pl.col("date") <= known_to).drop_nulls("price")
        self._published: dict[tuple[str, date], int] = {
            (index, day): price
            for index, day, price in known.select("index", "date", "price").rows()
        }

    def quote(self, terms: BalancingTerms, name: str, day: date) -> Quote:
        formula = terms.price(name)
        if formula.of:
            parts = [self.quote(terms, part, day) for part in formula.of]
        else:
            wanted = [day] if formula.take == "day" else self._days
            parts = [self._index(terms, formula.index, each) for each in wanted]
        prices = [part.price for part in parts if part.price is not None]
        if len(prices) < len(parts):
            return next(part for part in parts if part.price is None)
        match formula.take:
            case "mean" | "mean_of":
                price = _mean(prices)
            case "lowest" | "lesser_of":
                price = min(prices)
            case _:
                price = max(prices)
        if formula.multiplier:
            price = units.divide(price * formula.multiplier.scaled(units.FACTOR), 10**units.FACTOR)
        if formula.adder:
            price += formula.adder.scaled(units.RATE)
        inner = (figure for part in parts for figure in part.figures)
        return Quote(price, figures=(*inner, formula.multiplier, formula.adder))

    def _index(self, terms: BalancingTerms, index: str, day: date) -> Quote:
        gaps = terms.price_gaps
        step = DAY if gaps.fill_from == "after" else -DAY
        for away in range(int(gaps.days) + 1):
            if (price := self._published.get((index, day + step * away))) is not None:
                return Quote(price, figures=(gaps.days,) if away else ())
        named = f"{index} price" if index else "price"
        gap = {"gap": str(gaps.days), "side": gaps.fill_from}
        return Quote(None, cause_value("no_price", price=named, first_day=day, last_day=day, **gap))


def at_percent(price: int, percent: int) -> int:
    """Rule 15: over 100% is always dearer and under it always cheaper, even below zero."""
    return units.divide(price * units.WHOLE + abs(price) * (percent - units.WHOLE), units.WHOLE)
