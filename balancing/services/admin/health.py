"""How the system is doing, for load balancers and monitoring."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from balancing.errors import CitygateError
from balancing.services.core.access import SYSTEM
from balancing.services.core.context import Context
from balancing.services.notices.channels import OutboxState, outbox_state
from balancing.services.tasks.job_runs import JobReport, job_reports
from balancing.services.tasks.queue import TASKS, UNFINISHED
from balancing.store import schema


@dataclass(frozen=True)
class Health:
    jobs: list[JobReport]
    outbox: OutboxState
    unfinished_tasks: int
    oldest_task_at: datetime | None  # when the first of those was asked for
    failed_tasks: int


def why_not_ready(ctx: Context) -> str | None:
    """Anyone may ask, so the answer names no host or file."""
    try:
        with ctx.db.read() as session:
            is_ours = schema.stored_version(session.connection()) == schema.versions()[-1]
    except (sa.exc.DBAPIError, sa.exc.TimeoutError):
        return "The database cannot be reached just now."
    except CitygateError:
        is_ours = False
    if not is_ours:
        return "The database is from another release."
    try:
        ctx.db.try_writing()
    except (sa.exc.DBAPIError, sa.exc.TimeoutError):
        return "The database cannot be written just now."
    return None


def system_health(ctx: Context) -> Health:
    waiting = sa.select(sa.func.count(), sa.func.min(TASKS.c.asked_at)).where(UNFINISHED)
    with ctx.db.read() as session:
        count, oldest = session.connection().execute(waiting).one()
        failed = (
            session.connection()
            .execute(sa.select(sa.func.count()).where(TASKS.c.state == "failed"))
            .scalar_one()
        )
    return Health(job_reports(ctx, SYSTEM), outbox_state(ctx, SYSTEM), count, oldest, failed)
