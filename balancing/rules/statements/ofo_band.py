"""The deliveries that keep to a day's OFOs, found by trying the rules on ever closer figures."""

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from balancing import units
from balancing.rules.statements.trials import Trials

_THERM: int = 10**units.THERMS
_FARTHEST = 10**9 * 10**units.DTH  # a band that reaches this far has no upper end
# A run costs much the same for one trial as for some thousands.
_TRIALS_A_RUN, _FEWEST, _MOST = 3000, 8, 300
_AROUND = (1, 25, 50, 70, 80, 90, 95, 100, 105, 110, 120, 130, 150, 200, 400, 1000, 10_000)

Band = tuple[int | None, int | None]


def bands(trials: Trials, days: pl.DataFrame) -> list[Band]:
    """For each of `days` (see TRIALS), the least and the most delivery; none for no end.

    The ends are whole therms, unless the order allows one exact figure only.
    """
    excess: list[dict[int, int]] = [{} for _ in range(days.height)]
    wanted = [
        {0, _FARTHEST, *(usage * percent // (100 * _THERM) * _THERM for percent in _AROUND)}
        for usage in days["usage"]
    ]
    while asked := [(row, gas) for row, own in enumerate(wanted) for gas in own]:
        rows, figures = map(list, zip(*asked, strict=True))
        tried = trials.run(days[rows].with_columns(delivered=pl.Series(figures, dtype=pl.Int64)))
        for (row, gas), over in zip(asked, tried.excess, strict=True):
            excess[row][gas] = over
        count = min(_MOST, max(_FEWEST, _TRIALS_A_RUN // days.height))
        wanted = [set(_next_tries(own, count)) for own in excess]
    ends = (_best(own) for own in excess)
    return [(least or None, None if most >= _FARTHEST else most) for least, most in ends]


def _best(excess: dict[int, int]) -> tuple[int, int]:
    floor = min(excess.values())
    best = [gas for gas, over in excess.items() if over == floor]
    return min(best), max(best)


def _next_tries(excess: dict[int, int], count: int) -> Iterator[int]:
    """Between each end so far and the nearest figure beyond it."""
    least, most = _best(excess)
    gaps = [(low, high) for low, high in pairwise(sorted(excess)) if high == least or low == most]
    is_close = all(high - low <= _THERM for low, high in gaps)
    step = 1 if is_close and excess[least] else _THERM
    for low, high in gaps:
        between = range((low // step + 1) * step, high, step)
        stride = len(between) // count + 1
        yield from between[stride // 2 :: stride]
