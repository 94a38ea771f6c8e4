"""Long work, and what it leaves."""

from fastapi import Response

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.downloads import attachment, gives
from api.http.fields import Id, Serial
from balancing.services.core.access import SETTLEMENT, STAFF
from balancing.services.core.downloads import ZIP
from balancing.services.core.paging import Page
from balancing.services.tasks import archives, queue
from balancing.services.tasks.queue import Kind, State, TaskRecord

router = new_router("Tasks")


@router.get("/tasks")
@allow(*STAFF)
def list_tasks(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    kind: Kind | None = None,
    state: State | None = None,
    subject: Id | None = None,
) -> Page[TaskRecord]:
    return queue.list_tasks(ctx, caller, paging, kind=kind, state=state, subject=subject)


@router.get("/tasks/{task}")
@allow(*STAFF)
def get_task(ctx: Ctx, caller: Who, task: Serial) -> TaskRecord:
    """Ask until `state` is done or failed."""
    return queue.get_task(ctx, caller, task)


@router.get("/tasks/{task}/files", **gives(ZIP))
@allow(SETTLEMENT)
def task_files(ctx: Ctx, caller: Who, task: Serial) -> Response:
    """The CSV files of a draft, an issue, an export, a what-if or a parallel run."""
    return attachment(archives.task_archive(ctx, caller, task))
