"""Running a job when it is due. The database says when, so that every process agrees."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlmodel import col, select

from balancing.errors import CitygateError
from balancing.notify.envelope import describe
from balancing.services.access import STAFF, Caller, require
from balancing.services.context import Context
from balancing.store.tables.jobs import JobState

RETRY_AFTER = timedelta(minutes=1)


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


def not_due(ctx: Context) -> set[str]:
    """The jobs that are waiting for their time. If the clock was put back, a job is due."""
    now = ctx.now()
    waiting = select(JobState.name).where(JobState.last_run_at <= now, JobState.due_at > now)
    with ctx.db.read() as session:
        return set(session.exec(waiting))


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
        if not mine or (not early and name in not_due(ctx)):
            return False
        began = ctx.now()
        try:
            work(ctx)
        except Exception as error:
            _record(ctx, name, began, min(every, RETRY_AFTER), error)
            raise
        _record(ctx, name, began, every, None)
        return True


def _record(
    ctx: Context, name: str, began: datetime, wait: timedelta, error: Exception | None
) -> None:
    with ctx.db.write() as session:
        state = session.get(JobState, name) or JobState(name=name, last_run_at=began, due_at=began)
        state.last_run_at, state.due_at = began, began + wait
        state.runs += 1
        if error:
            # Other errors can quote a query's values or a setting; the log has them in full.
            told = describe(error) if isinstance(error, CitygateError) else type(error).__name__
            state.last_error, state.last_error_at = told, began
            state.failures += 1
        else:
            state.last_success_at = began
        session.add(state)
