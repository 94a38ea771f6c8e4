"""What SQLite needs to serve several threads and processes: it has one writer at a time."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from balancing.store.private_files import keep_private
from balancing.store.writers import PATIENCE_SECONDS, busy

_POLL_SECONDS = 0.001
_QUIET_SECONDS = 0.002
_LONGEST_PAUSE_SECONDS = 0.2


def make_private(path: Path, *, create: bool) -> None:
    """SQLite gives the files that it makes beside a database the rights of that database."""
    if create:
        _create(path)
    locks = Path(f"{path}-locks")
    for file in (*(Path(f"{path}{end}") for end in ("", "-wal", "-shm")), locks, *locks.glob("*")):
        keep_private(file)


def _create(path: Path) -> None:
    with suppress(OSError):  # it exists, or SQLite will say why it cannot
        path.touch(0o600, exist_ok=False)


def prepare(connection: sqlite3.Connection, _record: Any) -> None:
    connection.isolation_level = None  # the driver would begin late, and never for a read
    connection.execute(f"PRAGMA busy_timeout = {PATIENCE_SECONDS * 1000}")
    # Changing the journal mode does not wait for a lock by itself.
    if not _insist(connection, "PRAGMA journal_mode = WAL", PATIENCE_SECONDS):
        raise busy()
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA journal_size_limit = 67108864")


def prepare_to_read(connection: sqlite3.Connection, record: Any) -> None:
    prepare(connection, record)
    connection.execute("PRAGMA query_only = ON")


def begin_writing(connection: sqlite3.Connection) -> None:
    if not _begin(connection, PATIENCE_SECONDS):
        raise busy()


def try_to_begin(connection: sqlite3.Connection) -> bool:
    return _begin(connection, _LONGEST_PAUSE_SECONDS)


def give_way(connection: sqlite3.Connection) -> None:
    """Pause until other writers have cleared their queue, so that bulk work cannot starve them."""
    give_up = time.monotonic() + _LONGEST_PAUSE_SECONDS
    idle_at = None
    while time.monotonic() < give_up:
        version = None
        if _begin(connection, 0):
            version = connection.execute("PRAGMA data_version").fetchone()
            connection.execute("ROLLBACK")
            if version == idle_at:  # free twice, and nobody wrote in between
                return
        idle_at = version
        time.sleep(_QUIET_SECONDS)


def _begin(connection: sqlite3.Connection, seconds: float) -> bool:
    """Take the write lock. SQLite's own waiting naps for up to 100 ms and misses short gaps."""
    connection.execute("PRAGMA busy_timeout = 0")
    try:
        return _insist(connection, "BEGIN IMMEDIATE", seconds)
    except sqlite3.OperationalError as error:  # as a statement's would be, for callers to catch
        raise sa.exc.OperationalError(None, None, error) from error
    finally:
        connection.execute(f"PRAGMA busy_timeout = {PATIENCE_SECONDS * 1000}")


@contextmanager
def file_lock(path: Path, wait: bool) -> Iterator[bool]:
    """Lock an empty database: that works on every system, and ends when the process does."""
    path.parent.mkdir(0o700, exist_ok=True)
    _create(path)
    with closing(sqlite3.connect(path, timeout=0.05 if wait else 0, isolation_level=None)) as held:
        yield _insist(held, "BEGIN IMMEDIATE", float("inf") if wait else 0)


def _insist(connection: sqlite3.Connection, statement: str, seconds: float) -> bool:
    give_up = time.monotonic() + seconds
    while True:
        try:
            connection.execute(statement)
            return True
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                raise
        if time.monotonic() >= give_up:
            return False
        time.sleep(_POLL_SECONDS)
