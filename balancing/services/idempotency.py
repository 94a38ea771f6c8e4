"""Safe retries. A keyed request's writes commit together with its answer, or not at all."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import CitygateError, Refused
from balancing.services.access import Caller
from balancing.services.context import Context
from balancing.store.database import Database, lock
from balancing.store.tables import table_of
from balancing.store.tables.access import IdempotencyKey

KEPT_FOR = timedelta(days=7)
# Statements made once, with no ORM objects: these run for each nomination of a rush.
_KEYS = table_of(IdempotencyKey)
_KEEP = _KEYS.insert()
_FIND = sa.select(_KEYS).where(*(_KEYS.c[name] == sa.bindparam(name) for name in ("user", "key")))


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes
    replayed: bool = False


class _Overtaken(Exception):
    """A twin of this request committed while it waited to write."""


def once(
    ctx: Context, caller: Caller, key: str, request_sha256: str, work: Callable[[Context], Answer]
) -> Answer:
    """Do `work`, unless the caller's key has an answer already. A refusal does not use the key."""
    mine = {"user": caller.name, "key": key}

    def earlier(session: Session) -> Answer | None:
        row = session.connection().execute(_FIND, mine).first()
        if row and row.request_sha256 != request_sha256:
            raise Refused("key_reused", f"The key {key} was used for a different request.")
        return Answer(row.status, row.answer, replayed=True) if row else None

    def claim(session: Session) -> None:
        lock(session, f"key:{caller.name}:{key}")
        if session.connection().execute(_FIND, mine).first():
            raise _Overtaken

    with ctx.db.read() as session:
        if answer := earlier(session):
            return answer
    try:
        with ExitStack() as commit:
            db = _Deferring(ctx.db, commit, claim)
            try:
                answer = work(replace(ctx, db=db))
            except CitygateError:
                commit.close()  # what was finished stands, such as the record of a refusal
                raise
            kept = {
                "request_sha256": request_sha256,
                "status": answer.status,
                "answer": answer.body,
            }
            with db.write() as session:
                session.connection().execute(_KEEP, mine | kept | {"at": ctx.now()})
            return answer
    except (_Overtaken, CitygateError):
        # The twin's effect may be the very reason for a refusal.
        with ctx.db.read() as session:
            if answer := earlier(session):
                return answer
        raise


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
