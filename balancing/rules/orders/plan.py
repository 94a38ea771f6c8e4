"""A curtailment plan: how much each meter gives up, so that the system sheds a target.

Gas is in thousandths of a therm, which are ten-thousandths of a Dth.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from balancing import units
from balancing.errors import Refused
from balancing.facts.history import in_service
from balancing.tariff.book import TariffBook

HUMAN_NEEDS = 1  # the priority that is cut last


@dataclass(frozen=True)
class Load:
    """A meter's load for a day in one priority, and what a plan takes from it."""

    meter: str
    priority: int
    therms: int
    protected: int
    relief: int = 0

    @property
    def curtailable(self) -> int:
        return self.therms - self.protected


@dataclass(frozen=True)
class MeterLoads:
    meter: str
    loads: list[Load]  # the first to be cut comes first

    @property
    def therms(self) -> int:
        return sum(load.therms for load in self.loads)

    @property
    def protected(self) -> int:
        return sum(load.protected for load in self.loads)

    @property
    def relief(self) -> int:
        return sum(load.relief for load in self.loads)

    @property
    def limit(self) -> int:
        return self.therms - self.relief

    def cuts_human_needs(self, limit: int) -> bool:
        """Whether a day's limit still bites after the other classes have given all they can."""
        others = sum(load.curtailable for load in self.loads if load.priority != HUMAN_NEEDS)
        has_any = any(load.therms for load in self.loads if load.priority == HUMAN_NEEDS)
        return has_any and limit < self.therms - others


def by_meter(loads: Iterable[Load]) -> dict[str, MeterLoads]:
    found: dict[str, MeterLoads] = {}
    for load in sorted(loads, key=lambda load: (load.meter, -load.priority)):
        found.setdefault(load.meter, MeterLoads(load.meter, [])).loads.append(load)
    return found


def loads_of(rows: pl.DataFrame) -> list[Load]:
    """From rows of `curtailment_loads`."""
    columns = ("meter", "priority", "therms", pl.col("protected_therms").fill_null(0))
    return [Load(*row) for row in rows.select(columns).rows()]


def in_zones(loads: pl.DataFrame, zones: Collection[str]) -> set[str]:
    """The meters of these zones. A meter's zone may be on only one of its rows."""
    known = set(loads["zone"].drop_nulls())
    if unknown := set(zones) - known:
        others = f"The zones are {', '.join(sorted(known))}." if known else "No load has a zone."
        raise Refused("unknown_zone", f"There is no zone {min(unknown)}. {others}")
    return set(loads.filter(pl.col("zone").is_in(list(zones)))["meter"])


def meters_on(meters: pl.DataFrame, book: TariffBook, day: date) -> pl.DataFrame:
    """meter, customer, tariff, for those in service. `tariff` is null if the rate has none."""
    serving = in_service(meters).filter(
        (pl.col("first_day") <= day).fill_null(True), (pl.col("last_day") >= day).fill_null(True)
    )
    tariffs = {rate.id: rate.tariff for rate in book.rates.values()}
    tariff = pl.col("rate").replace_strict(tariffs, default=None, return_dtype=pl.String)
    return serving.select("meter", "customer", tariff=tariff)


def plan(
    loads: Iterable[Load],
    target: int,
    *,
    human_needs: bool = False,
    limits: Mapping[str, int] | None = None,
) -> list[Load]:
    """The loads with their relief, which adds up to the target if that much can be shed.

    The highest priority number is cut first and wholly, and the last class needed pro rata.
    Meters with `limits` keep to those, and the others make up the rest.
    """
    meters = by_meter(replace(load, relief=0) for load in loads)
    planned: list[Load] = []
    for meter, limit in (limits or {}).items():
        if meter not in meters:
            raise Refused("not_in_plan", f"Meter {meter} has no load in this plan.", meter=meter)
        own = meters.pop(meter)
        _check_limit(own, limit, human_needs)
        planned += _shed(own.loads, own.therms - limit, human_needs)
    rest = [load for own in meters.values() for load in own.loads]
    return planned + _shed(rest, max(0, target - relief_of(planned)), human_needs)


def relief_of(loads: Iterable[Load]) -> int:
    return sum(load.relief for load in loads)


def next_to_restore(loads: Iterable[Load]) -> int | None:
    """The class that was cut last."""
    return min((load.priority for load in loads if load.relief), default=None)


def restored(loads: Sequence[Load]) -> list[Load]:
    priority = next_to_restore(loads)
    return [replace(load, relief=0) if load.priority == priority else load for load in loads]


def _shed(loads: list[Load], target: int, human_needs: bool) -> list[Load]:
    found = []
    for priority in sorted({load.priority for load in loads}, reverse=True):
        in_class = [load for load in loads if load.priority == priority]
        available = sum(load.curtailable for load in in_class)
        taken = min(target, available) if human_needs or priority != HUMAN_NEEDS else 0
        found += _pro_rata(in_class, taken, available) if taken else in_class
        target -= taken
    return found


def _pro_rata(loads: list[Load], taken: int, available: int) -> list[Load]:
    """What rounding down leaves over goes to the largest remainders, so the shares add up."""
    loads = sorted(loads, key=lambda load: (-(load.curtailable * taken % available), load.meter))
    shares = [load.curtailable * taken // available for load in loads]
    left_over = taken - sum(shares)
    return [
        replace(load, relief=share + (place < left_over))
        for place, (load, share) in enumerate(zip(loads, shares, strict=True))
    ]


def _check_limit(own: MeterLoads, limit: int, human_needs: bool) -> None:
    def refuse(reason: str, fault: str) -> None:
        typed = f"A limit of {units.plain(limit, units.THERMS)} therms for meter {own.meter}"
        raise Refused(reason, f"{typed} {fault}.", meter=own.meter)

    if limit > own.therms:
        refuse("bad_limit", f"is above its load of {units.plain(own.therms, units.THERMS)}")
    if limit < own.protected:
        protected = units.plain(own.protected, units.THERMS)
        refuse("bad_limit", f"is below its protected load of {protected}")
    if own.cuts_human_needs(limit) and not human_needs:
        refuse("human_needs", "would cut priority 1 (human needs), which needs the override")
