"""The database: SQLite or PostgreSQL, behind one set of transactions and locks.

    db = open_database()                  # CITYGATE_DATABASE_URL; creates or migrates it
    with db.read() as session: ...        # one snapshot; never waits, and cannot write
    with db.write() as session:           # commits at the end, or rolls back on an error
        lock(session, "group:G1")         # before a check that the write depends on
    with db.exclusive("issue"): ...       # long work, over many transactions

Keep a write short, and never open one inside another: SQLite has one writer at a time.
"""

import hashlib
import logging
import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import CitygateError, NotFound
from balancing.store import counters, schema, sqlite
from balancing.store.keys import KeyFault
from balancing.store.writers import Queue
from config.settings import Settings

SNAPSHOT_OF = "snapshot of"  # in the `info` of a session that only reads: its database
_URL_FORMS = "write it as sqlite:///path/to/file.db or postgresql://user:password@host/name"
# In one process. More would only queue for the revision counter, and slow the one that holds it.
_WRITERS_AT_ONCE = 3
_POOL_SECONDS = 10
_log = logging.getLogger("citygate.store")
_LOCK = sa.text("SELECT pg_advisory_xact_lock(key) FROM unnest(CAST(:keys AS bigint[])) AS key")


class Database:
    """Safe to share between threads. Use `open_database`, which also migrates."""

    def __init__(self, url: str) -> None:
        address = _address(url)
        self.url = address.render_as_string(hide_password=False)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        # Connections past a pool's size are closed after each use, which costs more than the use.
        if self.is_sqlite:
            # Readers have their own: turning query_only on and off discards compiled statements.
            self.engine, self._readers = (
                sa.create_engine(address, pool_size=25, max_overflow=-1, pool_use_lifo=True)
                for _ in range(2)
            )
            sa.event.listen(self.engine, "connect", sqlite.prepare)
            sa.event.listen(self._readers, "connect", sqlite.prepare_to_read)
        else:
            from balancing.store.postgresql import Deadlines  # SQLite needs no psycopg

            self.engine = self._readers = sa.create_engine(
                address,
                pool_size=25,
                max_overflow=0,
                pool_pre_ping=True,
                pool_use_lifo=True,
                pool_timeout=_POOL_SECONDS,
            )
            self._deadlines = Deadlines(self.engine)
        self._writers = Queue(1 if self.is_sqlite else _WRITERS_AT_ONCE)

    def answer_within(self, seconds: float) -> None:
        """For a server: a statement that PostgreSQL has not answered by then fails."""
        if not self.is_sqlite:
            self._deadlines.seconds = seconds

    def try_writing(self) -> None:
        """Commit a small change, without queueing behind other writers. Raises if it fails."""
        with self.engine.connect() as connection, Session(connection) as session, session.begin():
            session.connection()
            # If SQLite is busy, then another writer has it, which is no fault.
            if not self.is_sqlite or sqlite.try_to_begin(_driver(connection)):
                counters.take(session, "readiness checks")

    @contextmanager
    def read(self) -> Iterator[Session]:
        with self._readers.connect() as connection:
            if self.is_sqlite:
                _driver(connection).execute("BEGIN")
            else:
                connection.execution_options(
                    isolation_level="REPEATABLE READ", postgresql_readonly=True
                )
            with Session(connection, info={SNAPSHOT_OF: self}) as session:
                yield session
                _driver(connection).commit()  # a rollback makes psycopg forget what it prepared

    def first(self, query: sa.Select[Any], values: Mapping[str, Any]) -> sa.Row[Any] | None:
        """One statement needs no transaction, which on a server is most of a small query's cost."""
        with self._readers.connect() as connection:
            if not self.is_sqlite:
                connection.execution_options(isolation_level="AUTOCOMMIT")
            return connection.execute(query, values).first()

    @contextmanager
    def write(self, *, bulk: bool = False) -> Iterator[Session]:
        """On PostgreSQL each statement sees what others have committed by then.

        `bulk` is for one of many steps that stage rows: it lets other writers go first, and is
        only sure to be on the disk once an ordinary write has followed it.
        """
        if self.is_sqlite and bulk:
            with self.engine.connect() as connection:
                sqlite.give_way(_driver(connection))
        with self._writers.turn(), self.engine.connect() as connection:
            if self.is_sqlite:
                _driver(connection).execute(f"PRAGMA synchronous = {1 if bulk else 2}")
                sqlite.begin_writing(_driver(connection))
            with Session(connection, expire_on_commit=False) as session, session.begin():
                session.connection()  # so that the session ends what was begun above
                yield session

    def exclusive(self, name: str, *, wait: bool = True) -> AbstractContextManager[bool]:
        """Hold a name against all threads and processes, until the block or the process ends.

        With `wait=False` it gives False at once if another holds it. It blocks no transaction.
        """
        if self.is_sqlite:
            folder = Path(f"{self.engine.url.database}-locks")
            return sqlite.file_lock(folder / f"{_key(name) % 2**64:016x}", wait)
        return self._advisory_lock(_key(f"exclusive {name}"), wait)

    @contextmanager
    def _advisory_lock(self, key: int, wait: bool) -> Iterator[bool]:
        with self.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            take = sa.select(sa.func.pg_try_advisory_lock(key))
            while not (held := bool(connection.scalar(take))) and wait:
                time.sleep(0.05)  # one long wait could not be told from a frozen server
            try:
                yield held
            finally:
                try:
                    connection.execute(sa.select(sa.func.pg_advisory_unlock_all()))
                except sa.exc.DBAPIError:
                    connection.invalidate()  # the lock went with the connection

    def scrub(self, *tables: str) -> None:
        """Wipe what changed or deleted rows left on the disk. SQLite rewrites its whole file."""
        wiping = ["VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)"]
        try:
            with self.engine.connect() as connection:
                if not self.is_sqlite:
                    connection.execution_options(isolation_level="AUTOCOMMIT")
                    wiping = [f'VACUUM FULL "{table}"' for table in tables]
                for statement in wiping:
                    connection.exec_driver_sql(statement)
        except sa.exc.OperationalError as error:
            again = "`citygate key rotate` tries again"
            _log.warning(f"Old secrets may be left in free space: {_cause(error)}; {again}")

    def close(self) -> None:
        self._readers.dispose()
        self.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        """A command that loses its server or fills its disk ends with the cause, in a line."""
        self.close()
        if isinstance(error, sa.exc.OperationalError):
            raise CitygateError(f"The database {self} failed: {_cause(error)}") from error

    def __str__(self) -> str:
        """Where it is, with no password."""
        url = self.engine.url
        return str(url.database if self.is_sqlite else url.set("postgresql", query={}))


