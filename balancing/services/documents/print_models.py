"""What was issued, in the shape that is printed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.documents.changes import changes_between
from balancing.documents.print_model import Account, Correction, Party, PrintModel
from balancing.documents.proof.pack import CHARGED
from balancing.documents.worked_month import WorkedMonth
from balancing.errors import NotFound, Refused
from balancing.gasday import Month
from balancing.rules.invoicing.charge_names import charge_name
from balancing.rules.invoicing.invoices import HOLDERS, SERIES
from balancing.services.documents.drafting import worked_out
from balancing.services.receivables.payments import RETURNED
from balancing.services.receivables.waived_charges import TAX
from balancing.services.settlement import issued
from balancing.services.settlement.issued import Document, Entry, Filter, IssuedInvoice, Run
from balancing.store import runs
from balancing.store.database import Database
from balancing.store.frames import read_frame
from balancing.store.runs import BALANCES, DAYS, DOCUMENTS, LINES

_ENTRY_NAMES = {"opening": "Opening balance", "write_off": "Write-off"}


def is_invoice(number: str) -> bool:
    return number.partition("-")[0] in (SERIES["supplier"], SERIES["customer"])


def document_model(db: Database, document: Document) -> PrintModel:
    with db.read() as session:
        model = _model(session, Month.of(document.month), DOCUMENTS.c.id == document.id)
    model = replace(model, account=_account(db, issued.get_invoice(db, document.invoice)))
    return corrected(db, model, document)


def corrected(db: Database, model: PrintModel, document: Document) -> PrintModel:
    """An adjustment's model, with what stands behind it."""
    if document.kind != "adjustment":
        return model
    return replace(model, correction=correction_of(db, document, rework(db, document)))


def invoice_model(db: Database, number: str, only: Party | None) -> PrintModel:
    return invoice_models(db, [number], only)[0]


def invoice_models(db: Database, numbers: Sequence[str], only: Party | None) -> list[PrintModel]:
    """The lines of a run's invoices are loaded together."""
    found, of_run = [issued.get_invoice(db, number, only) for number in numbers], {}
    with db.read() as session:
        for run in {each.run.id: each.run for each in found}.values():
            theirs = DOCUMENTS.c.account.in_({each.invoice.account for each in found})
            where = (DOCUMENTS.c.run_id == run.id, theirs, DOCUMENTS.c.invoice.in_(numbers))
            of_run[run.id] = _model(session, Month.of(run.month), *where)
    return [
        replace(
            of_run[each.run.id].where(pl.col("invoice") == each.invoice.number),
            account=_account(db, each),
        )
        for each in found
    ]


def month_model(db: Database, month: Month, party: Party | None) -> PrintModel:
    """All that was issued for a month: to everyone, or to one party."""
    which = Filter(month=month)
    if party:
        whose: dict[str, Any] = {"account" if party.is_account else "party": party.id}
        which = Filter(month=month, holder=HOLDERS[party.subject], **whose)
    if not issued.count_documents(db, which):
        raise NotFound(f"Nothing has been issued{f' to {party}' if party else ''} for {month}.")
    with db.read() as session:
        return _model(session, month, *which.conditions(DOCUMENTS))


def _model(session: Session, month: Month, *where: sa.ColumnElement[bool]) -> PrintModel:
    documents = read_frame(session, sa.select(DOCUMENTS).where(*where)).sort("id")
    ids = sa.select(DOCUMENTS.c.id).where(*where)

    def rows_of(table: sa.Table) -> pl.DataFrame:
        rows = read_frame(session, sa.select(table).where(table.c.document_id.in_(ids)))
        return rows.sort(column.name for column in table.primary_key).rename({"document_id": "id"})

    lines = runs.lines(session, LINES.c.document_id.in_(ids)).rename({"document_id": "id"})
    book = runs.issued_book(session, documents["run_id"][-1])
    return PrintModel(month, documents, lines, rows_of(BALANCES), rows_of(DAYS), book)


