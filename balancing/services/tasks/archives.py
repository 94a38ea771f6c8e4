"""What a task leaves: a zip file to download, and rows to page through."""

import io
import re
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from balancing.documents.output_folder import Content, write_folder
from balancing.errors import NotFound
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.downloads import ZIP, File
from balancing.services.tasks import files
from balancing.services.tasks.queue import TaskRecord, get_task

_ARCHIVE = "files.zip"
_LONGEST_NAME = 80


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


def with_text(rows: pl.DataFrame, search: str | None, columns: pl.Expr) -> pl.DataFrame:
    """The rows in which any of the columns holds the text, in any case. No text keeps all."""
    if not search:
        return rows
    texts = columns.cast(pl.String).str.to_lowercase()
    return rows.filter(pl.any_horizontal(texts.str.contains(search.lower(), literal=True)))


def task_archive(ctx: Context, caller: Caller, task_id: int) -> File:
    require(caller, SETTLEMENT)
    task = get_task(ctx, caller, task_id)
    stem = re.sub(r"[^A-Za-z0-9]+", "-", f"{task.kind}-{task.subject}")[:_LONGEST_NAME]
    return File(f"{stem}.zip", ZIP, _result(ctx, task, _ARCHIVE))


def _result(ctx: Context, task: TaskRecord, name: str) -> bytes:
    with ctx.db.read() as session:
        found = dict(files.fetch(session, bundle_of(task), name))
    if task.state != "done" or name not in found:
        raise NotFound(f"Task {task.id} has no files, or they are no longer kept.")
    return found[name]
