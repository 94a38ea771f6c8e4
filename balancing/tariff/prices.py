"""The prices that a tariff or a rate makes of published indices."""

from typing import Literal, Self

from pydantic import model_validator

from balancing.tariff.figure import Count, Factor, Figure, PositiveCount, Price, Section

STANDARD_PRICES = {"average": "mean", "highest": "highest", "lowest": "lowest", "day": "day"}
OVER_THE_MONTH = ("mean", "highest", "lowest", "first")
Rounding = Literal["nearest", "up", "down"]


def check_rounding(step: Figure | None, rounding: Rounding | None) -> None:
    if (rounding and not step) or (step and step.value <= 0):
        raise ValueError("rounding needs `round_to`, a step above zero")


class PriceFormula(Section):
    """A statistic of the month, a day's price, or one made of others; then × multiplier + adder."""

    take: Literal[
        "mean", "highest", "lowest", "first", "day", "constant",
        "greater_of", "lesser_of", "mean_of", "sum_of", "first_of",
    ]  # fmt: skip
    index: str = ""
    of: tuple[str, ...] = ()
    amount: Price | None = None
    count: PositiveCount | None = None
    weights: tuple[Factor, ...] = ()
    published_only: bool = False
    months_ago: Count | None = None
    multiplier: Factor | None = None
    adder: Price | None = None
    round_to: Price | None = None
    rounding: Rounding | None = None

    @model_validator(mode="after")
    def _names_its_inputs(self) -> Self:
        monthly = self.take in OVER_THE_MONTH
        if self.take.endswith("_of") and (self.index or not self.of):
            raise ValueError("greater_of, lesser_of and mean_of need `of`; the rest read `index`")
        if not self.take.endswith("_of") and len(self.of) > (monthly and not self.index):
            raise ValueError("a statistic reads one `index`, or one price of the day in `of`")
        if (self.take == "constant") != bool(self.amount):
            raise ValueError('`amount` and take = "constant" go together')
        if self.count and self.take not in ("highest", "lowest", "greater_of", "lesser_of"):
            raise ValueError("`count` is for highest, lowest, greater_of and lesser_of")
        if self.weights and (self.take != "mean_of" or len(self.weights) != len(self.of)):
            raise ValueError("`weights` is for mean_of, with one for each price in `of`")
        if self.weights and not any(weight.value for weight in self.weights):
            raise ValueError("some weight must be above zero")
        if self.months_ago and not monthly:
            raise ValueError("`months_ago` is for mean, highest, lowest and first")
        if self.published_only and not (monthly or self.take == "day"):
            raise ValueError("`published_only` is for a price that reads an index")
        check_rounding(self.round_to, self.rounding)
        return self


class PriceGaps(Section):
    fill_from: Literal["before", "after", "between"] = "before"
    days: Count
