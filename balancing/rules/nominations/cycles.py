"""Nomination cycles: which is open, what has already flowed, and what is scheduled."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache

from balancing import units
from balancing.facts.tables import CYCLES
from balancing.gasday import GasClock
from balancing.tariff.operations import Cycle, Nominations

_SECOND = timedelta(seconds=1)


@dataclass(frozen=True)
class Window:
    cycle: str
    closes_at: datetime
    flows_at: datetime

    def is_open(self, now: datetime) -> bool:
        """The deadline itself is in time, as in rule 11."""
        return now <= self.closes_at


@dataclass(frozen=True)
class Flow:
    """A point's gas day as it stands after some cycle. Quantities are for the whole day."""

    nominated: int | None = None
    confirmed: int | None = None
    scheduled: int = 0
    floor: int = 0  # what had flowed when this cycle's flow started


@dataclass(frozen=True)
class GasDay:
    windows: tuple[Window, ...]
    starts_at: datetime
    ends_at: datetime

    @classmethod
    def of(cls, terms: Nominations, clock: GasClock, day: date) -> "GasDay":
        return _gas_day(tuple(terms.cycles.items()), clock, day)

    def open_at(self, now: datetime) -> Window | None:
        return next((window for window in self.windows if window.is_open(now)), None)

    def window(self, cycle: str) -> Window | None:
        return next((window for window in self.windows if window.cycle == cycle), None)

    def flows(self, nominated: Mapping[str, int], confirmed: Mapping[str, int]) -> dict[str, Flow]:
        """A point's flow after each cycle, from what was nominated and confirmed in each.

        The lesser of the two is scheduled, but never less than has flowed. What is left of the
        scheduled gas flows evenly over what is left of the day.
        """
        flows, flow = {}, Flow()
        since, flowed = self.starts_at, 0
        for cycle in CYCLES:
            window = self.window(cycle)
            starts = window.flows_at if window else since
            elapsed, left = (starts - since) // _SECOND, (self.ends_at - since) // _SECOND
            floor = flowed + units.divide((flow.scheduled - flowed) * elapsed, left)
            asked = nominated.get(cycle, flow.nominated)
            # A confirmation answers a nomination, so a newer nomination starts without one.
            agreed = confirmed.get(cycle, None if cycle in nominated else flow.confirmed)
            scheduled = flow.scheduled
            if cycle in nominated or cycle in confirmed:
                lesser = (asked or 0) if agreed is None else min(asked or 0, agreed)
                scheduled, since, flowed = max(lesser, floor), starts, floor
            flow = flows[cycle] = Flow(asked, agreed, scheduled, floor)
        return flows


@lru_cache(maxsize=1024)  # time zone arithmetic is slow, and a deadline's rush is for one day
def _gas_day(cycles: tuple[tuple[str, Cycle], ...], clock: GasClock, day: date) -> GasDay:
    windows = [Window(name, c.closes(clock, day), c.flows(clock, day)) for name, c in cycles]
    windows.sort(key=lambda window: CYCLES.index(window.cycle))
    return GasDay(tuple(windows), clock.start(day), clock.end(day))


def latest(by_cycle: Mapping[str, int]) -> str:
    """The cycle whose figure stands (rule 5)."""
    return max(by_cycle, key=CYCLES.index)