def _account(db: Database, found: IssuedInvoice) -> Account:
    invoice, last = found.invoice, found.previous
    return Account(
        *(invoice.number, invoice.issued_on, invoice.due_on),
        *(invoice.amount, invoice.previous_balance),
        (last.number, last.issued_on, last.total_due) if last else None,
        tuple((entry.day, _entry_text(db, entry), entry.amount) for entry in found.entries),
        len(found.documents),
    )


def _entry_text(db: Database, entry: Entry) -> str:
    if entry.kind == "waiver" and entry.reference == TAX and entry.document and entry.code:
        name = _charge_name(db, entry.document, entry.code)
        way = "credited" if entry.amount < 0 else "charged again"
        return f"{name} {way}, following a waiver on {entry.document}"
    refund = entry.kind == "payment" and entry.amount > 0 and not entry.reverses
    name = _ENTRY_NAMES.get(entry.kind) or entry.kind.replace("_", " ").capitalize()
    undone = "returned" if entry.code == RETURNED and entry.kind == "payment" else "reversed"
    words = [
        "Refund" if refund else name,
        None if entry.kind == "waiver" else entry.reference,
        entry.document and f"on {entry.document}",
        entry.document and entry.code and f"({_charge_name(db, entry.document, entry.code)})",
        f"({entry.reason})" if entry.kind == "fee" and not entry.reverses else None,
        undone if entry.reverses else None,
    ]
    return " ".join(filter(None, words))


def _charge_name(db: Database, number: str, code: str) -> str:
    with db.read() as session:
        document = runs.find_document(session, number)
        book = runs.issued_book(session, document.run_id)
    return charge_name(book, document.subject, document.schedule, document.last_day, code)


def rework(db: Database, document: Document) -> WorkedMonth:
    """A document's month for its party, on the facts and tariffs as they stood for its run."""
    with db.read() as session:
        run = session.get_one(Run, document.run_id)
    groups = [document.party] if document.subject == "statement" else []
    meters = [] if groups else [document.party]
    return worked_out(issued.run_inputs(db, run, groups=groups, meters=meters))


def reworked_model(db: Database, document: Document, worked: WorkedMonth) -> PrintModel:
    """The lines behind a document. Raises Refused unless they are what was issued."""
    model = worked.print_model.of(Party.of_document(document.subject, document.party))
    model = model.of(Party.of_account(document.subject, document.account))
    model = model.where(pl.col("part") == document.part)
    stored = issued_lines(db, document)
    if document.kind == "adjustment":
        stored, again = (
            lines.group_by("code").agg(pl.sum("amount")).filter(pl.col("amount") != 0).sort("code")
            for lines in (stored, model.lines)
        )
    else:
        stored, again = stored[CHARGED], model.lines[CHARGED]
    if stored.rows() != again.rows():
        raise Refused(
            "does_not_verify",
            f"{document.number} is not what its inputs give. Run `citygate verify`.",
        )
    return model


def _same_bill(one: Document, other: Document) -> bool:
    return (one.account, one.part) == (other.account, other.part)


def issued_lines(db: Database, document: Document) -> pl.DataFrame:
    """With `number`: its lines, and those of its account's earlier documents for its month."""
    with db.read() as session:
        numbers = {
            each.id: each.number
            for each in runs.of_party(session, document)
            if _same_bill(each, document) and each.id <= document.id
        }
        lines = runs.lines(session, LINES.c.document_id.in_(numbers))
    return lines.with_columns(
        number=pl.col("document_id").replace_strict(numbers, return_dtype=pl.String)
    )


def correction_of(db: Database, adjustment: Document, worked: WorkedMonth) -> Correction:
    with db.read() as session:
        before = [
            each for each in runs.of_party(session, adjustment) if each.run_id < adjustment.run_id
        ]
        reason = session.get_one(Run, adjustment.run_id).reason
    earlier = [each for each in before if _same_bill(each, adjustment)]
    party = Party.of_document(adjustment.subject, adjustment.party)
    return Correction(
        tuple(each.number for each in earlier),
        sum(each.amount for each in earlier),
        reason,
        changes_between(rework(db, before[-1]), worked, party, adjustment.account, adjustment.part),
        reworked_model(db, adjustment, worked).lines,
    )
