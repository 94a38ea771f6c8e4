"""Doing the tasks that wait."""

import json
import logging
from collections.abc import Callable
from dataclasses import asdict

import sqlalchemy as sa

from balancing.errors import BadInput, CitygateError, Refused
from balancing.services.closing import month_end
from balancing.services.comparisons import tasks
from balancing.services.core.context import Context
from balancing.services.imports import uploads
from balancing.services.positions import credit, daily_positions, expected_use, upkeep
from balancing.services.reports import prepared
from balancing.services.sending import print_files
from balancing.services.tasks import files
from balancing.services.tasks.queue import LANES, TASKS, Step, TaskRecord, as_record, next_in
from balancing.services.tasks.results import MOST_LISTED, Failure, FaultAt, Imported, Result

MOST_ATTEMPTS = 3


def _import(ctx: Context, task: TaskRecord, step: Step) -> Imported:
    imported = uploads.run_import(ctx, task, step)
    if imported.number:
        upkeep.after_import(ctx, step)
    return imported


_WORK: dict[str, Callable[[Context, TaskRecord, Step], Result]] = {
    "import": _import,
    "export": uploads.run_export,
    "draft": month_end.run_draft,
    "issue": month_end.run_issue,
    "verify": month_end.run_verify,
    "late_charges": month_end.run_late_charges,
    "print_file": print_files.run_print_file,
    "report": prepared.run_report,
    "what_if": tasks.run_what_if,
    "parallel_run": tasks.run_parallel_run,
    "positions": daily_positions.run_positions,
    "expected_use": expected_use.run_expected_use,
    "credit_watch": credit.run_credit_watch,
    "upkeep": upkeep.run_upkeep,
}
_log = logging.getLogger("citygate.tasks")


def run_waiting(ctx: Context) -> int:
    """Do every lane's tasks in this thread until none is left. Gives how many."""
    count = 0
    while done := sum(run_lane(ctx, lane) for lane in LANES):
        count += done
    return count


def run_lane(ctx: Context, lane: str, should_stop: Callable[[], bool] = lambda: False) -> int:
    """Do a lane's tasks in this thread, unless another is at it. Gives how many."""
    count = 0
    # The lock ends with its process, so a task that is found running has lost its runner.
    with ctx.db.exclusive(lane, wait=False) as mine:
        while mine and not should_stop() and (task := _take(ctx, lane)):
            outcome = _attempt(ctx, task)
            _update(
                ctx,
                task,
                state="failed" if isinstance(outcome, Failure) else "done",
                outcome=json.dumps(asdict(outcome), default=str),
                step="",
                ended_at=ctx.now(),
            )
            failure = outcome.reason if isinstance(outcome, Failure) else None
            _log.info("A task ended", extra=_about(task) | {"failure": failure})
            is_previewed = isinstance(outcome, Imported) and outcome.previews
            if (upload := task.arguments.get("upload")) and not is_previewed:
                files.discard(ctx, upload)
            count += 1
    return count


def _take(ctx: Context, lane: str) -> TaskRecord | None:
    taking = TASKS.update().where(TASKS.c.id == next_in(lane).scalar_subquery()).returning(TASKS)
    begun = {"state": "running", "attempts": TASKS.c.attempts + 1, "started_at": ctx.now()}
    with ctx.db.write() as session:
        row = session.connection().execute(taking.values(begun)).first()
    return as_record(row) if row else None


def _attempt(ctx: Context, task: TaskRecord) -> Result | Failure:
    if task.attempts > MOST_ATTEMPTS:
        return Failure("kept_stopping", f"It stopped part-way {MOST_ATTEMPTS} times.", [])
    try:
        return _WORK[task.kind](ctx.current(), task, lambda step: _update(ctx, task, step=step))
    except BadInput as error:
        faults = [FaultAt(f.file, f.row, f.column, f.cause) for f in error.faults[:MOST_LISTED]]
        return Failure("bad_input", f"Nothing was stored. {error.faults[0]}", faults)
    except CitygateError as error:
        reason = error.reason if isinstance(error, Refused) else "refused"
        if reason == "database_busy":
            raise
        return Failure(reason, str(error), [])
    except sa.exc.OperationalError:
        raise  # the database is away, which is no fault of the task's: it will be run again
    except Exception:
        _log.exception("A task failed", extra=_about(task))
        return Failure("server_error", "Something went wrong. The server's log says what.", [])


def _about(task: TaskRecord) -> dict[str, object]:
    return {"task": task.id, "kind": task.kind, "attempt": task.attempts}


def _update(ctx: Context, task: TaskRecord, **values: object) -> None:
    # On PostgreSQL the lock can go with a connection; only the latest attempt may then report.
    mine = (TASKS.c.id == task.id) & (TASKS.c.attempts == task.attempts)
    with ctx.db.write() as session:
        session.connection().execute(TASKS.update().where(mine).values(values))
