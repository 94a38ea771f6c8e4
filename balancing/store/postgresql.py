"""What PostgreSQL needs so that a frozen server fails a request and does not hang it.

The deadlines are kept by the client: a server that is frozen keeps none of its own.
"""

import os
import time
from typing import Any

import psycopg
import sqlalchemy as sa

CONNECT_SECONDS = 5
PING_SECONDS = 3
_REST_SECONDS = 2  # after a connection timed out, so that the requests queued behind it fail fast


class _Connection(psycopg.Connection[Any]):
    deadlines: "Deadlines"
    is_pinging = False

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        seconds = self.deadlines.seconds
        if seconds is None or timeout is not None:
            return super().wait(gen, interval, timeout)
        seconds, began = (
            min(seconds, PING_SECONDS) if self.is_pinging else seconds,
            time.monotonic(),
        )
        try:
            return super().wait(gen, interval, seconds)
        except Exception:
            if time.monotonic() - began < seconds:
                raise
            self.pgconn.finish()  # its answer may still come, so it cannot be used again
            raise psycopg.OperationalError(f"no answer within {seconds:g} seconds") from None


class Deadlines:
    """Those of one engine's connections. With no `seconds`, a statement may take any time."""

    def __init__(self, engine: sa.Engine) -> None:
        self.seconds: float | None = None
        self._resting_until = 0.0
        self._ping = engine.dialect.do_ping
        vars(engine.dialect)["do_ping"] = self._ping_briefly
        sa.event.listen(engine, "do_connect", self._connect)
        sa.event.listen(engine, "checkout", _forget_reading)
        sa.event.listen(engine, "handle_error", _read_only_is_away)

    def _connect(self, _dialect: Any, _record: Any, given: Any, options: Any) -> _Connection:
        if time.monotonic() < self._resting_until:
            raise psycopg.OperationalError("the server did not answer a moment ago")
        usual = {"connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", CONNECT_SECONDS)}
        try:
            connection = _Connection.connect(*given, **usual | options)
        except psycopg.errors.ConnectionTimeout:
            self._resting_until = time.monotonic() + _REST_SECONDS
            raise
        connection.deadlines = self
        # Compiling a query to machine code takes longer than any of ours takes to run.
        connection.execute("SET TIME ZONE 'UTC'; SET DateStyle = ISO; SET jit = off")
        connection.commit()
        return connection

    def _ping_briefly(self, connection: Any) -> bool:
        connection.is_pinging = True
        try:
            return self._ping(connection)
        finally:
            connection.is_pinging = False


def _forget_reading(connection: Any, *_: object) -> None:
    """After a read it would begin with READ WRITE, which overrides a server's read-only switch."""
    if connection.read_only is not None:
        connection.read_only = None


def _read_only_is_away(context: sa.engine.ExceptionContext) -> Exception | None:
    """A standby is an outage, like a full disk. A write inside `read` is still our own mistake."""
    error, connection = context.original_exception, context.connection
    is_reading = connection and connection.get_execution_options().get("postgresql_readonly")
    if isinstance(error, psycopg.errors.ReadOnlySqlTransaction) and not is_reading:
        return sa.exc.OperationalError(None, None, error)
    return None
