"""Keeping a slow result in this process for as long as the facts behind it stand.

Each session first asks the database what has changed, so a result is never stale, whichever process
changed the facts.
"""

import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, is_dataclass, replace
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.store.batches import BATCHES, tables_changed
from balancing.store.database import SNAPSHOT_OF, Database

Result = TypeVar("Result")
MOST_KEPT, MOST_BYTES = 5000, 192 * 2**20  # past either, the least lately used go
_COLUMN_BYTES = 500  # even an empty one takes some
_VERSION = sa.select(*BATCHES.c["revision", "recorded_at"])
_LATEST = _VERSION.where(BATCHES.c.revision > 0).order_by(BATCHES.c.revision.desc()).limit(1)
_AT_REVISION = _VERSION.where(BATCHES.c.revision == sa.bindparam("revision"))


@dataclass(frozen=True)
class _Kept:
    result: Any
    given: object
    version: Any  # the latest batch at which it is known to hold
    size: int


class _Results(OrderedDict[Hashable, _Kept]):
    size = 0

    def put(self, name: Hashable, kept: _Kept) -> None:
        self.size -= self.pop(name).size if name in self else 0
        if kept.size <= MOST_BYTES:
            self[name] = kept
            self.size += kept.size
        while len(self) > MOST_KEPT or self.size > MOST_BYTES:
            self.size -= self.popitem(last=False)[1].size


_kept: WeakKeyDictionary[Database, _Results] = WeakKeyDictionary()
_guard = threading.Lock()
_loads_are_cached = ContextVar("loads are cached", default=False)


def remembered(
    session: Session,
    name: Hashable,
    tables: Collection[str],
    work: Callable[[], Result],
    given: object = None,
    is_unharmed: Callable[[set[str], int], bool] = lambda *_: False,
) -> Result:
    """What `work` gives, which may read only `tables`, and only through `session`.

    One result is kept for a name, while `given` stays equal. All callers share it, so never alter
    it. `is_unharmed` can say that it stands, though some of its tables changed after a revision.
    """
    db: Database | None = session.info.get(SNAPSHOT_OF)
    if db is None or (version := _latest(session)) is None:
        return work()
    with _guard:
        results = _kept.setdefault(db, _Results())
        kept = results.get(name)
    since = _changed(session, kept.version) if kept and kept.given == given else None
    changed = None if since is None else since.intersection(tables)
    if (
        kept
        and changed is not None
        and (not changed or is_unharmed(changed, kept.version.revision))
    ):
        kept = replace(kept, version=version)
    else:
        made = work()
        kept = _Kept(made, given, version, _size([name, given, made]))
    with _guard:
        results.put(name, kept)
    result: Result = kept.result
    return result


@contextmanager
def caching_loads() -> Iterator[None]:
    """For pages and other reading, which load the same rows again and again."""
    token = _loads_are_cached.set(True)
    try:
        yield
    finally:
        _loads_are_cached.reset(token)


def loaded(
    session: Session, name: Hashable, tables: Collection[str], load: Callable[[], Result]
) -> Result:
    """`remembered`, but only while `caching_loads`."""
    return remembered(session, name, tables, load) if _loads_are_cached.get() else load()


def _latest(session: Session) -> Any:
    if "latest batch" not in session.info:
        session.info["latest batch"] = session.connection().execute(_LATEST).first()
    return session.info["latest batch"]


def _changed(session: Session, since: Any) -> set[str] | None:
    """The tables. None if the session is older than that, or the database has been put back."""
    known: dict[Any, set[str] | None] = session.info.setdefault("changed since", {})
    if since == _latest(session):
        return set()
    if since not in known:
        there = session.connection().execute(_AT_REVISION, {"revision": since.revision}).first()
        known[since] = tables_changed(session, since.revision) if there == since else None
    return known[since]


def _size(value: object) -> int:
    """In bytes, roughly."""
    if isinstance(value, pl.DataFrame):
        return int(value.estimated_size()) + _COLUMN_BYTES * value.width
    if is_dataclass(value):
        value = list(vars(value).values())
    parts = value if isinstance(value, list | tuple | set | frozenset) else ()
    return sys.getsizeof(value) + sum(map(_size, parts))
