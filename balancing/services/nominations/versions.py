"""A nomination's versions, and a group's gas day as they leave it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any, Literal

import sqlalchemy as sa
from sqlmodel import Session

from balancing import units
from balancing.errors import Refused
from balancing.facts import TABLES
from balancing.rules.cycles import GasDay
from balancing.services.figures import Dth
from balancing.services.messages import notices
from balancing.store.batches import Stamp
from balancing.store.database import lock
from balancing.store.facts import fact, matching
from balancing.store.recording import record
from balancing.store.tables import table_of
from balancing.store.tables.nominations import ConfirmationVersion, NominationVersion
from balancing.tariff.book import TariffBook

Status = Literal["accepted", "waiting", "refused", "superseded"]
ByPoint = defaultdict[str, dict[str, int]]  # point: cycle: gas
VERSIONS, CONFIRMATIONS = table_of(NominationVersion), table_of(ConfirmationVersion)
_INSERT = VERSIONS.insert().returning(VERSIONS.c.id)
_WAITING, _CONFIRMED = (
    sa.select(table)
    .where(table.c.group == sa.bindparam("group"), table.c.gas_day == sa.bindparam("day"), *only)
    .order_by(table.c.id)
    for table, only in ((VERSIONS, [VERSIONS.c.status == "waiting"]), (CONFIRMATIONS, []))
)


@dataclass(frozen=True, kw_only=True)
class Nomination:
    id: int | None = None  # none for one that was not kept
    group: str
    gas_day: date
    point: str
    cycle: str | None = None
    dth: Dth
    contract: str | None = None
    status: Status
    reason: str | None = None
    detail: str | None = None
    closes_at: datetime | None = None
    entered_by: str
    entered_at: datetime
    note: str | None = None
    decided_by: str | None = None
    decided_at: datetime | None = None


_STORED = [field.name for field in fields(Nomination) if field.name != "id"]


class GroupDay:
    """A group's gas day. Each part is read when first used, so a write must `hold` it first."""

    def __init__(
        self, session: Session, book: TariffBook, group: dict[str, Any], day: date
    ) -> None:
        self._session, self._key = session, {"group": group["group"], "day": day}
        self.tariff = book.tariffs.get(group["tariff"])
        terms = self.tariff.on(day) if self.tariff else None
        if self.tariff is None or terms is None:
            raise Refused("no_tariff", f"Tariff {group['tariff']} is not in force on {day}.")
        self.terms, self.clock = terms.nominations, self.tariff.clock
        self.cycles = GasDay.of(self.terms, self.clock, day)

    @cached_property
    def nominated(self) -> ByPoint:
        group, day = self._key.values()
        return by_point(matching(self._session, "nominations", group=group, gas_day=day))

    @cached_property
    def confirmed(self) -> ByPoint:
        return by_point(self._session.connection().execute(_CONFIRMED, self._key).mappings())

    @cached_property
    def waiting(self) -> list[Nomination]:
        return [
            as_nomination(row) for row in self._session.connection().execute(_WAITING, self._key)
        ]


def by_point(rows: Iterable[Any]) -> ByPoint:
    found: ByPoint = defaultdict(dict)
    for row in rows:
        found[row["point"]][row["cycle"]] = row["dth"]
    return found


def as_nomination(row: Any) -> Nomination:
    return Nomination(**row._asdict())


def hold(session: Session, groups: Iterable[str]) -> None:
    lock(session, *(f"nominations:{group}" for group in groups))


def add(session: Session, nomination: Nomination) -> Nomination:
    values = {name: getattr(nomination, name) for name in _STORED}
    return replace(nomination, id=session.connection().execute(_INSERT, values).scalar_one())


def conclude(
    session: Session, waiting: Nomination, stamp: Stamp, status: Status, reason: str, detail: str
) -> Nomination:
    """End a nomination's wait. The caller makes a fact of one that is accepted."""
    ending: dict[str, Any] = {"status": status, "reason": reason, "detail": detail}
    ending |= {"decided_by": stamp.by, "decided_at": stamp.at}
    session.connection().execute(VERSIONS.update().where(VERSIONS.c.id == waiting.id), ending)
    return replace(waiting, **ending)


def make_facts(session: Session, nominations: Sequence[Nomination], stamp: Stamp) -> None:
    """Put the accepted ones where settlement sees them. Of two with one key, the later stands."""
    table = TABLES["nominations"]
    rows = {
        tuple(getattr(one, name) for name in table.key): {n: getattr(one, n) for n in table.names}
        for one in nominations
        if one.status == "accepted"
    }
    if rows:
        record(session, {table.name: list(rows.values())}, stamp)


def described(one: Nomination) -> str:
    cycle = f" ({one.cycle})" if one.cycle else ""
    gas = units.plain(one.dth, units.DTH)
    return f"{one.group}, gas day {one.gas_day}, {gas} Dth at {one.point}{cycle}"


def report(nominations: Iterable[Nomination]) -> str:
    """A notice's lines."""
    return "\n".join(
        f"{described(one)}: {one.status}. {one.detail or ''}".strip() for one in nominations
    )


def tell_suppliers(
    session: Session, nominations: Sequence[Nomination], now: datetime, what: str, lead: str = ""
) -> None:
    """A notice for each group, as in "Nomination for G1 {what}"."""
    for group in sorted({one.group for one in nominations}):
        theirs = [one for one in nominations if one.group == group]
        if row := fact(session, "groups", group=group):
            notices.tell(
                session,
                notices.supplier(row["supplier"]),
                now,
                key=f"nomination:{theirs[0].id}:{what}",
                topic="nomination",
                subject=f"Nomination for {group} {what}",
                body=f"{lead}\n\n{report(theirs)}".strip(),
                reference=group,
            )
