"""Which loads a curtailment plan can draw on, and what to know about the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from balancing.errors import Refused
from balancing.rules.orders.plan import HUMAN_NEEDS, Load, in_zones, loads_of, meters_on, relief_of
from balancing.tariff.balancing import Tariff
from balancing.tariff.book import TariffBook
from balancing.words import counted, dth, listing


@dataclass(frozen=True)
class PlanScope:
    loads: list[Load]
    meters: pl.DataFrame  # meter, customer, tariff, zone
    cautions: list[str]


def known_tariff(book: TariffBook, name: str) -> Tariff:
    if name not in book.tariffs:
        known = ", ".join(sorted(book.tariffs))
        raise Refused("unknown_tariff", f"There is no tariff {name}; there are {known}.")
    return book.tariffs[name]


def plan_scope(
    loads: pl.DataFrame,
    meters: pl.DataFrame,
    book: TariffBook,
    gas_day: date,
    tariffs: Sequence[str],
    zones: Sequence[str],
) -> PlanScope:
    """The loads of the meters in service that day. Tariffs and zones each narrow them, if given."""
    if loads.is_empty():
        raise Refused("no_loads", "No meter has a load on file. Add curtailment_loads.csv.")
    names = [known_tariff(book, name).id for name in tariffs] or list(book.tariffs)
    if zones:
        loads = loads.filter(pl.col("meter").is_in(in_zones(loads, zones)))
    serving = meters_on(meters, book, gas_day)
    on_tariffs = serving.filter(pl.col("tariff").is_in(names))
    chosen = on_tariffs.join(loads.group_by("meter").agg(pl.max("zone")), on="meter")
    if chosen.is_empty():
        where = f"on {listing(tariffs)}" if tariffs else "on a tariff"
        where += f" in {listing(zones)}" if zones else ""
        raise Refused("no_loads", f"No meter with a load is in service {where} on {gas_day}.")
    with_load = set(loads["meter"])
    left_out = {
        f"it is not in service on {gas_day}": with_load - set(serving["meter"]),
        "its rate has no tariff that allows orders": with_load
        & set(serving.filter(pl.col("tariff").is_null())["meter"]),
        "it has no load on file": set() if zones else set(on_tariffs["meter"]) - with_load,
    }
    cautions = [
        f"The plan leaves out a meter if {why}. That is {counted(len(ids), 'meter')}: "
        f"{listing(ids, 5)}."
        for why, ids in left_out.items()
        if ids
    ]
    return PlanScope(loads_of(loads.join(chosen, on="meter", how="semi")), chosen, cautions)


def plan_cautions(planned: Sequence[Load], target: int) -> list[str]:
    found, missing = [], target - relief_of(planned)
    human_needs = [load for load in planned if load.priority == HUMAN_NEEDS]
    cut = [load.meter for load in human_needs if load.relief]
    if missing > 0:
        spare = 0 if cut else sum(load.curtailable for load in human_needs)
        without = " without cutting priority 1 (human needs)" if spare else ""
        found.append(
            f"The target of {dth(target)} cannot be met{without}: the plan is {dth(missing)} short."
            + (f" Priority 1 could give {dth(spare)}, with the override." if spare else "")
        )
    elif missing:
        found.append(f"The limits that were set by hand shed {dth(-missing)} more than the target.")
    return found + ([human_needs_caution(cut)] if cut else [])


def human_needs_caution(meters: Sequence[str]) -> str:
    return (
        f"It cuts priority 1 (human needs) at {counted(len(meters), 'meter')}: "
        f"{listing(meters, 5)}."
    )


def human_needs_refusal(meters: Sequence[str]) -> Refused:
    return Refused(
        "human_needs", f"{human_needs_caution(meters)} Tick the override to confirm that."
    )
