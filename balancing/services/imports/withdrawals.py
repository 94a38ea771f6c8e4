"""Taking back a fact, or a whole import. Either is recorded, and nothing is erased."""

from collections.abc import Mapping
from dataclasses import dataclass

from sqlmodel import Session, col, select

from balancing.errors import NotFound, Refused
from balancing.facts import TABLES
from balancing.facts.history import IDS
from balancing.services.core.access import (
    SETTLEMENT,
    Caller,
    require,
)
from balancing.services.core.context import Context
from balancing.services.imports.fact_rows import require_table
from balancing.services.imports.history import parse_key
from balancing.store import batches, recording
from balancing.store.batches import BATCHES, Stamp, Without
from balancing.store.changes import SEQUENCES, first_overlap, first_use
from balancing.store.facts import load_table, matching
from balancing.store.queries import by_number
from balancing.store.tables.facts import Batch, Repeat


@dataclass(frozen=True)
class Withdrawn:
    number: int
    also: dict[int, int]  # later imports that had some of the same rows, and how many


def withdraw_row(
    ctx: Context, caller: Caller, table: str, key: Mapping[str, str], reason: str
) -> None:
    """`key` has the key's columns as text, as in a file. A moment needs its offset."""
    require_table(caller, table)
    stamp = Stamp(caller.name, ctx.now(), reason)
    stamp.require_reason("A withdrawal")
    row = parse_key(table, key)
    with ctx.db.exclusive("import"), ctx.db.write() as session:
        if name := IDS.get(table):
            batches.hold_revision(session)
            left = [
                r
                for r in matching(session, table, **{name: row[name]})
                if r["effective"] != row["effective"]
            ]
            if not left and (use := first_use(session, table, [row[name]])):
                raise Refused("in_use", f"It cannot be withdrawn: {use}.")
        recording.withdraw(session, table, [row], stamp)


def withdraw_import(ctx: Context, caller: Caller, number: int, reason: str) -> Withdrawn:
    """Its new rows go, and what it corrected stands again, unless corrected since.

    Gives the later imports that had some of the same rows, and how many: those go too.
    """
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now(), reason)
    stamp.require_reason("A withdrawal")
    with ctx.db.exclusive("import"):
        # Checking a large import takes seconds, so it is done without holding up other writers.
        with ctx.db.read() as session:
            batch = _active_import(session, number)
            checked_at = batches.revision(session)
            watched = _check(session, batch)
        with ctx.db.write() as session:
            batches.hold_revision(session)
            if watched & batches.tables_changed(session, checked_at):
                _check(session, batch)
            recording.withdraw_batch(session, batch, stamp)
            later = select(Repeat).where(
                Repeat.earlier_id == number,
                Repeat.batch_id == BATCHES.c.id,
                batches.counting(BATCHES, None),
            )
            repeats = session.exec(later.order_by(col(Repeat.batch_id)))
            return Withdrawn(number, {each.batch_id: each.rows for each in repeats})


def _active_import(session: Session, number: int) -> Batch:
    batch = by_number(session, Batch, number)
    if batch is None or batch.kind != "import" or batch.revision is None:
        raise NotFound(f"There is no import {number}.")
    if session.exec(select(Batch).where(Batch.withdraws == number)).first():
        raise Refused("already_withdrawn", f"Import {number} was withdrawn before.")
    return batch


def _check(session: Session, batch: Batch) -> set[str]:
    """Refuse if the facts would not hold together. Gives the tables that the answer rests on."""
    tables, after = set(batch.tables.split()), Without(batch.id)
    watched = tables & {*SEQUENCES}
    faults = [first_overlap(session, name, BATCHES.c.id == batch.id, after) for name in watched]
    for table in tables & {*IDS}:
        now, left = (set(load_table(session, table, at=at).to_series()) for at in (None, after))
        faults.append(first_use(session, table, now - left, after))
        watched |= {*TABLES} if now - left else set()
    if found := sorted(filter(None, faults)):
        message = f"Import {batch.id} cannot be withdrawn: {'; '.join(found)}."
        raise Refused("in_use", f"{message} Withdraw what came after it first.")
    return watched
