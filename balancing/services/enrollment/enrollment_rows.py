"""The rows of `enrollments` that a move writes, and takes back."""

from datetime import date
from typing import Any

from sqlmodel import Session

from balancing.errors import Refused
from balancing.gasday import DAY, FOREVER
from balancing.services.enrollment.move_views import MOVES, TOOK_EFFECT
from balancing.store.batches import Stamp
from balancing.store.facts import matching
from balancing.store.queries import any_row
from balancing.store.recording import record, withdraw
from balancing.store.tables.enrollment import Move


def enrollments_before(session: Session, done: Move) -> list[dict[str, Any]]:
    stored = matching(session, "enrollments", meter=done.meter)
    if later := [row["first_day"] for row in stored if row["first_day"] >= done.first_day]:
        message = f"Meter {done.meter} already has an enrollment from {later[0]}."
        raise Refused("later_enrollment", message)
    return stored


def enroll(session: Session, done: Move, stamp: Stamp) -> None:
    # One that a default ended is still open on file, and is closed here too.
    stored = enrollments_before(session, done)
    cut = [row for row in stored if (row["last_day"] or FOREVER) >= done.first_day]
    if cut:
        done.cut_first_day, done.cut_last_day = cut[0]["first_day"], cut[0]["last_day"]
    rows = [ending(row, done.first_day - DAY) for row in cut]
    rows += [ending(vars(done), None)] if done.group else []
    record(session, {"enrollments": rows}, stamp)


def take_back(session: Session, done: Move, stamp: Stamp) -> None:
    """Undo `enroll`, unless something has followed it."""
    stored = {row["first_day"]: row for row in matching(session, "enrollments", meter=done.meter)}
    ahead = [(day, row["group"]) for day, row in stored.items() if day >= done.first_day]
    own = [(done.first_day, done.group)] if done.group else []
    standing = (MOVES.c.meter == done.meter, MOVES.c.cancelled_at.is_(None), TOOK_EFFECT)
    if ahead != own or any_row(session, *standing, MOVES.c.id > done.id):
        raise Refused("overtaken", f"The enrollments of meter {done.meter} have changed since.")
    if done.group:
        withdraw(session, "enrollments", [ending(vars(done), None)], stamp)
    if done.cut_first_day in stored:
        restored = ending(stored[done.cut_first_day], done.cut_last_day)
        record(session, {"enrollments": [restored]}, stamp)


def ending(row: dict[str, Any], last_day: date | None) -> dict[str, Any]:
    return {name: row[name] for name in ("meter", "group", "first_day")} | {"last_day": last_day}
