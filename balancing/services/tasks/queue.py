"""Asking for a task, and seeing how it goes."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa
from pydantic import TypeAdapter
from sqlmodel import Session

from balancing.errors import NotFound
from balancing.services.core.access import SETTLEMENT, STAFF, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.services.tasks import results
from balancing.services.tasks.results import Failure, Result
from balancing.store.tables import table_of
from balancing.store.tables.tasks import Task

Kind = Literal[
    "import",
    "draft",
    "issue",
    "verify",
    "export",
    "late_charges",
    "what_if",
    "parallel_run",
    "positions",
    "expected_use",
    "credit_watch",
    "print_file",
    "upkeep",
    "report",
]
State = Literal["waiting", "running", "done", "failed"]
Step = Callable[[str], None]  # tells what a task is doing now
TASKS = table_of(Task)
UNFINISHED = TASKS.c.state.in_(("waiting", "running"))
# Each lane runs its tasks in order, in one process at a time, which holds a lock of its name.
# The side lane has long work that changes nothing in the books, so that nothing waits behind it.
MAIN, SIDE = LANES = ("tasks", "side tasks")
_ON_THE_SIDE = ("what_if", "parallel_run", "verify", "export", "print_file", "upkeep", "report")
_UNASKED = ("expected_use", "upkeep")  # these run by themselves, many times a day
_RESULTS: dict[str, TypeAdapter[Any]] = {
    "import": TypeAdapter(results.Imported),
    "draft": TypeAdapter(results.Drafted),
    "issue": TypeAdapter(results.IssuedRun),
    "verify": TypeAdapter(results.Verified),
    "what_if": TypeAdapter(results.Comparison),
    "parallel_run": TypeAdapter(results.Comparison),
}
_COUNTED, _FAILURE = TypeAdapter(results.Counted), TypeAdapter(Failure)


@dataclass(frozen=True)
class TaskRecord:
    id: int
    kind: Kind
    subject: str  # its month, or its files
    arguments: dict[str, Any]
    state: State
    step: str  # what it is doing now
    attempts: int
    asked_by: str
    asked_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    result: Result | None
    failure: Failure | None


def enqueue(
    session: Session,
    caller: Caller,
    now: datetime,
    kind: Kind,
    subject: str,
    *,
    once: str | None = None,
    **arguments: object,
) -> TaskRecord:
    """`once` is a name that no other task may have."""
    task = Task(
        kind=kind,
        subject=subject,
        arguments=json.dumps(arguments, default=str),
        state="waiting",
        asked_by=caller.name,
        asked_at=now,
        once=once,
    )
    session.add(task)
    session.flush()
    audit(session, caller, now, f"task.{kind}", subject, task=task.id, **arguments)
    return as_record(task)


def named(session: Session, once: str) -> TaskRecord | None:
    return newest(session, TASKS.c.once == once)


def newest(session: Session, *where: sa.ColumnElement[bool]) -> TaskRecord | None:
    query = sa.select(TASKS).where(*where).order_by(TASKS.c.id.desc()).limit(1)
    row = session.connection().execute(query).first()
    return as_record(row) if row else None


def get_task(ctx: Context, caller: Caller, task_id: int) -> TaskRecord:
    with ctx.db.read() as session:
        task = newest(session, _visible(caller), TASKS.c.id == task_id)
    if task is None:
        raise NotFound(f"There is no task {task_id}.")
    return task


def list_tasks(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    kind: Kind | None = None,
    state: State | None = None,
    subject: str | None = None,
) -> Page[TaskRecord]:
    """Newest first."""
    equal = {"kind": kind, "state": state, "subject": subject}
    query = sa.select(TASKS).where(
        _visible(caller), *(TASKS.c[name] == value for name, value in equal.items() if value)
    )
    with ctx.db.read() as session:
        return page(session, query.order_by(TASKS.c.id.desc()), paging, as_record)


def next_in(lane: str) -> sa.Select[Any]:
    """The id of a lane's next task, if any. A side task waits for all asked for before it."""
    waiting = sa.select(sa.func.min(TASKS.c.id)).where(UNFINISHED).correlate(None)
    is_side = TASKS.c.kind.in_(_ON_THE_SIDE)
    first = waiting.where(~is_side) if lane == MAIN else waiting
    own = ~is_side if lane == MAIN else is_side
    return sa.select(TASKS.c.id).where(TASKS.c.id == first.scalar_subquery(), own).correlate(None)


def needs_runner(ctx: Context, lane: str) -> bool:
    if ctx.db.first(next_in(lane), {}) is None:
        return False
    with ctx.db.exclusive(lane, wait=False) as free:
        return free


def as_record(row: Any) -> TaskRecord:
    done, failed = row.state == "done", row.state == "failed"
    return TaskRecord(
        *(row.id, row.kind, row.subject, json.loads(row.arguments), row.state, row.step),
        *(row.attempts, row.asked_by, row.asked_at, row.started_at, row.ended_at),
        result=_RESULTS.get(row.kind, _COUNTED).validate_json(row.outcome) if done else None,
        failure=_FAILURE.validate_json(row.outcome) if failed else None,
    )


def _visible(caller: Caller) -> sa.ColumnElement[bool]:
    """Gas control sees uploads, but not the books."""
    require(caller, *STAFF)
    asked_for = TASKS.c.kind.not_in(_UNASKED)
    return asked_for if caller.may(SETTLEMENT) else TASKS.c.kind == "import"
