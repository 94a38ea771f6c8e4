"""Numbers with no gaps, given in the order of commits."""

from sqlalchemy import text
from sqlmodel import Session

_TAKE = text(
    "INSERT INTO counters (name, value) VALUES (:name, :count) ON CONFLICT (name) "
    "DO UPDATE SET value = counters.value + :count RETURNING value"
)
_LAST = text("SELECT value FROM counters WHERE name = :name")


def take(session: Session, name: str, count: int = 1) -> int:
    """The first of the next `count` numbers. Others wait for this transaction to end."""
    last: int = session.connection().execute(_TAKE, {"name": name, "count": count}).scalar_one()
    return last - count + 1


def last_taken(session: Session, name: str) -> int:
    return session.connection().execute(_LAST, {"name": name}).scalar() or 0
