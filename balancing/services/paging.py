"""Long lists, a page at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import sqlalchemy as sa
from sqlmodel import Session

Item = TypeVar("Item")
PAGE_SIZE, LARGEST_PAGE = 100, 1000


@dataclass(frozen=True)
class Paging:
    limit: int = PAGE_SIZE
    offset: int = 0


FIRST_PAGE = Paging()


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: list[Item]
    total: int
    limit: int
    offset: int


def page_of(items: Sequence[Item], paging: Paging) -> Page[Item]:
    shown = items[paging.offset : paging.offset + paging.limit]
    return Page(list(shown), len(items), paging.limit, paging.offset)


def page(
    session: Session, query: sa.Select[Any], paging: Paging, make: Callable[[Any], Item]
) -> Page[Item]:
    """A page of an ordered query. `make` turns each row, with columns by name, into an item."""
    connection = session.connection()
    rows = connection.execute(query.limit(paging.limit).offset(paging.offset)).all()
    total = paging.offset + len(rows)
    if len(rows) == paging.limit or (paging.offset and not rows):
        counting = sa.select(sa.func.count()).select_from(query.order_by(None).subquery())
        total = connection.execute(counting).scalar_one()
    return Page([make(row) for row in rows], total, paging.limit, paging.offset)


def containing(text: str | None, *columns: sa.ColumnElement[Any]) -> sa.ColumnElement[bool]:
    """A search: any of the columns holds the text, in any case. No text finds everything."""
    if not text:
        return sa.true()
    return sa.or_(*(column.icontains(text, autoescape=True) for column in columns))
