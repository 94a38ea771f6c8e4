"""A position's days beside the tariff's tolerances, for drawing them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from balancing import units
from balancing.services.core.access import Caller
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, Percent
from balancing.services.positions.month_to_date import Position
from balancing.services.records.register import get_group
from balancing.services.settlement.lines import PositionDay
from balancing.tariff.cashout import SIDES
from balancing.tariff.figure import Figure

_BASES: dict[str, Callable[[PositionDay], int | None]] = {
    "usage": lambda day: day.usage_dth,
    "deliveries": lambda day: day.delivered_dth,
    "net_deliveries": lambda day: (day.delivered_dth or 0) - (day.retained_dth or 0),
    "nominations": lambda day: day.nominated_dth,
}


@dataclass(frozen=True)
class Tolerance:
    percent: Percent
    of: str
    status: str  # filed or assumed


@dataclass(frozen=True)
class ToleranceDay:
    gas_day: date
    delivery_tolerance_dth: Dth | None  # either side of the nomination (rule 10)
    net_dth: Dth | None  # so far, with the carry and the month's trades (rule 13)
    first_tier_dth: Dth | None  # either side of zero, in a month with no OFO (rule 15)


@dataclass(frozen=True)
class Tolerances:
    delivery: Tolerance | None
    first_tier: Tolerance | None
    days: list[ToleranceDay]


def tolerances(ctx: Context, caller: Caller, position: Position) -> Tolerances:
    tariff = ctx.book.tariffs[get_group(ctx, caller, position.group).tariff]
    closing = tariff.on(position.month.last_day)
    if closing is None:
        return Tolerances(
            None, None, [ToleranceDay(d.gas_day, None, None, None) for d in position.days]
        )
    short, long = (closing.cashout.choices(side)[-1].tiers[0].up_to_pct for side in SIDES)
    of = closing.cashout.percent_of
    tier = short if short == long and of in _BASES else None  # the chart has one band for both
    gas, base, found = position.balance, 0, []
    net = gas.carried_in_dth + gas.bought_dth - gas.sold_dth if gas else 0
    for day in position.days:
        terms = tariff.on(day.gas_day)
        daily = terms.delivery_imbalance if terms else None
        allowed = _part(day.nominated_dth, daily.tolerance_pct if daily else None)
        if gas is None or day.usage_imbalance_dth is None:
            found.append(ToleranceDay(day.gas_day, allowed, None, None))
        else:
            net, base = net + day.usage_imbalance_dth, base + (_BASES[of](day) or 0 if tier else 0)
            found.append(ToleranceDay(day.gas_day, allowed, net, _part(base, tier)))
    delivery = closing.delivery_imbalance.tolerance_pct if closing.delivery_imbalance else None
    return Tolerances(
        _tolerance(delivery, "nominations"), _tolerance(tier, closing.called(of)), found
    )


def _part(gas: int | None, percent: Figure | None) -> int | None:
    if gas is None or percent is None:
        return None
    return units.divide(gas * percent.scaled(units.PERCENT), units.WHOLE)


def _tolerance(percent: Figure | None, of: str) -> Tolerance | None:
    return Tolerance(percent.scaled(units.PERCENT), of, percent.status) if percent else None
