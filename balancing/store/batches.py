"""Batches of facts, and the revisions that put them in order."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.store import counters
from balancing.store.tables import table_of
from balancing.store.tables.facts import Batch

BATCHES = table_of(Batch)
_COUNTER = "revision"
# Until it commits, a batch has a revision past all real ones. Only its own transaction sees that.
_UNCOMMITTED = 2**62
_SOME = BATCHES.c.id.in_(sa.bindparam("batches"))
_COUNT_FOR_NOW = (
    BATCHES.update()
    .where(_SOME)
    .values(revision=BATCHES.c.id + sa.literal(_UNCOMMITTED, sa.BigInteger))
)
_SET_REVISION = (
    BATCHES.update()
    .where(BATCHES.c.id == sa.bindparam("batch"))
    .values(revision=sa.bindparam("to"))
)
_INSERT = BATCHES.insert().returning(BATCHES.c.id, sort_by_parameter_order=True)


@dataclass(frozen=True)
class Stamp:
    """Who did something, when, and why."""

    by: str
    at: datetime
    reason: str | None = None

    def require_reason(self, act: str) -> None:
        if not (self.reason or "").strip() or not self.by.strip():
            raise Refused("reason_needed", f"{act} needs a reason and a name.")


@dataclass(frozen=True)
class Without:
    """In place of a revision: today's facts as they would be if a batch were withdrawn."""

    batch_id: int


At = int | Without | None  # None is now


def revision(session: Session) -> int:
    """The latest committed revision. Facts loaded `at` it will be the same for ever."""
    return counters.last_taken(session, _COUNTER)


def hold_revision(session: Session) -> int:
    """The latest revision; no other facts can commit until this write ends."""
    return counters.take(session, _COUNTER, 0) - 1


def open_batch(
    session: Session, stamp: Stamp, kind: str, tables: list[str], withdraws: int | None = None
) -> int:
    """A new batch's id. Its facts do not count until it is published."""
    return open_batches(session, [stamp], kind, tables, withdraws)[0]


def open_batches(
    session: Session,
    stamps: Sequence[Stamp],
    kind: str,
    tables: list[str],
    withdraws: int | None = None,
) -> Sequence[int]:
    names = " ".join(sorted(tables))
    shared = {"kind": kind, "tables": names, "withdraws": withdraws, "abandoned": False}
    rows = [
        {**shared, "recorded_by": stamp.by, "recorded_at": stamp.at, "reason": stamp.reason}
        for stamp in stamps
    ]
    return session.connection().scalars(_INSERT, rows).all()


def publish(session: Session, *batch_ids: int) -> None:
    """Make batches count: for this transaction now, and for all when it commits."""
    session.info.setdefault("batches", []).extend(batch_ids)
    session.connection().execute(_COUNT_FOR_NOW, {"batches": list(batch_ids)})


@sa.event.listens_for(Session, "before_commit")
def _number(session: Session) -> None:
    """The counter is locked last of all and only for the commit, so it cannot deadlock."""
    if "batches" not in session.info or session.in_nested_transaction():
        return
    session.flush()
    published = session.info.pop("batches")
    first = counters.take(session, _COUNTER, len(published))
    numbers = [{"batch": batch, "to": number} for number, batch in enumerate(published, first)]
    session.connection().execute(_SET_REVISION, numbers)


def is_withdrawn() -> sa.ColumnElement[bool]:
    """Of a published batch, as a column to select."""
    return sa.type_coerce(~counting(BATCHES, None), sa.Boolean)


def counting(batches: sa.FromClause, at: At) -> sa.ColumnElement[bool]:
    """Whether a row of `batches` had been published, and not withdrawn, at a revision."""
    if isinstance(at, Without):
        return counting(batches, None) & (batches.c.id != at.batch_id)
    undoing = _undoing()
    withdrawn: sa.Select[Any] = sa.select(undoing.c.withdraws).where(undoing.c.withdraws > 0)
    if at is None:
        return batches.c.revision.is_not(None) & batches.c.id.not_in(withdrawn)
    # Adding zero keeps SQLite from walking every batch by its revision.
    withdrawn = withdrawn.where(undoing.c.revision + 0 <= at)
    return (batches.c.revision + 0 <= at) & batches.c.id.not_in(withdrawn)


def between(after: int, through: int | None = None) -> sa.ColumnElement[bool]:
    """Whether a batch began or ceased to count after one revision, up to another."""
    batches = _undoing()
    recent = [batches.c.revision > after]
    if through is not None:
        recent.append(batches.c.revision <= through)
    began = sa.select(batches.c.id).where(*recent)
    ceased = sa.select(batches.c.withdraws).where(batches.c.withdraws > 0, *recent)
    return BATCHES.c.id.in_(began.union(ceased))


@cache
def _undoing() -> sa.FromClause:
    return BATCHES.alias("undoing")


def tables_changed(session: Session, after: int, through: int | None = None) -> set[str]:
    """The tables that changed after one revision, up to another."""
    query = sa.select(BATCHES.c.tables).distinct().where(BATCHES.c.revision > after)
    if through is not None:
        query = query.where(BATCHES.c.revision <= through)
    return {name for names in session.connection().scalars(query) for name in names.split()}


def last_change(
    session: Session, tables: Sequence[str], *when: sa.ColumnElement[bool]
) -> int | None:
    """The revision of the latest batch that changed one of some tables."""
    touching = sa.or_(*(BATCHES.c.tables.contains(table) for table in tables))
    latest = sa.select(BATCHES.c.revision).where(BATCHES.c.revision > 0, touching, *when)
    found: int | None = session.connection().scalar(
        latest.order_by(BATCHES.c.revision.desc()).limit(1)
    )
    return found
