"""A folder that other systems drop files into. Each file becomes an upload of its own.

A file stays where it is until its task has ended, and then moves to `done` or `failed`. The task
is found again by the file's name and times, so a crash at any point loses and repeats nothing.
"""

import os
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

from balancing.intake.core.source import is_input
from balancing.intake.map.saved_mappings import FILE_NAME as MAPPINGS
from balancing.services.core.access import CONTROL, SETTLEMENT, WATCHER
from balancing.services.core.context import Context
from balancing.services.imports.rebilling import REBILLS
from balancing.services.imports.uploads import file_name, start_import
from balancing.services.notices import posting
from balancing.services.tasks.queue import TaskRecord, named
from balancing.services.tasks.results import Imported

STILL_FOR = timedelta(seconds=10)  # a file that changed more lately may still be being written
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")


def watch_folder(ctx: Context, folder: Path) -> None:
    for path, status in _arrivals(folder, (ctx.now() - STILL_FOR).timestamp()):
        name = file_name(path.name)
        once = f"file:{name}:{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
        with ctx.db.read() as session:
            task = named(session, once)
        if task is None:
            _take_in(ctx, path, once)
        elif task.ended_at:
            _put_away(ctx, path, once, task)


def _take_in(ctx: Context, path: Path, once: str) -> None:
    """With the folder's own mappings, if it has any."""
    mappings = [found for found in [path.with_name(MAPPINGS)] if found.exists()]
    try:
        with ExitStack() as opened:
            given = [(p.name, opened.enter_context(p.open("rb"))) for p in (path, *mappings)]
            start_import(ctx, WATCHER, given, once=once)
    except OSError as error:
        _tell(ctx, once, file_name(path.name), f"It cannot be read: {error.strerror}")


def _arrivals(folder: Path, before: float) -> list[tuple[Path, os.stat_result]]:
    """Groups and meters come first, since other files name them; then the oldest."""
    found = [
        (Path(entry), entry.stat())
        for entry in list(os.scandir(folder))
        if entry.is_file(follow_symlinks=False)
        and is_input(entry.name)
        and not entry.name.lower().endswith(_UNFINISHED)
    ]
    owners = ("groups", "meters")
    return sorted(
        ((path, status) for path, status in found if status.st_mtime <= before),
        key=lambda file: (not file[0].name.lower().startswith(owners), file[1].st_mtime, file[0]),
    )


def _put_away(ctx: Context, path: Path, once: str, task: TaskRecord) -> None:
    place = path.parent / task.state / f"{task.id}-{task.subject}"
    place.parent.mkdir(exist_ok=True)
    if task.failure:
        faults = [
            ", ".join(filter(None, (f"row {f.row}" if f.row else "", f.column))) + f": {f.detail}"
            for f in task.failure.errors
        ]
        told = [task.failure.detail, *(fault.removeprefix(": ") for fault in faults[1:])]
        Path(f"{place}.txt").write_text("\n".join([*told, ""]), encoding="utf-8")
        _tell(ctx, once, task.subject, "\n".join(told[:20]))
    warnings = task.result.warnings if isinstance(task.result, Imported) else []
    # Nobody reads the report of a folder's import, so this warning has to come to them.
    if rebills := [f"{one.party}: {one.reason}" for one in warnings if one.code == REBILLS]:
        _tell(ctx, once, task.subject, "\n".join(rebills[:20]), "would rebill issued months")
    path.replace(place)


def _tell(ctx: Context, key: str, name: str, why: str, what: str = "was not imported") -> None:
    subject = f"{name} in the watched folder {what}"
    readers = (posting.staff(CONTROL), posting.staff(SETTLEMENT))
    with ctx.db.write() as session:
        posting.post(
            session,
            [posting.NewNotice(to, key, "import", subject, why) for to in readers],
            ctx.now(),
        )
