"""Data coming in: rows, uploads, and taking either back."""

from typing import Annotated

from fastapi import Form, Query, UploadFile
from pydantic import Field, PlainValidator

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Day, Id, Serial, Text, number_text
from balancing.facts import TABLES
from balancing.services.core.access import SETTLEMENT, STAFF
from balancing.services.core.paging import Page
from balancing.services.imports import fact_rows, history, uploads, withdrawals
from balancing.services.tasks.queue import TaskRecord

router = new_router("Facts")
TableName = Annotated[str, Field(json_schema_extra={"enum": list(TABLES)})]
KeyPart = Annotated[str, Field(pattern="^[a-z_]+=")]


def _cell(given: object) -> str | None:
    if isinstance(given, dict | list):
        raise ValueError("a cell is text, a number, true, false or null")
    if isinstance(given, bool):
        return "yes" if given else "no"
    return None if given is None else number_text(given)


Cell = Annotated[
    str | None, PlainValidator(_cell, json_schema_input_type=str | float | bool | None)
]


class RowsBody(Body):
    rows: Annotated[list[dict[str, Cell]], Field(min_length=1, max_length=fact_rows.MOST_ROWS)]
    reason: Text | None = None


class ReasonBody(Body):
    reason: Text


class RowWithdrawalBody(ReasonBody):
    key: dict[str, str]


class ExportBody(Body):
    run: Serial | None = None


@router.post("/facts/{table}", status_code=201)
@allow(*STAFF)
def record_rows(ctx: Ctx, caller: Who, table: TableName, body: RowsBody) -> fact_rows.Recorded:
    """Rows under the files' column names, all or none. A known key is a correction."""
    return fact_rows.record_rows(ctx, caller, table, body.rows, body.reason)


@router.get("/facts/{table}")
@allow(*STAFF)
def list_rows(
    ctx: Ctx,
    caller: Who,
    table: TableName,
    paging: Paged,
    group: Id | None = None,
    meter: Id | None = None,
    first_day: Day | None = None,
    last_day: Day | None = None,
) -> Page[dict[str, str | None]]:
    return fact_rows.list_rows(
        ctx, caller, table, paging, group=group, meter=meter, first_day=first_day, last_day=last_day
    )


@router.get("/facts/{table}/history")
@allow(*STAFF)
def row_history(
    ctx: Ctx, caller: Who, table: TableName, key: Annotated[list[KeyPart], Query()], paging: Paged
) -> Page[fact_rows.FactVersion]:
    """Every version, as for `?key=meter=M1&key=first_day=2026-01-01`."""
    return fact_rows.row_history(ctx, caller, table, dict(k.split("=", 1) for k in key), paging)


@router.post("/facts/{table}/withdrawals", status_code=204)
@allow(*STAFF)
def withdraw_row(ctx: Ctx, caller: Who, table: TableName, body: RowWithdrawalBody) -> None:
    withdrawals.withdraw_row(ctx, caller, table, body.key, body.reason)


@router.post("/imports", status_code=202)
@allow(*STAFF, upload=True)
def upload(
    ctx: Ctx,
    caller: Who,
    files: list[UploadFile],
    table: Annotated[TableName | None, Form()] = None,
    force: Annotated[bool, Form()] = False,
    dry_run: Annotated[bool, Form()] = False,
    reason: Annotated[Text | None, Form()] = None,
) -> TaskRecord:
    """Import files, all or none, as a task."""
    named = [(file.filename or "", file.file) for file in files]
    return uploads.start_import(
        ctx, caller, named, table=table, force=force, dry_run=dry_run, reason=reason
    )


@router.get("/imports")
@allow(*STAFF)
def list_imports(ctx: Ctx, caller: Who, paging: Paged) -> Page[history.ImportRecord]:
    return history.list_imports(ctx, caller, paging)


@router.post("/imports/{number}/withdraw")
@allow(SETTLEMENT)
def withdraw_import(
    ctx: Ctx, caller: Who, number: Serial, body: ReasonBody
) -> withdrawals.Withdrawn:
    return withdrawals.withdraw_import(ctx, caller, number, body.reason)


@router.post("/exports", status_code=202)
@allow(SETTLEMENT)
def export(ctx: Ctx, caller: Who, body: ExportBody | None = None) -> TaskRecord:
    """The facts as input files, as a task: today's, or as they stood for a run."""
    return uploads.start_export(ctx, caller, body.run if body else None)
