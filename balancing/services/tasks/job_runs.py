"""Running a job when it is due. The database says when, so that every process agrees."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlmodel import col, select

from balancing.errors import CitygateError
from balancing.notify.envelope import describe
from balancing.services.core.access import STAFF, SYSTEM, Caller, require
from balancing.services.core.context import Context
from balancing.services.tasks.queue import Kind, enqueue, named
from balancing.store.database import lock
from balancing.store.tables import table_of
from balancing.store.tables.jobs import JobState

RETRY_AFTER = timedelta(minutes=1)
_STATES = table_of(JobState)
_WAITS = sa.select(*_STATES.c["name", "last_run_at", "due_at"])
_RAN = (
    _STATES.update()
    .where(_STATES.c.name == sa.bindparam("job"))
    .values(runs=_STATES.c.runs + 1, failures=_STATES.c.failures + sa.bindparam("failed"))
)


@dataclass(frozen=True)
class Wait:
    """From a job's last run until it is due. If the clock was put back, it is due at once."""

    since: datetime
    until: datetime

    def covers(self, now: datetime) -> bool:
        return self.since <= now < self.until


@dataclass(frozen=True)
class JobReport:
    name: str
    last_run_at: datetime
    due_at: datetime
    late_seconds: int
    failing: bool
    last_success_at: datetime | None
    last_error: str | None
    last_error_at: datetime | None
    runs: int
    failures: int


def job_reports(ctx: Context, caller: Caller) -> list[JobReport]:
    """Each job that has run at least once."""
    require(caller, *STAFF)
    now = ctx.now()
    with ctx.db.read() as session:
        return [
            JobReport(
                **state.model_dump(),
                late_seconds=max(0, (now - state.due_at) // timedelta(seconds=1)),
                failing=state.last_success_at != state.last_run_at,
            )
            for state in session.exec(select(JobState).order_by(col(JobState.name)))
        ]


def waits(ctx: Context) -> dict[str, Wait]:
    """Of the jobs that are not due, by name."""
    with ctx.db.read() as session:
        found = {name: Wait(*span) for name, *span in session.connection().execute(_WAITS)}
    now = ctx.now()
    return {name: wait for name, wait in found.items() if wait.covers(now)}


def run_job(
    ctx: Context,
    name: str,
    every: timedelta,
    work: Callable[[Context], object],
    *,
    early: bool = False,
) -> bool:
    """Do `work`, unless it is running elsewhere or not due. An error is recorded and raised."""
    with ctx.db.exclusive(f"job {name}", wait=False) as mine:
        if not mine or (not early and name in waits(ctx)):
            return False
        began = ctx.now()
        try:
            work(ctx.current())
        except Exception as error:
            _record(ctx, name, began, min(every, RETRY_AFTER), error)
            raise
        _record(ctx, name, began, every, None)
        return True


def ask_once(ctx: Context, kind: Kind, subject: str, occasion: str) -> None:
    """Leave a job's heavy work to a task, which runs apart from the server: one an occasion."""
    once = f"{kind}:{occasion}"
    with ctx.db.read() as session:
        if named(session, once):
            return
    with ctx.db.write() as session:
        lock(session, once)
        if not named(session, once):
            enqueue(session, SYSTEM, ctx.now(), kind, subject, once=once)


def _record(
    ctx: Context, name: str, began: datetime, wait: timedelta, error: Exception | None
) -> None:
    state: dict[str, object] = {"last_run_at": began, "due_at": began + wait}
    if error:
        # Other errors can quote a query's values or a setting; the log has them in full.
        told = describe(error) if isinstance(error, CitygateError) else type(error).__name__
        state |= {"last_error": told, "last_error_at": began}
    else:
        state["last_success_at"] = began
    failed = int(error is not None)
    with ctx.db.write() as session:
        connection = session.connection()
        if not connection.execute(_RAN, state | {"job": name, "failed": failed}).rowcount:
            first = state | {"name": name, "runs": 1, "failures": failed}
            connection.execute(_STATES.insert(), first)
