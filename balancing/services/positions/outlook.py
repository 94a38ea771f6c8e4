"""A group's coming days: its expected use, the band of any OFO, and the penalty for a figure."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl
from sqlmodel import Session

from balancing.rules.core.terms import by_terms
from balancing.rules.orders import coverage
from balancing.services.core.access import (
    STAFF,
    SUPPLIER,
    Caller,
    group_days,
    require,
    visible_group,
)
from balancing.services.core.context import Context
from balancing.services.nominations.day_ranges import day_range, day_total
from balancing.services.nominations.lookup import DaySchedule
from balancing.services.orders.records import whole_names
from balancing.services.positions.day_outlook import (
    DayOutlook,
    GroupDay,
    Usages,
    with_charges,
    with_use,
)
from balancing.services.positions.day_pricing import load_trials
from balancing.services.positions.forecast_inputs import forecast_days
from balancing.services.positions.forecasts import Expected
from balancing.store.facts import load_table
from balancing.tariff.book import TariffBook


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
    ctx: Context,
    caller: Caller,
    group: str,
    figures: Mapping[date, int | None],
    *,
    band: bool = True,
) -> list[DayOutlook]:
    """`figures` are the group's gas over all of its points, by day."""
    return priced_groups(ctx, caller, {group: figures}, band=band)[group]


def priced_groups(
    ctx: Context,
    caller: Caller,
    figures: Mapping[str, Mapping[date, int | None]],
    *,
    band: bool = True,
) -> dict[str, list[DayOutlook]]:
    """A tariff's groups are priced together, which takes little longer than one does."""
    require(caller, SUPPLIER, *STAFF)
    found: dict[GroupDay, DayOutlook] = {}
    usages: dict[GroupDay, Usages] = {}
    with ctx.db.read() as session:
        tariffs = {group: visible_group(session, caller, group)["tariff"] for group in figures}
        if not (days := [day for own in figures.values() for day in own]):
            return {group: [] for group in figures}
        own, names = group_days(session, caller), list(figures)
        expected = Expected(session, names[0] if len(names) == 1 else None)
        orders: dict[GroupDay, set[str]] = {}
        bound = bound_groups(session, ctx.book, tariffs, min(days), max(days))
        for group, gas_day, order in bound["group", "gas_day", "order"].rows():
            orders.setdefault((group, gas_day), set()).add(order)
        published = load_table(session, "targets", where={"group": names}, first_day=min(days))
        targets = {(g, day): dth for g, day, dth in published["group", "gas_day", "dth"].rows()}
        for group, name in tariffs.items():
            for gas_day, dth in figures[group].items():
                key, tariff = (group, gas_day), ctx.book.tariffs.get(name)
                found[key] = DayOutlook(gas_day, dth, [])
                if tariff and own.has(*key) and (terms := tariff.on(gas_day)):
                    day = DayOutlook(gas_day, dth, sorted(orders.get(key, ())))
                    found[key], usages[key] = with_use(
                        day, terms, expected.of(*key), targets.get(key)
                    )
        asked = [(*key, tariffs[key[0]]) for key in usages if usages[key]]
        rows = pl.DataFrame(asked, {"group": str, "gas_day": pl.Date, "tariff": str}, orient="row")
        for terms, part in by_terms(rows, ctx.book):
            if keys := part["group", "gas_day"].rows():
                tariff, groups = ctx.book.tariffs[part["tariff"][0]], sorted(set(part["group"]))
                trials = load_trials(ctx, session, tariff, terms, groups, min(days))
                found |= with_charges(trials, {key: found[key] for key in keys}, usages, band)
    return {group: [found[group, day] for day in figures[group]] for group in figures}


def bound_groups(
    session: Session, book: TariffBook, tariffs: Mapping[str, str], first_day: date, last_day: date
) -> pl.DataFrame:
    """A row for each OFO, day and group that it binds. `tariffs` gives each group's."""
    orders = load_table(session, "orders").filter(pl.col("tariff").is_in(list(book.tariffs)))
    groups = pl.DataFrame(list(tariffs.items()), {"group": str, "tariff": str}, orient="row")
    bound = coverage.for_groups(coverage.bound_days(orders, book, first_day, last_day), groups)
    return bound.with_columns(pl.col("order").replace(whole_names(session, set(bound["order"]))))
