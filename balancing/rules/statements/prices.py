"""Index prices, and the prices that a tariff makes of them (rule 14)."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from balancing import units
from balancing.gasday import DAY, Month, days
from balancing.rules.core.causes import CauseValue, Detail, cause_value
from balancing.tariff.definitions import Definitions
from balancing.tariff.figure import Figure
from balancing.tariff.prices import OVER_THE_MONTH, PriceFormula

_AVERAGE_STEP: int = 10 ** (units.RATE - 4)  # an average keeps four decimals
_STEPS = {"before": (-DAY,), "after": (DAY,), "between": (-DAY, DAY)}


@dataclass(frozen=True)
class Quote:
    """A price in $/Dth, or what is missing."""

    price: int | None
    missing: CauseValue | None = None
    figures: tuple[Figure | None, ...] = ()
    bare: int = 0  # before its multiplier, adder and rounding
    parts: dict[date | str, int] = field(default_factory=dict)  # the days or prices behind it


def _mean(prices: list[int], weights: list[int] | None = None) -> int:
    weights = weights or [1] * len(prices)
    total = sum(price * weight for price, weight in zip(prices, weights, strict=True))
    return units.divide(total, sum(weights) * _AVERAGE_STEP) * _AVERAGE_STEP


def _combined(formula: PriceFormula, prices: list[int]) -> int:
    match formula.take:
        case "mean" | "mean_of":
            return _mean(prices, [weight.scaled(units.FACTOR) for weight in formula.weights])
        case "highest" | "greater_of" | "lowest" | "lesser_of":
            ranked = sorted(prices, reverse=formula.take in ("highest", "greater_of"))
            return _mean(ranked[: int(formula.count)]) if formula.count else ranked[0]
    return formula.amount.scaled(units.RATE) if formula.amount else sum(prices)


def _adjusted(formula: PriceFormula, price: int) -> int:
    if formula.multiplier:
        price = units.divide(price * formula.multiplier.scaled(units.FACTOR), 10**units.FACTOR)
    if formula.adder:
        price += formula.adder.scaled(units.RATE)
    if not formula.round_to:
        return price
    step = formula.round_to.scaled(units.RATE)
    steps = {"up": -(-price // step), "down": price // step, "nearest": units.divide(price, step)}
    return steps[formula.rounding or "nearest"] * step


class PriceBoard:
    """Prices whose monthly statistics run to `last_day` at most. None after `known_to` counts."""

    def __init__(self, prices: pl.DataFrame, last_day: date, known_to: date) -> None:
        self._last_day = last_day
        known = prices.filter(pl.col("date") <= known_to).drop_nulls("price")
        self._published: dict[tuple[str, date], int] = {
            (index, day): price
            for index, day, price in known.select("index", "date", "price").rows()
        }

    def quote(self, terms: Definitions, name: str, day: date) -> Quote:
        formula, parts = terms.price(name), dict[date | str, Quote]()
        if formula.take in (*OVER_THE_MONTH, "day"):
            month = Month.of(day) - int(formula.months_ago or 0)
            span = days(month.first_day, min(month.last_day, self._last_day))
            wanted = span = [day] if formula.take == "day" else span
            if formula.published_only:
                wanted = [each for each in span if self._is_published(terms, formula, each)]
            if not wanted:
                named = " and ".join(map(_named, sorted(indices(terms, formula))))
                within = {"first_day": span[0], "last_day": span[-1]}
                return Quote(None, cause_value("none_published", price=named, **within))
            for each in wanted[: 1 if formula.take == "first" else None]:
                parts[each] = self._on(terms, formula, each)
                if parts[each].price is None:
                    return parts[each]
        else:
            quotes = [(part, self.quote(terms, part, day)) for part in formula.of]
            if formula.take == "first_of":
                quotes = [each for each in quotes if each[1].price is not None][:1] or quotes
            if lacking := [quote for _, quote in quotes if quote.price is None]:
                return lacking[0]
            parts |= dict(quotes)
        prices = {key: part.price for key, part in parts.items() if part.price is not None}
        as_listed = formula.take.endswith("_of") and formula.take != "first_of"
        bare = _combined(formula, [prices[key] for key in (formula.of if as_listed else prices)])
        inner = dict.fromkeys(figure for part in parts.values() for figure in part.figures)
        figures = (*inner, *(figure for _, figure in formula.figures()))
        return Quote(_adjusted(formula, bare), None, figures, bare, prices)

    def _is_published(self, terms: Definitions, formula: PriceFormula, day: date) -> bool:
        return all((index, day) in self._published for index in indices(terms, formula))

    def _on(self, terms: Definitions, formula: PriceFormula, day: date) -> Quote:
        if formula.of:
            return self.quote(terms, formula.of[0], day)
        index, gaps = formula.index, terms.price_gaps
        if (price := self._published.get((index, day))) is not None:
            return Quote(price)
        within: dict[str, Detail] = {"price": _named(index), "first_day": day, "last_day": day}
        if gaps is None:
            return Quote(None, cause_value("none_published", **within))
        found: list[int] = []
        for step in _STEPS[gaps.fill_from]:
            near = ((index, day + step * away) for away in range(1, int(gaps.days) + 1))
            if (key := next((key for key in near if key in self._published), None)) is None:
                side = "after" if step == DAY else "before"
                return Quote(None, cause_value("no_price", gap=str(gaps.days), side=side, **within))
            found.append(self._published[key])
        return Quote(_mean(found) if len(found) > 1 else found[0], figures=(gaps.days,))


def _named(index: str) -> str:
    return f"{index} price" if index else "price"


def indices(terms: Definitions, formula: PriceFormula) -> set[str]:
    """The indices that a price reads."""
    own = set() if formula.of or formula.amount else {formula.index}
    return own.union(*(indices(terms, terms.price(part)) for part in formula.of))


def at_percent(price: int, percent: int) -> int:
    """Rule 15: over 100% is always dearer and under it always cheaper, even below zero."""
    return units.divide(price * units.WHOLE + abs(price) * (percent - units.WHOLE), units.WHOLE)
