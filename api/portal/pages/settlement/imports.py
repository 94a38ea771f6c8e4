"""Uploads, the imports that they became, and rows entered by hand."""

from fastapi import Response

from api.http.fields import Body, Id, MonthIn, Serial, Text
from api.http.routes.facts import ReasonBody
from api.portal import Listed, Nav, Visit, Visiting, allow, link, new_router
from api.portal.formats import counted
from api.portal.pages.settlement.close import draft_again
from balancing.errors import NotFound
from balancing.facts import TABLES
from balancing.services.access import ADMIN, CONTROL, SETTLEMENT, STAFF
from balancing.services.incoming import fact_rows, uploads
from balancing.services.paging import Paging
from balancing.services.tasks import queue

router = new_router()
NAV = [
    Nav("Settlement", "Imports", "/imports", 20, only=(SETTLEMENT, ADMIN)),
    Nav("Gas control", "Imports", "/imports", 80, only=(CONTROL,)),
]
_ALL = Paging(10**9)


class UploadForm(Body):
    table: Id | None = None
    force: bool = False
    dry_run: bool = False
    reason: Text | None = None


class RowForm(Body):
    why: Text | None = None  # one table has a column named reason


def _tables(visit: Visit) -> list[str]:
    return list(TABLES if visit.caller.may(SETTLEMENT) else fact_rows.MEASUREMENTS)


@router.get("/imports")
@allow(*STAFF)
def imports(visit: Visiting, listed: Listed, task: Serial | None = None) -> Response:
    ctx, caller = visit.ctx, visit.caller
    return visit.show(
        "settlement/imports.html",
        imports=uploads.list_imports(ctx, caller, listed.paging),
        task=queue.get_task(ctx, caller, task) if task else None,
        tables={name: TABLES[name] for name in _tables(visit)},
    )


@router.post("/imports")
@allow(*STAFF, upload=True)
def upload(visit: Visiting, listed: Listed) -> Response:
    with visit.form.catching(no_files="files"):
        files = visit.form.files("files")
        options = dict(visit.form.read(UploadForm))
        task = uploads.start_import(visit.ctx, visit.caller, files, **options)
        return visit.done(link("/imports", task=task.id))
    return imports(visit, listed)


@router.get("/imports/withdrawal")
@allow(SETTLEMENT)
def withdrawal_form(visit: Visiting, number: Serial) -> Response:
    for past in uploads.list_imports(visit.ctx, visit.caller, _ALL).items:
        if past.number == number:
            return visit.show("settlement/withdrawal.html", past=past)
    raise NotFound(f"There is no import {number}.")


@router.post("/imports/withdrawal")
@allow(SETTLEMENT)
def withdraw(visit: Visiting, number: Serial) -> Response:
    with visit.form.catching():
        reason = visit.form.read(ReasonBody).reason
        also = uploads.withdraw_import(visit.ctx, visit.caller, number, reason).also
        repeats = [
            f" Import {later} repeated {counted(rows, 'row')} of it, now withdrawn too."
            for later, rows in also.items()
        ]
        return visit.done("/imports", f"Import {number} is withdrawn.{''.join(repeats)}")
    return withdrawal_form(visit, number)


@router.get("/imports/row")
@allow(*STAFF)
def row_form(visit: Visiting, table: Id = "reads", closing: MonthIn | None = None) -> Response:
    """The query may give cells to start from. `closing` is the month to draft again."""
    fact_rows.require_table(visit.caller, table)
    return visit.show(
        "settlement/row.html", kind=TABLES[table], tables=_tables(visit), closing=closing
    )


@router.post("/imports/row")
@allow(*STAFF)
def record_row(visit: Visiting, table: Id, closing: MonthIn | None = None) -> Response:
    fact_rows.require_table(visit.caller, table)
    form, names = visit.form, TABLES[table].names
    with form.catching(reason_needed="why"):
        asked, why = (visit.ctx, visit.caller, table), form.read(RowForm).why
        if form.get("withdraw"):
            key = {name: form.get(name) for name in TABLES[table].key if form.get(name)}
            fact_rows.withdraw_row(*asked, key, why or "")
            return visit.done(link("/imports/row", table=table), "The row is withdrawn.")
        saved = fact_rows.record_rows(*asked, [{n: form.get(n) or None for n in names}], why)
        outcome = "is saved" if saved.new else "is corrected" if saved.changed else "was known"
        told = [f"The row of {table} {outcome}."]
        told += [f"Look at {one.party}: {one.reason}." for one in saved.warnings]
        if closing and visit.caller.may(SETTLEMENT):
            draft_again(visit, closing)
            return visit.done(link("/close", month=closing), " ".join(told))
        return visit.done(link("/imports/row", table=table), " ".join(told))
    # There is one row, so its faults belong beside its fields.
    for fault in form.faults:
        if fault.column in names:
            form.errors[str(fault.column)] = f"{fault.column}: {fault.cause}"
        else:
            form.problems.append(f"Nothing was saved: {fault.cause}")
    form.faults = []
    return row_form(visit, table, closing)
