"""The stored facts, for people: the imports, a fact's versions, and all of them as files."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import polars as pl
from sqlmodel import col, select

from balancing.documents.input_files import input_files
from balancing.documents.output_folder import Content
from balancing.errors import NotFound, Refused
from balancing.facts import TABLES, Column
from balancing.gasday import Month
from balancing.services.core.access import (
    STAFF,
    Caller,
    require,
)
from balancing.services.core.context import Context
from balancing.services.core.paging import (
    FIRST_PAGE,
    Page,
    Paging,
    page_of,
)
from balancing.store import batches, runs
from balancing.store.database import Database
from balancing.store.facts import history, load_facts
from balancing.store.tables.facts import Batch, ImportedFile


@dataclass(frozen=True)
class ImportRecord:
    number: int
    files: list[str]
    tables: list[str]
    by: str
    at: datetime
    reason: str | None
    withdrawn: bool


def list_imports(ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE) -> Page[ImportRecord]:
    """Newest first."""
    require(caller, *STAFF)
    imports = select(Batch, batches.is_withdrawn()).where(
        Batch.kind == "import", col(Batch.revision).is_not(None)
    )
    with ctx.db.read() as session:
        found = session.exec(imports.order_by(col(Batch.id).desc())).all()
        names: dict[int, list[str]] = {batch.id: [] for batch, _ in found}
        listed = select(ImportedFile).where(ImportedFile.batch_id >= min(names, default=0))
        for file in session.exec(listed.order_by(col(ImportedFile.id))):
            names[file.batch_id].append(file.name)
    records = [
        ImportRecord(
            b.id, names[b.id], b.tables.split(), b.recorded_by, b.recorded_at, b.reason, gone
        )
        for b, gone in found
    ]
    return page_of(records, paging)


def fact_history(db: Database, table: str, key: Mapping[str, str]) -> pl.DataFrame:
    """`store.facts.history`, for all or part of a key given as text."""
    values = parse_key(table, key, whole=False)
    with db.read() as session:
        return history(session, table, **values)


def export_files(db: Database, run_number: int | None = None) -> dict[str, Content]:
    """The facts as input files: today's, or a run's, with its tariffs in a folder."""
    with db.read() as session:
        if run_number is None:
            return {**input_files(load_facts(session))}
        run = next((run for run in runs.list_runs(session) if run.number == run_number), None)
        if run is None:
            raise NotFound(f"There is no run {run_number}.")
        texts = runs.book_of(session, run).texts
        tariffs = {f"tariffs/{name}": text.encode() for name, text in texts.items()}
        return {**input_files(load_facts(session, at=run.revision)), **tariffs}


def check_table(table: str) -> None:
    if table not in TABLES:
        raise NotFound(f"There is no table {table}; there are {', '.join(TABLES)}.")


def parse_key(table: str, texts: Mapping[str, str], *, whole: bool = True) -> dict[str, Any]:
    """A key's values from text. A whole key takes its optional columns' defaults."""
    check_table(table)
    columns = [TABLES[table].column(name) for name in TABLES[table].key]
    needed = {column.name for column in columns if whole and not column.optional}
    if not needed <= set(texts) <= set(TABLES[table].key):
        raise Refused("bad_key", f"A row of {table} is named by {', '.join(TABLES[table].key)}.")
    return {
        column.name: _value(column, texts[column.name]) if column.name in texts else column.default
        for column in columns
        if whole or column.name in texts
    }


def _value(column: Column, text: str) -> Any:
    forms = {"day": "2026-01-31", "month": "2026-01", "moment": "2026-01-31T09:00-06:00"}
    text = text.strip()
    if not text and column.optional:
        return column.default
    try:
        if column.kind == "day":
            return date.fromisoformat(text)
        if column.kind == "month":
            return Month.parse(text).first_day
        if column.kind == "moment":
            if (moment := datetime.fromisoformat(text)).tzinfo:
                return moment.astimezone(UTC)
        elif not column.choices or text in column.choices:
            return text
    except ValueError:
        pass
    form = forms.get(column.kind) or " or ".join(column.choices)
    raise Refused("bad_key", f"{column.name}: {text!r} cannot be read; write it as {form}.")
