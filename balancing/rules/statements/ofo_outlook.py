"""What rule 12 would charge on a day to come. Both answers are found by running the rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import isqrt

import polars as pl

from balancing import units
from balancing.rules.statements.ofo import ofo_lines
from balancing.rules.statements.prices import PriceBoard
from balancing.rules.statements.retention import gross_up, retained
from balancing.tariff.balancing import BalancingTerms

_THERM: int = 10**units.THERMS
_FARTHEST = 10  # times the day's use: a band that reaches this far has no upper end


@dataclass(frozen=True)
class Charge:
    is_due: bool = False
    amount: int | None = 0  # none if a price or a rate is missing
    status: str | None = None  # of the tariff's figures


@dataclass(frozen=True)
class OrderedDay:
    gas_day: date
    orders: pl.DataFrame  # the OFOs that bind one group on it
    terms: BalancingTerms
    prices: PriceBoard

    def charges(self, cases: Sequence[tuple[int, int]]) -> list[Charge]:
        """For each delivery and usage, the line that settlement would make."""
        gas, usage = pl.col("delivered"), pl.col("usage")
        days = pl.DataFrame(cases, {"delivered": pl.Int64, "usage": pl.Int64}, orient="row")
        days = days.with_columns(
            group=pl.int_range(pl.len()).cast(pl.String),  # each case is settled apart
            gas_day=self.gas_day,
            daily_usage=usage,
            daily_imbalance=gas - retained(gas, self.terms.retention) - usage,
            spread=pl.lit(0, pl.Int64),
            rests_on_estimate=True,
        )
        bound = self.orders.drop("group").join(days.select("group"), how="cross")
        lines, holds = ofo_lines(days, bound, self.terms, self.prices)
        found = {
            name: Charge(True, *rest) for name, *rest in lines["group", "amount", "status"].rows()
        }
        found |= dict.fromkeys(holds["group"], Charge(True, None))
        return [found.get(name, Charge()) for name in days["group"]]

    def band(self, usage: int) -> tuple[int | None, int | None]:
        """The least and the most delivery that is not charged, in whole therms; none for no end."""
        even, exempt = gross_up(usage, self.terms.retention), self.terms.ofo.exempt_dth
        far = _FARTHEST * (even + (exempt.scaled(units.DTH) if exempt else 0) + _THERM)
        ways = (range(even // _THERM, -1, -1), range(even // _THERM + 1, far // _THERM))
        # Going out from even, long strides find the stretch with the edge, and a second pass it.
        strides = [isqrt(len(way)) + 1 for way in ways]
        marks = [[*way[::n], way[-1]] for way, n in zip(ways, strides, strict=True)]
        stretches = [
            way[:0] if past is None else way[max(0, way.index(past) - n) : way.index(past) + 1]
            for way, n, past in zip(ways, strides, self._first_charged(marks, usage), strict=True)
        ]
        short, long = self._first_charged(stretches, usage)
        return (
            None if short is None else (short + 1) * _THERM,
            None if long is None else (long - 1) * _THERM,
        )

    def _first_charged(self, runs: Sequence[Sequence[int]], usage: int) -> list[int | None]:
        """In each run of deliveries, which are in therms."""
        tried = [therms for run in runs for therms in run]
        charges = self.charges([(therms * _THERM, usage) for therms in tried]) if tried else []
        due = {therms for therms, one in zip(tried, charges, strict=True) if one.is_due}
        return [next((therms for therms in run if therms in due), None) for run in runs]
