"""Files that belong to a task: an upload that it reads, or a result that it leaves.

They are in the database so that every process can reach them, in parts so that writing a large
one never holds up a nomination.
"""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import IO

import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.core.context import Context
from balancing.services.tasks.queue import TASKS, UNFINISHED
from balancing.store.tables import table_of
from balancing.store.tables.tasks import TaskFile

PART_BYTES = 2**21
KEPT_FOR = timedelta(days=45)  # a month's draft lasts until the next month's is made
_FILES = table_of(TaskFile)


def keep(ctx: Context, bundle: str, files: Iterable[tuple[str, IO[bytes]]]) -> None:
    for number, (name, file) in enumerate(files):
        head = {"bundle": bundle, "number": number, "name": name, "at": ctx.now()}
        while True:
            part = file.read(PART_BYTES)
            with ctx.db.write(bulk=True) as session:
                session.connection().execute(_FILES.insert(), head | {"content": part})
            if len(part) < PART_BYTES:
                break


def fetch(session: Session, bundle: str, name: str | None = None) -> Iterator[tuple[str, bytes]]:
    """The bundle's files, or the one with a name."""
    mine = [_FILES.c.bundle == bundle, *([_FILES.c.name == name] if name else [])]
    heads = sa.select(*_FILES.c["number", "name"]).where(*mine).distinct()
    connection = session.connection()
    for number, its_name in sorted(connection.execute(heads)):
        parts = sa.select(_FILES.c.content).where(*mine, _FILES.c.number == number)
        yield its_name, b"".join(connection.scalars(parts.order_by(_FILES.c.id)))


def exists(session: Session, bundle: str) -> bool:
    first = sa.select(_FILES.c.id).where(_FILES.c.bundle == bundle).limit(1)
    return session.connection().scalar(first) is not None


def discard(ctx: Context, bundle: str) -> None:
    _delete(ctx, _FILES.c.bundle == bundle)


def discard_old(ctx: Context) -> None:
    """Results past their time, and uploads that were cut off before they became a task."""
    with ctx.db.read() as session:
        oldest = session.connection().scalar(
            sa.select(sa.func.min(TASKS.c.asked_at)).where(UNFINISHED)
        )
    _delete(ctx, _FILES.c.at < (oldest or ctx.now()) - KEPT_FOR)


def _delete(ctx: Context, which: sa.ColumnElement[bool]) -> None:
    with ctx.db.read() as session:
        ids = session.connection().scalars(sa.select(_FILES.c.id).where(which)).all()
    for part in ids:
        with ctx.db.write(bulk=True) as session:
            session.connection().execute(_FILES.delete().where(_FILES.c.id == part))
