"""Safe retries. A keyed request's writes commit together with its answer, or not at all."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import CitygateError, Refused
from balancing.services.core.context import Context
from balancing.store.database import Database, lock
from balancing.store.tables import table_of
from balancing.store.tables.access import IdempotencyKey

KEPT_FOR = timedelta(days=7)
_KEYS = table_of(IdempotencyKey)
_KEEP = _KEYS.insert()
_FIND = sa.select(_KEYS).where(*(_KEYS.c[name].in_(sa.bindparam(name)) for name in ("user", "key")))
Name = tuple[str, str]  # user, key


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes


@dataclass(frozen=True)
class Key:
    name: Name
    request_sha256: str
    answer_for: Callable[[Any], Answer]  # a service's result, as the caller gets it


class Replay(Exception):
    """The key has an answer already, and nothing was changed."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer


def once(ctx: Context, key: Key, work: Callable[[Context], object]) -> Answer:
    """Do `work`, or raise `Replay`. A refusal does not use the key."""

    def check(session: Session, look: Callable[..., dict[Name, Exception]]) -> None:
        if error := look(session, [key]).get(key.name):
            raise error

    with ctx.db.read() as session:
        check(session, _used)
    try:
        with ExitStack() as commit:
            db = _Deferring(ctx.db, commit, lambda session: check(session, claim))
            try:
                answer = key.answer_for(work(replace(ctx, db=db)))
            except CitygateError:
                commit.close()  # what was finished stands, such as the record of a refusal
                raise
            with db.write() as session:
                keep(session, [(key, answer, ctx.now())])
            return answer
    except CitygateError:
        # A twin of this request may have committed, and be the very reason for the refusal.
        with ctx.db.read() as session:
            check(session, _used)
        raise


def claim(session: Session, keys: Sequence[Key]) -> dict[Name, Exception]:
    """Hold keys until this write ends, and give what to raise for each that is used."""
    lock(session, *(f"key:{user}:{text}" for user, text in (key.name for key in keys)))
    return _used(session, keys)


def keep(session: Session, answers: Sequence[tuple[Key, Answer, datetime]]) -> None:
    rows = [
        {"user": key.name[0], "key": key.name[1], "request_sha256": key.request_sha256}
        | {"status": answer.status, "answer": answer.body, "at": at}
        for key, answer, at in answers
    ]
    if rows:
        session.connection().execute(_KEEP, rows)


def _used(session: Session, keys: Sequence[Key]) -> dict[Name, Exception]:
    sought = {key.name: key.request_sha256 for key in keys}
    wanted = {"user": [user for user, _ in sought], "key": [text for _, text in sought]}
    found: dict[Name, Exception] = {}
    for row in session.connection().execute(_FIND, wanted) if keys else ():
        name = (row.user, row.key)
        if sought.get(name) == row.request_sha256:
            found[name] = Replay(Answer(row.status, row.answer))
        elif name in sought:
            told = f"The key {row.key} was used for a different request."
            found[name] = Refused("key_reused", told)
    return found


def forget_old_keys(ctx: Context) -> None:
    with ctx.db.write() as session:
        session.connection().execute(_KEYS.delete().where(_KEYS.c.at < ctx.now() - KEPT_FOR))


class _Deferring(Database):
    """A view of the database whose first write stays open until `commit` closes."""

    def __init__(self, db: Database, commit: ExitStack, claim: Callable[[Session], None]) -> None:
        vars(self).update(vars(db))
        self._db, self._commit, self._claim = db, commit, claim
        self._open: Session | None = None

    @contextmanager
    def read(self) -> Iterator[Session]:
        if self._open:
            yield self._open
        else:
            with self._db.read() as session:
                yield session

    @contextmanager
    def write(self, *, bulk: bool = False) -> Iterator[Session]:
        if self._open:
            with self._open.begin_nested():
                yield self._open
            return
        if bulk:  # staged rows count for nothing until an ordinary write publishes them
            with self._db.write(bulk=True) as session:
                yield session
            return
        with ExitStack() as first:
            session = first.enter_context(self._db.write())
            self._claim(session)
            yield session
            session.flush()
            self._open = session
            self._commit.enter_context(first.pop_all())
