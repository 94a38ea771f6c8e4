"""A suggested nomination: expected use, a share of the month's imbalance, and retention.

It is advice. No charge depends on it.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date

from balancing import units
from balancing.gasday import Month
from balancing.rules.statements.retention import gross_up
from balancing.tariff.balancing import Retention

MOST_CORRECTION_PCT = 15  # of the day's use: one bad day is not answered by another
_DTH: int = 10**units.DTH
_WHOLE_DTH_FROM = 100 * _DTH  # a smaller day is suggested in tenths


@dataclass(frozen=True)
class Advice:
    correction: int  # more gas than is used, to work off being short; less, if long
    nomination: int


def advise(
    gas_day: date, use: int, net: int | None, retention: Retention, forbidden: Collection[str] = ()
) -> Advice:
    """`net` is the month's imbalance before the day, long being positive. It is worked off evenly
    over the days left, but never in a direction that an order forbids."""
    left = (Month.of(gas_day).last_day - gas_day).days + 1
    most = use * MOST_CORRECTION_PCT // 100
    low, high = (0 if "short" in forbidden else -most), (0 if "long" in forbidden else most)
    correction = 0 if net is None else max(low, min(high, units.divide(-net, left)))
    gross = gross_up(use + correction, retention)
    step = _step(gross)
    return Advice(correction, -(-gross // step) * step)


def split(total: int, like: Mapping[str, int]) -> dict[str, int]:
    """A day's gas by point, in the shares of another day. The parts add up to it."""
    whole, step = sum(like.values()), _step(total)
    if not whole:
        return dict.fromkeys(like, total) if len(like) == 1 else {}
    parts = {point: total * dth // (whole * step) * step for point, dth in like.items()}
    parts[max(like, key=like.__getitem__)] += total - sum(parts.values())
    return parts


def _step(gas: int) -> int:
    return _DTH if gas >= _WHOLE_DTH_FROM else _DTH // 10
