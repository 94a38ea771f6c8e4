"""Long work: its progress, its outcome and its files."""

from collections.abc import Callable
from typing import Literal

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Serial
from api.portal import Listed, Nav, Req, allow, link, new_router
from balancing.services.closing import month_end
from balancing.services.core.access import SETTLEMENT, Caller
from balancing.services.core.context import Context
from balancing.services.imports import uploads
from balancing.services.tasks import archives, queue

router = new_router()
NAV = [Nav("Settlement", "Tasks", "/tasks", 90)]
_STARTERS: dict[str, Callable[[Context, Caller], queue.TaskRecord]] = {
    "verify": month_end.start_verify,
    "late_charges": month_end.start_late_charges,
    "export": uploads.start_export,
}


@router.get("/tasks")
@allow(SETTLEMENT)
def tasks(
    req: Req, listed: Listed, kind: queue.Kind | None = None, task: Serial | None = None
) -> Response:
    ctx, caller = req.ctx, req.caller
    return req.show(
        "tasks/tasks.html",
        tasks=queue.list_tasks(ctx, caller, listed.paging, kind=kind),
        task=queue.get_task(ctx, caller, task) if task else None,
    )


@router.post("/tasks")
@allow(SETTLEMENT)
def start(req: Req, kind: Literal["verify", "late_charges", "export"]) -> Response:
    return req.done(link("/tasks", task=_STARTERS[kind](req.ctx, req.caller).id))


@router.get("/tasks/files")
@allow(SETTLEMENT)
def task_files(req: Req, task: Serial) -> Response:
    return attachment(archives.task_archive(req.ctx, req.caller, task))