def open_database(url: str | None = None, *, create: bool = True, migrate: bool = True) -> Database:
    """The database at `url` or CITYGATE_DATABASE_URL. Any number may open it at once.

    `create=False` is for work that would seem to succeed on an empty one, such as a backup.
    """
    db = Database(url or Settings().database_url)
    try:
        stored = None
        if db.is_sqlite:
            sqlite.make_private(Path(str(db)), create=create)
        if create or not db.is_sqlite or Path(str(db)).exists():
            with db.read() as session:
                stored = schema.stored_version(session.connection())
        if not (stored or create):
            raise NotFound(f"There are no books at {db}. Is CITYGATE_DATABASE_URL right?")
        if migrate and stored != schema.versions()[-1]:
            with db.write() as session:
                lock(session, "schema")
                schema.upgrade(session.connection())
            if stored:
                _encrypt_old_secrets(db)
    except (sa.exc.DBAPIError, sqlite3.Error) as error:
        db.close()
        raise CitygateError(f"The database {db} cannot be opened: {_cause(error)}") from error
    return db


def _encrypt_old_secrets(db: Database) -> None:
    """The books open even if no key can be made. Serving and backing up then try again."""
    from balancing.store.encryption import secure

    try:
        secure(db, upgraded=True)
    except KeyFault as error:
        _log.warning(f"The secrets in the books are not encrypted yet. {error}")


def lock(session: Session, *names: str) -> None:
    """Hold names until this write ends. Take all that it needs in one call, to avoid deadlock."""
    connection = session.connection()
    # A write on SQLite already excludes all others.
    if names and connection.dialect.name == "postgresql":
        connection.execute(_LOCK, {"keys": sorted(map(_key, set(names)))})


def _cause(error: Exception) -> str:
    return str(getattr(error, "orig", error)).strip().partition("\n")[0]


def _key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True)


def _driver(connection: sa.Connection) -> Any:
    return connection.connection.driver_connection


def _address(url: str) -> sa.URL:
    try:
        address = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        raise CitygateError(f"The database URL cannot be read; {_URL_FORMS}") from None
    if address.get_backend_name() in ("postgresql", "postgres"):
        return address.set("postgresql+psycopg").update_query_dict({"client_encoding": "utf8"})
    if address.get_backend_name() == "sqlite" and address.database not in (None, "", ":memory:"):
        return address.set("sqlite", database=str(Path(address.database).expanduser().resolve()))
    raise CitygateError(f"The database URL names no SQLite file or PostgreSQL server; {_URL_FORMS}")
