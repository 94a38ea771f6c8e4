"""A task's output files, as one zip file to download."""

import io
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from balancing.documents.output_folder import Content, write_folder
from balancing.errors import NotFound
from balancing.services.access import SETTLEMENT, Caller, require
from balancing.services.context import Context
from balancing.services.documents.viewing import ZIP, File
from balancing.services.tasks import files
from balancing.services.tasks.queue import TaskRecord, get_task

_ARCHIVE = "files.zip"


def bundle_of(task: TaskRecord) -> str:
    return f"task {task.id}"


def keep_results(
    ctx: Context,
    task: TaskRecord,
    archived: Mapping[str, Content],
    frames: Mapping[str, pl.DataFrame] | None = None,
) -> None:
    """`frames` are kept beside the zip file, for `result_frame`."""
    kept = {name: io.BytesIO() for name in (_ARCHIVE, *(frames or {}))}
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(kept[_ARCHIVE], "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        write_folder(Path(folder), archived)
        for name in archived:
            archive.write(Path(folder, name), name)
    for name, frame in (frames or {}).items():
        frame.write_parquet(kept[name])
    for file in kept.values():
        file.seek(0)
    files.discard(ctx, bundle_of(task))  # an earlier attempt's
    files.keep(ctx, bundle_of(task), kept.items())


def result_frame(ctx: Context, task: TaskRecord, name: str) -> pl.DataFrame:
    return pl.read_parquet(_result(ctx, task, name))


def task_archive(ctx: Context, caller: Caller, task_id: int) -> File:
    require(caller, SETTLEMENT)
    task = get_task(ctx, caller, task_id)
    return File(f"{task.kind}-{task.subject}.zip", ZIP, _result(ctx, task, _ARCHIVE))


def _result(ctx: Context, task: TaskRecord, name: str) -> bytes:
    with ctx.db.read() as session:
        found = dict(files.fetch(session, bundle_of(task), name))
    if task.state != "done" or name not in found:
        raise NotFound(f"Task {task.id} has no files, or they are no longer kept.")
    return found[name]
