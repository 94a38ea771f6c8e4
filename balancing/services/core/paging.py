"""Long lists, a page at a time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from typing import Any, Generic, TypeVar

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.gasday import Month

Item = TypeVar("Item")
Other = TypeVar("Other")
PAGE_SIZE, LARGEST_PAGE = 100, 1000


@dataclass(frozen=True)
class Paging:
    limit: int = PAGE_SIZE
    offset: int = 0


FIRST_PAGE, ALL_ROWS = Paging(), Paging(10**9)


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: list[Item]
    total: int
    limit: int
    offset: int

    def with_items(self, items: Iterable[Other]) -> "Page[Other]":
        """The same place in the list, with its items made into something else."""
        return Page(list(items), self.total, self.limit, self.offset)


def page_of(items: Sequence[Item], paging: Paging) -> Page[Item]:
    shown = items[paging.offset : paging.offset + paging.limit]
    return Page(list(shown), len(items), paging.limit, paging.offset)


def page(
    session: Session,
    query: sa.Select[Any],
    paging: Paging,
    make: Callable[[Any], Item],
    total: Callable[[], int] | None = None,
) -> Page[Item]:
    """A page of an ordered query. `make` turns each row, with columns by name, into an item.

    `total` is a quicker way to count all the query's rows, if there is one.
    """
    rows = session.connection().execute(query.limit(paging.limit).offset(paging.offset)).all()
    found = paging.offset + len(rows)
    if len(rows) == paging.limit or (paging.offset and not rows):
        found = total() if total else count(session, query)
    return Page([make(row) for row in rows], found, paging.limit, paging.offset)


def count(session: Session, query: sa.Select[Any]) -> int:
    counting = sa.select(sa.func.count()).select_from(query.order_by(None).subquery())
    return session.connection().execute(counting).scalar_one()


def frame_page(shape: type[Item], rows: pl.DataFrame, paging: Paging) -> Page[Item]:
    shown = [shaped(shape, row) for row in rows.slice(paging.offset, paging.limit).to_dicts()]
    return Page(shown, rows.height, paging.limit, paging.offset)


def shaped(shape: type[Item], row: Mapping[str, Any], **others: Any) -> Item:
    """A dataclass from a row, which may leave out nulls and `_dth`, and have a month as a day."""
    values = {**row, **others}
    if isinstance(values.get("month"), date):
        values["month"] = Month.of(values["month"])
    names = [field.name for field in fields(shape)]  # type: ignore[arg-type]
    return shape(**{n: values.get(n, values.get(n.removesuffix("_dth"))) for n in names})


def containing(text: str | None, *columns: sa.ColumnElement[Any]) -> sa.ColumnElement[bool]:
    """A search: any of the columns holds the text, in any case. No text finds everything."""
    if not text:
        return sa.true()
    return sa.or_(*(column.icontains(text, autoescape=True) for column in columns))
