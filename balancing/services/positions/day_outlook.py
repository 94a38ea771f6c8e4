"""One day to come: its expected use, the band of any OFO, and what a figure would be charged."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import polars as pl

from balancing import units
from balancing.rules.statements.ofo_band import bands
from balancing.rules.statements.retention import gross_up
from balancing.rules.statements.trials import TRIALS, Trials, charges_every_day, needs_balance
from balancing.services.core.exact_numbers import Cents, Dth, Price, Quantity
from balancing.services.core.paging import shaped
from balancing.services.positions.forecasts import Use, known_gas
from balancing.tariff.balancing import BalancingTerms

_NUDGE: int = 10**units.DTH  # either side of a figure, to see which way the band lies
_PRICE_CAUSES = ("no_price", "none_published", "no_ofo_rate")
GroupDay = tuple[str, date]
Usages = list[tuple[int, int | None]]  # the expected first, each with what a target replaces


@dataclass(frozen=True)
class DayLine:
    code: str
    description: str
    quantity: Quantity
    unit: str
    rate: Price | None  # none if a price is not on file yet
    amount: Cents | None
    status: str


@dataclass(frozen=True)
class DayOutlook:
    gas_day: date
    dth: Dth | None  # the figure that is priced, as if it were all delivered
    orders: list[str]  # the OFOs that are effective for the day
    expected_dth: Dth | None = None
    low_dth: Dth | None = None  # use should fall from low to high on four days in five
    high_dth: Dth | None = None
    unknown_meters: int | None = None  # they have no read to go by, and their gas is not included
    target_dth: Dth | None = None  # if one stands in for the meters read by cycle (rule 12)
    balanced_dth: Dth | None = None  # the delivery that would leave no imbalance
    has_band: bool = False  # of deliveries, to a therm; a side that is not forbidden has no end
    least_dth: Dth | None = None
    most_dth: Dth | None = None
    outside: Literal["short", "long"] | None = None
    is_charged: bool = False  # whether an OFO or a daily rule of the tariff could charge the day
    lines: list[DayLine] = field(default_factory=list)  # the statement's, at the expected use
    penalty: Cents | None = None  # their sum, before tax; gas that the utility buys is a credit
    penalty_up_to: Cents | None = None  # the most, with use anywhere from low to high
    status: str | None = None  # of the penalty's tariff figures: filed or assumed
    unknown: str | None = None  # why there is no penalty, or what it leaves out

    @property
    def band(self) -> str:
        """In words, with its unit."""
        ends = (self.least_dth, self.most_dth)
        least, most = (None if gas is None else units.grouped(gas, units.DTH) for gas in ends)
        if least and least == most:
            return f"exactly {least} Dth"
        if least and most:
            return f"between {least} and {most} Dth"
        if least or most:
            return f"at least {least} Dth" if least else f"at most {most} Dth"
        return "unlimited" if self.has_band else "not known"


def with_use(
    day: DayOutlook, terms: BalancingTerms, use: Use | None, target: int | None
) -> tuple[DayOutlook, Usages]:
    """With the usages to try, if it can be charged."""
    day = replace(day, is_charged=bool(day.orders) or charges_every_day(terms))

    def not_known(why: str) -> DayOutlook:
        return replace(day, unknown=why) if day.is_charged else day

    if use is None:
        return not_known("The day's use has not been forecast yet."), []
    day = replace(day, expected_dth=known_gas(use), unknown_meters=use.unknown_meters)
    day = replace(day, low_dth=use.low, high_dth=use.high)
    if use.unknown_meters:
        return not_known("Some meters have no read to go by, so the day's use is not known."), []
    likely = [use.therms, *(gas for gas in (use.low, use.high) if gas is not None)]
    usages: Usages = [(gas, None) for gas in likely]
    held_to = use.therms
    if terms.daily_usage == "target" and target is not None and use.by_cycle is not None:
        # Only the meters that are read daily can still differ from the forecast.
        daily = use.therms - use.by_cycle
        usages = [(gas, gas - gas * daily // (use.therms or 1)) for gas in likely]
        day, held_to = replace(day, target_dth=target), target + daily
    day = replace(day, balanced_dth=gross_up(held_to, terms.retention))
    if day.dth is None:
        day = not_known("There is no figure to price.")
    return day, usages if day.orders or (day.is_charged and day.dth is not None) else []


def with_charges(
    trials: Trials,
    days: dict[GroupDay, DayOutlook],
    usages: Mapping[GroupDay, Usages],
    band: bool,
) -> dict[GroupDay, DayOutlook]:
    rows, places = list[tuple[object, ...]](), {}
    for key, day in days.items():
        gas, expected = day.dth or 0, usages[key][0]
        places[key] = len(rows)
        rows += [(*key, max(0, gas + nudge), *expected) for nudge in (-_NUDGE, _NUDGE)]
        rows += [(*key, gas, *usage) for usage in usages[key]]
    asked = pl.DataFrame(rows, TRIALS, orient="row")
    tried, lines, holds = trials.run(asked), defaultdict(list), defaultdict(list)
    for line in tried.lines.to_dicts():
        lines[int(line["group"])].append(shaped(DayLine, line))
    for trial, cause in tried.holds.rows():
        holds[int(trial)].append(cause)
    carried = set(trials.past.months.drop_nulls("balance")["group", "month"].rows())
    found, ordered = {}, []
    for key, day in days.items():
        first = places[key] + 2
        causes = sorted(holds[first], key=lambda cause: cause["code"] in _PRICE_CAUSES)
        if causes:
            day = replace(day, unknown=f"The charge is not known yet: {causes[0]['reason']}.")
        if causes and causes[0]["code"] not in _PRICE_CAUSES:  # so the quantities are unknown too
            found[key] = day
            continue
        if day.dth is not None:
            less, more, excess = tried.excess[first - 2 : first + 1]
            if excess and less != more:
                day = replace(day, outside="short" if less > more else "long")
            likely = range(first, first + len(usages[key]))
            sums = [None if holds[n] else sum(one.amount or 0 for one in lines[n]) for n in likely]
            statuses = {one.status for n in likely for one in lines[n]}
            day = replace(
                day,
                lines=lines[first],
                penalty=sums[0],
                penalty_up_to=None if None in sums else max(one or 0 for one in sums),
                status=min(statuses, default=None),
            )
            if needs_balance(trials.terms) and (key[0], key[1].replace(day=1)) not in carried:
                why = "This leaves out the running imbalance, since the carry is not known yet."
                day = replace(day, unknown=day.unknown or why)
        found[key] = day
        ordered += [key] if day.orders and band else []
    ends = bands(trials, asked[[places[key] for key in ordered]]) if ordered else []
    for key, (least, most) in zip(ordered, ends, strict=True):
        found[key] = replace(found[key], has_band=True, least_dth=least, most_dth=most)
    return found
