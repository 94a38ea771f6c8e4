"""Groups' gas days, as their nominations, confirmations and estimates leave them."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from functools import cached_property
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.gasday import Month
from balancing.rules.nominations.cycles import GasDay, latest
from balancing.services.nominations.contracts import Shares, shares_of
from balancing.services.nominations.estimates import Estimate, latest_estimates
from balancing.services.nominations.spelling import Spellings, spelt_as
from balancing.services.nominations.versions import CONFIRMATIONS, VERSIONS, Nomination
from balancing.store.facts import matching
from balancing.tariff.book import TariffBook

Key = tuple[str, date]  # group, gas day
ByPoint = defaultdict[str, dict[str, int]]  # point: cycle: gas
_WAITING, _ACCEPTED, _CONFIRMED = (
    sa.select(table)
    .where(*(table.c[name].in_(sa.bindparam(name)) for name in ("group", "gas_day")), *only)
    .order_by(table.c.id)
    for table, only in (
        (VERSIONS, [VERSIONS.c.status == "waiting"]),
        (VERSIONS, [VERSIONS.c.status == "accepted"]),
        (CONFIRMATIONS, []),
    )
)


class StoredDays:
    """Each table is read once for all the days, when first needed. A write holds them first."""

    def __init__(self, session: Session, keys: Collection[Key]) -> None:
        self._session = session
        self._groups, self._days = (sorted(set(part)) for part in zip(*keys, strict=True))

    @cached_property
    def nominated(self) -> dict[Key, list[Any]]:
        rows = matching(self._session, "nominations", group=self._groups, gas_day=self._days)
        return _by_key(rows)

    @cached_property
    def confirmed(self) -> dict[Key, list[Any]]:
        return self._read(_CONFIRMED)

    @cached_property
    def waiting(self) -> dict[Key, list[Any]]:
        return self._read(_WAITING)

    @cached_property
    def accepted(self) -> dict[Key, list[Any]]:
        return self._read(_ACCEPTED)

    @cached_property
    def estimates(self) -> dict[tuple[str, Month], Estimate]:
        return latest_estimates(self._session, self._groups, {*map(Month.of, self._days)})

    @cached_property
    def spellings(self) -> Spellings:
        return Spellings(self._session, self._groups, self._days)

    def _read(self, query: sa.Select[Any]) -> dict[Key, list[Any]]:
        wanted = {"group": self._groups, "gas_day": self._days}
        return _by_key(self._session.connection().execute(query, wanted).mappings())


class GroupDay:
    def __init__(
        self, stored: StoredDays, book: TariffBook, group: dict[str, Any], day: date
    ) -> None:
        self._stored, self._key = stored, (group["group"], day)
        tariff = book.tariffs.get(group["tariff"])
        terms = tariff.on(day) if tariff else None
        if tariff is None or terms is None:
            raise Refused("no_tariff", f"Tariff {group['tariff']} is not in force on {day}.")
        self.terms, self.clock = terms.nominations, tariff.clock
        self.cycles = GasDay.of(self.terms, self.clock, day)

    @property
    def nominated(self) -> ByPoint:
        return by_point(self._stored.nominated[self._key])

    @property
    def confirmed(self) -> ByPoint:
        return by_point(self._stored.confirmed[self._key])

    @property
    def waiting(self) -> list[Nomination]:
        return [Nomination(**row) for row in self._stored.waiting[self._key]]

    def spelt(self, point: str) -> str:
        """As the tariff or the group already writes it."""
        days_own = [row["point"] for row in self._stored.nominated[self._key]]
        for known in (days_own, self.terms.points, [one.point for one in self.waiting]):
            if (found := spelt_as(point, known)) in known:
                return found
        return self._stored.spellings.point(self._key[0], point)

    def contract(self, name: str) -> str:
        """As the group already writes it."""
        return self._stored.spellings.contract(self._key[0], name)

    def shares(self, point: str, cycle: str) -> Shares:
        """A point's gas by contract, with what waits in this cycle."""
        waiting = [one for one in self.waiting if (one.point, one.cycle) == (point, cycle)]
        if not (nominated := self.nominated[point]) and not waiting:
            return {}
        rows = self._stored.accepted[self._key]
        accepted = [Nomination(**row) for row in rows if row["point"] == point]
        total = waiting[-1].point_dth if waiting else nominated[latest(nominated)]
        return shares_of(total, accepted + waiting)

    @property
    def estimate(self) -> int | None:
        group, day = self._key
        filed = self._stored.estimates.get((group, Month.of(day)))
        return filed.on(day) if filed else None


def by_point(rows: Iterable[Any]) -> ByPoint:
    found: ByPoint = defaultdict(dict)
    for row in rows:
        found[row["point"]][row["cycle"]] = row["dth"]
    return found


def _by_key(rows: Iterable[Any]) -> dict[Key, list[Any]]:
    found = defaultdict(list)
    for row in rows:
        found[row["group"], row["gas_day"]].append(row)
    return found
