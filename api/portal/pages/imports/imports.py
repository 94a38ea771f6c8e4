"""Uploads, the imports that they became, and rows entered by hand."""

from fastapi import Response

from api.http.fields import Body, Id, MonthIn, Serial, Text
from api.http.routes.imports.facts import ReasonBody
from api.portal import Listed, Nav, Req, RequestContext, allow, link, new_router
from api.portal.pages.closing.checklist import draft_again
from api.portal.pages.imports.sheet_form import sheet_forms
from balancing.errors import NotFound
from balancing.facts import TABLES
from balancing.services.core.access import ADMIN, CONTROL, SETTLEMENT, STAFF
from balancing.services.core.paging import ALL_ROWS
from balancing.services.imports import fact_rows, history, mappings, uploads, withdrawals
from balancing.services.tasks import queue
from balancing.words import counted

router = new_router()
NAV = [
    Nav("Settlement", "Imports", "/imports", 20, only=(SETTLEMENT, ADMIN)),
    Nav("Gas control", "Imports", "/imports", 80, only=(CONTROL,)),
]


class UploadForm(Body):
    table: Id | None = None
    force: bool = False
    dry_run: bool = False
    reason: Text | None = None


class PreviewForm(Body):
    then: uploads.Then = "look"


class RowForm(Body):
    why: Text | None = None  # one table has a column named reason


def _tables(req: RequestContext) -> list[str]:
    return list(TABLES if req.caller.may(SETTLEMENT) else fact_rows.MEASUREMENTS)


@router.get("/imports")
@allow(*STAFF)
def imports(req: Req, listed: Listed, task: Serial | None = None) -> Response:
    ctx, caller = req.ctx, req.caller
    asked = queue.get_task(ctx, caller, task) if task else None
    if asked and (sheets := sheet_forms(asked)):
        return req.show("imports/preview.html", task=asked, sheets=sheets, tables=_tables(req))
    return req.show(
        "imports/imports.html",
        mappings=mappings.list_mappings(ctx, caller),
        imports=history.list_imports(ctx, caller, listed.paging),
        task=asked,
        tables={name: TABLES[name] for name in _tables(req)},
    )


@router.post("/imports")
@allow(*STAFF, upload=True)
def upload(req: Req, listed: Listed) -> Response:
    with req.form.catching(no_files="files"):
        files = req.form.files("files")
        options = dict(req.form.read(UploadForm))
        task = uploads.start_import(req.ctx, req.caller, files, preview=True, **options)
        return req.done(link("/imports", task=task.id))
    return imports(req, listed)


@router.post("/imports/preview")
@allow(*STAFF)
def read_again(req: Req, listed: Listed, task: Serial) -> Response:
    with req.form.catching():
        sheets = sheet_forms(queue.get_task(req.ctx, req.caller, task))
        corrected, then = (
            [sheet.corrected(req.form) for sheet in sheets],
            req.form.read(PreviewForm).then,
        )
        again = uploads.read_again(req.ctx, req.caller, task, corrected, then)
        return req.done(link("/imports", task=again.id))
    return imports(req, listed, task)


@router.post("/imports/mappings/removal")
@allow(*STAFF)
def remove_mapping(req: Req, number: Serial) -> Response:
    mappings.remove_mapping(req.ctx, req.caller, number)
    return req.done("/imports", "The mapping is removed. What was imported with it stays.")


@router.get("/imports/withdrawal")
@allow(SETTLEMENT)
def withdrawal_form(req: Req, number: Serial) -> Response:
    for past in history.list_imports(req.ctx, req.caller, ALL_ROWS).items:
        if past.number == number:
            return req.show("imports/withdrawal.html", past=past)
    raise NotFound(f"There is no import {number}.")


@router.post("/imports/withdrawal")
@allow(SETTLEMENT)
def withdraw(req: Req, number: Serial) -> Response:
    with req.form.catching():
        reason = req.form.read(ReasonBody).reason
        also = withdrawals.withdraw_import(req.ctx, req.caller, number, reason).also
        repeats = [
            f" Import {later} repeated {counted(rows, 'row')} of it, now withdrawn too."
            for later, rows in also.items()
        ]
        return req.done("/imports", f"Import {number} is withdrawn.{''.join(repeats)}")
    return withdrawal_form(req, number)


@router.get("/imports/row")
@allow(*STAFF)
def row_form(req: Req, table: Id = "reads", closing: MonthIn | None = None) -> Response:
    """The query may give cells to start from. `closing` is the month to draft again."""
    fact_rows.require_table(req.caller, table)
    return req.show("imports/row.html", kind=TABLES[table], tables=_tables(req), closing=closing)


@router.post("/imports/row")
@allow(*STAFF)
def record_row(req: Req, table: Id, closing: MonthIn | None = None) -> Response:
    fact_rows.require_table(req.caller, table)
    form = req.form
    with form.catching(reason_needed="why"):
        asked, why = (req.ctx, req.caller, table), form.read(RowForm).why
        if form.get("withdraw"):
            key = {name: form.get(name) for name in TABLES[table].key if form.get(name)}
            withdrawals.withdraw_row(*asked, key, why or "")
            return req.done(link("/imports/row", table=table), "The row is withdrawn.")
        row = {
            column.name: (form.number if column.kind == "number" else form.get)(column.name) or None
            for column in TABLES[table].columns
        }
        saved = fact_rows.record_rows(*asked, [row], why)
        outcome = "is saved" if saved.new else "is corrected" if saved.changed else "was known"
        message = [f"The row of {table} {outcome}."]
        message += [f"Look at {one.party}: {one.reason}." for one in saved.warnings]
        if closing and req.caller.may(SETTLEMENT):
            draft_again(req, closing)
            return req.done(link("/close", month=closing), " ".join(message))
        return req.done(link("/imports/row", table=table), " ".join(message))
    # There is one row, so its faults belong beside its fields.
    for fault in form.faults:
        if fault.column in TABLES[table].names:
            form.errors[str(fault.column)] = f"{fault.column}: {fault.cause}"
        else:
            form.problems.append(f"Nothing was saved: {fault.cause}")
    form.faults = []
    return row_form(req, table, closing)
