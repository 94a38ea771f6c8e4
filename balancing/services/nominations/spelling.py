"""A point's name is the same in any case: `pepl` beside `PEPL` is not another point.

So is a contract's.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cached_property

import sqlalchemy as sa
from sqlmodel import Session

from balancing.gasday import DAY
from balancing.services.nominations import versions
from balancing.store.facts import current
from balancing.store.tables.facts import VERSIONS

_NEAR = 62 * DAY  # a group's points are those that it uses this near to the day
_BOUNDS = sa.bindparam("first", type_=sa.Date), sa.bindparam("last", type_=sa.Date)
_TABLES = ("nominations", "deliveries")


def spelt_as(name: str, known: Iterable[str]) -> str:
    """The known name that differs only in case, or else `name`."""
    alike = [one for one in known if one.casefold() == name.casefold()]
    return name if name in alike or not alike else alike[0]


def _points_in(tables: Iterable[sa.FromClause]) -> sa.CompoundSelect[str, str]:
    return sa.union(
        *(
            sa.select(rows.c.group, rows.c.point).where(
                rows.c.group.in_(sa.bindparam("groups")), rows.c.gas_day.between(*_BOUNDS)
            )
            for rows in tables
        )
    )


_EVER = _points_in(VERSIONS[name] for name in _TABLES)
_STANDING = _points_in(current(name) for name in _TABLES)
_SENT = versions.VERSIONS.c
_CONTRACTS = (
    sa.select(_SENT.group, _SENT.contract)
    .where(_SENT.group.in_(sa.bindparam("groups")), _SENT.gas_day.between(*_BOUNDS))
    .where(_SENT.contract.is_not(None), _SENT.status != "refused")
    .distinct()
)


class Spellings:
    """How some groups spell their points and contracts around some days."""

    def __init__(self, session: Session, groups: Sequence[str], days: Sequence[date]) -> None:
        self._session = session
        self._wanted = {"groups": groups, "first": min(days) - _NEAR, "last": max(days) + _NEAR}
        self._new: dict[tuple[str, str], str] = {}

    def point(self, group: str, point: str) -> str:
        """A new point keeps the spelling in which it is first asked for."""
        # Withdrawn rows do not count, but leaving them out is slow, so only a doubt asks for it.
        if any(one != point and spelt_as(point, [one]) == one for one in self._ever[group]):
            standing = self._read(_STANDING)[group]
            if (found := spelt_as(point, standing)) in standing:
                return found
        return self._new.setdefault((group, point.casefold()), point)

    def contract(self, group: str, contract: str) -> str:
        known = self._contracts[group]
        if (found := spelt_as(contract, known)) not in known:
            known.append(found)
        return found

    @cached_property
    def _contracts(self) -> dict[str, list[str]]:
        return self._read(_CONTRACTS)

    @cached_property
    def _ever(self) -> dict[str, list[str]]:
        return self._read(_EVER)

    def _read(self, query: sa.Executable) -> dict[str, list[str]]:
        found = defaultdict(list)
        for group, name in sorted(self._session.connection().execute(query, self._wanted)):
            found[group].append(name)
        return found
