"""Keeping a slow result in this process for as long as the facts behind it stand.

Each use first asks the database what has changed, so a result is never stale, whichever process
changed the facts.
"""

import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, is_dataclass, replace
from datetime import date
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.gasday import FOREVER
from balancing.services.core.access import Caller
from balancing.services.core.context import Context
from balancing.store.batches import BATCHES, between, tables_changed
from balancing.store.database import Database
from balancing.store.facts import current, load_table
from balancing.store.tables.facts import VERSIONS
from balancing.tariff.book import TariffBook

Result = TypeVar("Result")
MOST_KEPT, MOST_BYTES = 1000, 128 * 2**20  # past either, the least lately used go
_COLUMN_BYTES = 500  # even an empty one takes some
_VERSION = sa.select(*BATCHES.c["revision", "recorded_at"])
_LATEST = _VERSION.where(BATCHES.c.revision > 0).order_by(BATCHES.c.revision.desc()).limit(1)
_AT_REVISION = _VERSION.where(BATCHES.c.revision == sa.bindparam("revision"))


@dataclass(frozen=True)
class DependsOn:
    """All that a result depends on, besides its name and the tariffs."""

    tables: Collection[str]
    through: date = FOREVER  # it looks at no later day's nominations
    given: object = None  # anything else, compared by value


@dataclass(frozen=True)
class _Kept:
    result: Any
    depends_on: DependsOn
    book: TariffBook
    version: Any  # the latest batch at which it is known to hold
    size: int


_kept: WeakKeyDictionary[Database, OrderedDict[Hashable, _Kept]] = WeakKeyDictionary()
_guard = threading.Lock()


def whose(caller: Caller) -> Hashable:
    """For the name of a result that depends on what the caller may see."""
    return caller.is_staff, caller.supplier, caller.customer


def cached(
    ctx: Context,
    session: Session,
    name: Hashable,
    depends_on: DependsOn,
    work: Callable[[], Result],
) -> Result:
    """What `work` gives. It must read only through `session`, which must be a `db.read()`.

    One result is kept for a name. All callers share it, so check access first and never alter it.
    """
    version = session.connection().execute(_LATEST).first()
    if version is None:
        return work()
    with _guard:
        results = _kept.setdefault(ctx.db, OrderedDict())
        kept = results.get(name)
    if (
        kept
        and kept.book is ctx.book
        and kept.depends_on == depends_on
        and _holds(session, kept, version)
    ):
        kept = replace(kept, version=version)
    else:
        made = work()
        kept = _Kept(made, depends_on, ctx.book, version, _size([name, depends_on, made]))
    with _guard:
        results.pop(name, None)
        if kept.size <= MOST_BYTES:
            results[name] = kept
        while len(results) > MOST_KEPT or sum(one.size for one in results.values()) > MOST_BYTES:
            results.popitem(last=False)
    result: Result = kept.result
    return result


def cached_table(ctx: Context, session: Session, table: str) -> pl.DataFrame:
    """A whole table, for one that is large and seldom changes."""
    return cached(ctx, session, table, DependsOn([table]), lambda: load_table(session, table))


def _size(value: object) -> int:
    """In bytes, roughly."""
    if isinstance(value, pl.DataFrame):
        return int(value.estimated_size()) + _COLUMN_BYTES * value.width
    if is_dataclass(value):
        value = list(vars(value).values())
    parts = value if isinstance(value, list | tuple | set | frozenset) else ()
    return sys.getsizeof(value) + sum(map(_size, parts))


def _holds(session: Session, kept: _Kept, version: Any) -> bool:
    if kept.version == version:
        return True
    # This session may be older than the result, or the database put back to an earlier state.
    revision = kept.version.revision
    if session.connection().execute(_AT_REVISION, {"revision": revision}).first() != kept.version:
        return False
    changed = tables_changed(session, revision).intersection(kept.depends_on.tables)
    if changed == {"nominations"}:
        return not _nominations_changed(session, revision, kept.depends_on.through)
    return not changed


def _nominations_changed(session: Session, revision: int, through: date) -> bool:
    """Up to a day. Most nominations are for days to come, and must not undo what is kept."""
    connection, days = session.connection(), current("nominations").c.gas_day
    in_month = sa.select(days).where(days >= through.replace(day=1))
    first = connection.scalar(in_month.order_by(days).limit(1))
    # A later one still counts if it puts the month on record, or precedes an opening row.
    opens = connection.scalar(sa.select(sa.func.max(current("openings").c.first_day)))
    last_day = max(through, opens or through, first or FOREVER)
    rows = VERSIONS["nominations"]
    changed = rows.c.batch_id.in_(sa.select(BATCHES.c.id).where(between(revision)))
    touched = connection.scalars(sa.select(rows.c.gas_day).where(changed).distinct()).all()
    return any(day <= last_day for day in touched)
