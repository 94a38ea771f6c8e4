"""A group's coming days: its expected use, the band of any OFO, and the penalty for a figure."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import polars as pl
from sqlmodel import Session

from balancing import units
from balancing.gasday import DAY, FOREVER
from balancing.rules.orders import coverage
from balancing.rules.statements.ofo_outlook import OrderedDay
from balancing.rules.statements.prices import PriceBoard
from balancing.rules.statements.retention import gross_up
from balancing.services.core.access import (
    STAFF,
    SUPPLIER,
    Caller,
    group_days,
    require,
    visible_group,
)
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents, Dth
from balancing.services.nominations.day_ranges import day_range, day_total
from balancing.services.nominations.lookup import DaySchedule
from balancing.services.orders.records import whole_names
from balancing.services.positions.forecast_inputs import forecast_days
from balancing.services.positions.forecasts import Expected, Use, known_gas
from balancing.store.facts import load_table
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.book import TariffBook

_PRICES_BACK = 400 * DAY  # a tariff's price can be that of an earlier month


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
    least_dth: Dth | None = (
        None  # the band: deliveries, to a therm. A side that is not forbidden has none
    )
    most_dth: Dth | None = None
    outside: Literal["short", "long"] | None = None
    penalty: Cents | None = None  # at the expected use
    penalty_up_to: Cents | None = None  # the most, with use anywhere from low to high
    status: str | None = None  # of the penalty's tariff figures: filed or assumed
    unknown: str | None = None  # why a day with an OFO has no penalty

    @property
    def band(self) -> str:
        """In words, with its unit."""
        ends = (self.least_dth, self.most_dth)
        least, most = (None if gas is None else units.grouped(gas, units.DTH) for gas in ends)
        if least and most:
            return f"between {least} and {most} Dth"
        if least or most:
            return f"at least {least} Dth" if least else f"at most {most} Dth"
        return "not known" if self.balanced_dth is None else "unlimited"


@dataclass(frozen=True)
class Outlook:
    group: str
    days: list[DayOutlook]


def flowing(day: DaySchedule) -> int | None:
    """What the day would bring as it stands: less any cut, and without what is pending."""
    return day_total(day, "scheduled_dth")


def week_outlook(ctx: Context, caller: Caller, group: str) -> Outlook:
    """The forecast's week, with each day as it is scheduled."""
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        week = forecast_days(ctx, session)
    days = day_range(ctx, caller, group, *week).days if week else []
    return Outlook(group, priced(ctx, caller, group, {day.gas_day: flowing(day) for day in days}))


def priced(
    ctx: Context, caller: Caller, group: str, figures: Mapping[date, int | None]
) -> list[DayOutlook]:
    """`figures` are the group's gas over all of its points, by day."""
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        row, own = visible_group(session, caller, group), group_days(session, caller)
        if not figures:
            return []
        first, last = min(figures), max(figures)
        expected = Expected(session, group)
        bound = bound_groups(session, ctx.book, {group: row["tariff"]}, first, last)
        published = load_table(session, "targets", where={"group": [group]}, first_day=first)
        prices = load_table(session, "prices", first_day=first - _PRICES_BACK)
    tariff, targets = ctx.book.tariffs.get(row["tariff"]), dict(published["gas_day", "dth"].rows())
    found = []
    for gas_day, dth in figures.items():
        terms = tariff.on(gas_day) if tariff and own.has(group, gas_day) else None
        orders = bound.filter(gas_day=gas_day) if terms else bound.clear()
        day = DayOutlook(gas_day, dth, sorted(set(orders["order"])))
        use = expected.of(group, gas_day)
        if terms:
            day = _judged(day, terms, use, targets.get(gas_day), orders, prices)
        found.append(day)
    return found


def bound_groups(
    session: Session, book: TariffBook, tariffs: Mapping[str, str], first_day: date, last_day: date
) -> pl.DataFrame:
    """A row for each OFO, day and group that it binds. `tariffs` gives each group's."""
    orders = load_table(session, "orders").filter(pl.col("tariff").is_in(list(book.tariffs)))
    groups = pl.DataFrame(list(tariffs.items()), {"group": str, "tariff": str}, orient="row")
    bound = coverage.for_groups(coverage.bound_days(orders, book, first_day, last_day), groups)
    return bound.with_columns(pl.col("order").replace(whole_names(session, set(bound["order"]))))


def _judged(
    day: DayOutlook,
    terms: BalancingTerms,
    use: Use | None,
    target: int | None,
    orders: pl.DataFrame,
    prices: pl.DataFrame,
) -> DayOutlook:
    def not_known(why: str) -> DayOutlook:
        return replace(day, unknown=why) if day.orders else day

    if use is None:
        return not_known("The day's use has not been forecast yet.")
    day = replace(day, expected_dth=known_gas(use), unknown_meters=use.unknown_meters)
    day = replace(day, low_dth=use.low, high_dth=use.high)
    if use.unknown_meters:
        return not_known("Some meters have no read to go by, so the day's use is not known.")
    usages = [use.therms, *(gas for gas in (use.low, use.high) if gas is not None)]
    if terms.daily_usage == "target" and target is not None and use.by_cycle is not None:
        # Only the meters that are read daily can still differ from the forecast.
        daily = use.therms - use.by_cycle
        usages = [target + gas * daily // (use.therms or 1) for gas in usages]
        day = replace(day, target_dth=target)
    balanced = gross_up(usages[0], terms.retention)
    day = replace(day, balanced_dth=balanced)
    if not day.orders:
        return day
    ordered = OrderedDay(day.gas_day, orders, terms, PriceBoard(prices, day.gas_day, FOREVER))
    least, most = ordered.band(usages[0])
    day = replace(day, least_dth=least, most_dth=most)
    if day.dth is None:
        return not_known("There is no figure to price.")
    charges = ordered.charges([(day.dth, usage) for usage in usages])
    if charges[0].is_due:
        day = replace(day, outside="short" if day.dth < balanced else "long")
    if charges[0].amount is None:
        return not_known("The penalty is not known, since its price or rate is not on file yet.")
    amounts = [one.amount for one in charges if one.amount is not None]
    return replace(
        day,
        penalty=charges[0].amount,
        penalty_up_to=max(amounts) if len(amounts) == len(charges) else None,
        status=next((one.status for one in charges if one.status), None),
    )
