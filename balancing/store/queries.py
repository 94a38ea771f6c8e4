"""Small queries that many services need."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlmodel import Session

Value = TypeVar("Value")


def in_steps(values: Iterable[Value], size: int = 5000) -> Iterator[list[Value]]:
    """Each once, in lists that are short enough for one query."""
    each = list(dict.fromkeys(values))
    return (each[start : start + size] for start in range(0, len(each), size))


def any_row(session: Session, *where: sa.ColumnElement[bool]) -> bool:
    return bool(session.connection().scalar(sa.select(sa.exists().where(*where))))


def by_number(session: Session, model: type[Value], number: int) -> Value | None:
    """For a number that someone typed, which may be too large for the database."""
    return session.get(model, number) if 0 < number < 2**63 else None


def insert_new(session: Session, table: sa.Table) -> Any:
    """An insert that leaves out the rows that are there already."""
    is_server = session.connection().dialect.name == "postgresql"
    return (postgresql.insert if is_server else sqlite.insert)(table).on_conflict_do_nothing()
