"""A nomination's versions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from typing import Any, Literal

from sqlmodel import Session

from balancing.facts import TABLES
from balancing.services.core.exact_numbers import Dth
from balancing.services.notices import posting
from balancing.store.batches import Stamp
from balancing.store.database import lock
from balancing.store.facts import matching, pick_rows
from balancing.store.recording import record_each
from balancing.store.tables import table_of
from balancing.store.tables.nominations import ConfirmationVersion, NominationVersion
from balancing.words import cycle_name, dth

Status = Literal["accepted", "waiting", "refused", "superseded"]
STATUS_WORDS = {
    "accepted": "accepted",
    "waiting": "pending",
    "refused": "rejected",
    "superseded": "superseded",
}
VERSIONS, CONFIRMATIONS = table_of(NominationVersion), table_of(ConfirmationVersion)
_INSERT = VERSIONS.insert().returning(VERSIONS.c.id, sort_by_parameter_order=True)


@dataclass(frozen=True, kw_only=True)
class Nomination:
    id: int | None = None  # none for one that was not kept
    group: str
    gas_day: date
    point: str
    cycle: str | None = None
    dth: Dth
    contract: str | None = None
    point_dth: Dth  # with the other contracts at the point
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


def as_nomination(row: Any) -> Nomination:
    return Nomination(**row._asdict())


def hold(session: Session, groups: Iterable[str]) -> None:
    lock(session, *(f"nominations:{group}" for group in groups))


def add(session: Session, nominations: Sequence[Nomination]) -> list[Nomination]:
    """The same, with their ids."""
    rows = [{name: getattr(one, name) for name in _STORED} for one in nominations]
    ids = session.connection().scalars(_INSERT, rows)
    return [replace(one, id=number) for one, number in zip(nominations, ids, strict=True)]


def conclude(
    session: Session, waiting: Nomination, stamp: Stamp, status: Status, reason: str, detail: str
) -> Nomination:
    """End a nomination's wait. The caller makes a fact of one that is accepted."""
    ending: dict[str, Any] = {"status": status, "reason": reason, "detail": detail}
    ending |= {"decided_by": stamp.by, "decided_at": stamp.at}
    session.connection().execute(VERSIONS.update().where(VERSIONS.c.id == waiting.id), ending)
    return replace(waiting, **ending)


def make_facts(session: Session, *stamped: tuple[Sequence[Nomination], Stamp]) -> None:
    """Put the accepted ones where settlement sees them. Of two with one key, the later stands."""
    table, batches = TABLES["nominations"], []
    for nominations, stamp in stamped:
        accepted = [one for one in nominations if one.status == "accepted"]
        by_key = {tuple(getattr(one, name) for name in table.key): one for one in accepted}
        rows = [
            dict(zip(table.key, key, strict=True), dth=one.point_dth) for key, one in by_key.items()
        ]
        if rows:
            batches.append((rows, stamp))
    record_each(session, table.name, batches)


def described(one: Nomination) -> str:
    cycle = f" ({cycle_name(one.cycle)})" if one.cycle else ""
    under = f" under {one.contract}" if one.contract and one.point_dth != one.dth else ""
    return f"{one.group}, gas day {one.gas_day}, {dth(one.dth)} at {one.point}{under}{cycle}"


def report(nominations: Iterable[Nomination]) -> str:
    """A notice's lines."""
    return "\n".join(
        f"{described(one)}: {STATUS_WORDS[one.status]}. {one.detail or ''}".strip()
        for one in nominations
    )


def tell_suppliers(
    session: Session, nominations: Sequence[Nomination], now: datetime, what: str, lead: str = ""
) -> None:
    """A notice for each group, as in "Nomination for G1 {what}"."""
    names, by_supplier = sorted({one.group for one in nominations}), defaultdict(list)
    groups = matching(session, "groups", group=names) if names else []
    for one in nominations:
        if row := pick_rows(groups, "group", one.gas_day).get(one.group):
            by_supplier[one.group, row["supplier"]].append(one)
    for (group, supplier), theirs in sorted(by_supplier.items()):
        posting.tell(
            session,
            posting.supplier(supplier),
            now,
            key=f"nomination:{theirs[0].id}:{what}",
            topic="nomination",
            subject=f"Nomination for {group} {what}",
            body=f"{lead}\n\n{report(theirs)}".strip(),
            reference=group,
        )
