"""Looking up what was issued.

`only` is the one account that may be seen. Another's number gets the very answer that an unknown
one does.
"""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl
import sqlalchemy as sa
from sqlmodel import col, select

from balancing.documents.print_model import Party
from balancing.errors import NotFound
from balancing.gasday import Month
from balancing.rules.invoicing.invoices import HOLDERS
from balancing.services.core.access import (
    may_see,
)
from balancing.services.settlement.drafts import Inputs, load_inputs
from balancing.store import counters, runs
from balancing.store.database import Database
from balancing.store.frames import read_frame
from balancing.store.ledger import counted_by
from balancing.store.runs import DAYS, DOCUMENTS, INVOICES, LINES, Filter
from balancing.store.tables.documents import Document, Invoice, Run, StatementBalance
from balancing.store.tables.ledger import Entry

__all__ = ["Document", "Entry", "Filter", "Invoice", "Run"]


@dataclass(frozen=True)
class IssuedDocument:
    document: Document
    run: Run
    invoice: Invoice  # with the account's previous balance
    # position, penalty, was, and the columns of a `Settlement` line. An adjustment has a line for
    # each code, whose total went from `was` to `was + amount`.
    lines: pl.DataFrame
    balance: StatementBalance | None  # for statements, and adjustments to them
    positions: pl.DataFrame  # as in `Settlement`, without group; empty for bills
    family: list[Document]  # the original and all its adjustments so far, in order
    entries: list[Entry]  # the original's waivers and late charge


@dataclass(frozen=True)
class IssuedInvoice:
    invoice: Invoice
    run: Run
    documents: list[Document]
    previous: Invoice | None  # the account's invoice before this one
    entries: list[Entry]  # payments, waivers and late charges between the two


def list_runs(db: Database, month: Month | None = None) -> list[Run]:
    with db.read() as session:
        return runs.list_runs(session, month)


def list_documents(
    db: Database, which: Filter, *, limit: int | None = 50, offset: int = 0
) -> list[Document]:
    """Newest run first, then by group or meter."""
    found: list[Document] = []
    # Adding nothing keeps the database from walking a run by party to find one account's few.
    order = (DOCUMENTS.c.party + "" if which.account else DOCUMENTS.c.party, DOCUMENTS.c.id)
    with db.read() as session:
        # Run by run, so that a page never sorts a year of bills.
        for run in reversed(runs.list_runs(session, which.month)):
            mine = (*which.conditions(DOCUMENTS), DOCUMENTS.c.run_id == run.id)
            query = select(Document).where(*mine).order_by(*order).offset(offset)
            page = list(session.exec(query.limit(limit and limit - len(found))))
            if offset and not page:
                offset -= session.exec(select(sa.func.count()).where(*mine)).one()
            else:
                offset = 0
            found += page
            if limit and len(found) >= limit:
                break
    return found


def list_invoices(
    db: Database, which: Filter, *, limit: int | None = 50, offset: int = 0
) -> list[Invoice]:
    """Suppliers' invoices and customers' summary bills: newest run first, then by account."""
    query = select(Invoice).where(*which.conditions(INVOICES))
    order = (INVOICES.c.run_id.desc(), INVOICES.c.account, INVOICES.c.id)
    with db.read() as session:
        return list(session.exec(query.order_by(*order).offset(offset).limit(limit)))


def count_documents(db: Database, which: Filter) -> int:
    with db.read() as session:
        if which == Filter():  # they are numbered with no gaps
            return sum(counters.last_taken(session, kind) for kind in (*HOLDERS, "adjustment"))
        return session.exec(select(sa.func.count()).where(*which.conditions(DOCUMENTS))).one()


def count_invoices(db: Database, which: Filter) -> int:
    with db.read() as session:
        return session.exec(select(sa.func.count()).where(*which.conditions(INVOICES))).one()


def find_document(db: Database, number: str, only: Party | None) -> Document:
    """A statement, bill or adjustment. Raises NotFound."""
    with db.read() as session:
        document = runs.find_document(session, number)
    if not may_see(only, HOLDERS[document.subject], document.account):
        raise NotFound(f"No statement, bill or adjustment has the number {number}.")
    return document


def get_document(db: Database, number: str, only: Party | None = None) -> IssuedDocument:
    document = find_document(db, number, only)
    with db.read() as session:
        days = read_frame(session, sa.select(DAYS).where(DAYS.c.document_id == document.id))
        about = select(Entry).where(Entry.document == (document.original or number))
        return IssuedDocument(
            document,
            session.get_one(Run, document.run_id),
            session.exec(select(Invoice).where(Invoice.number == document.invoice)).one(),
            runs.lines(session, LINES.c.document_id == document.id).drop("document_id"),
            session.get(StatementBalance, document.id),
            days.drop("document_id").sort("gas_day"),
            runs.family(session, document),
            list(session.exec(about.order_by(col(Entry.number)))),
        )


def get_invoice(db: Database, number: str, only: Party | None = None) -> IssuedInvoice:
    """An invoice or summary bill. Raises NotFound."""
    with db.read() as session:
        issued = select(Invoice).where(*Filter().conditions(INVOICES))
        invoice = session.exec(issued.where(Invoice.number == number)).first()
        if invoice is None or not may_see(only, invoice.holder, invoice.account):
            raise NotFound(f"No invoice or summary bill has the number {number}.")
        run = session.get_one(Run, invoice.run_id)
        mine = Filter(holder=invoice.holder, account=invoice.account)
        documents = select(Document).where(*mine.conditions(DOCUMENTS), Document.run_id == run.id)
        earlier = select(Invoice).where(*mine.conditions(INVOICES), Invoice.run_id < run.id)
        previous = session.exec(earlier.order_by(INVOICES.c.run_id.desc()).limit(1)).first()
        entries = select(Entry).where(
            Entry.holder == invoice.holder,
            Entry.account == invoice.account,
            counted_by(run),
        )
        if previous:
            entries = entries.where(~counted_by(session.get_one(Run, previous.run_id)))
        return IssuedInvoice(
            invoice,
            run,
            sorted(session.exec(documents), key=lambda document: document.id),
            previous,
            list(session.exec(entries.order_by(col(Entry.number)))),
        )


def run_inputs(
    db: Database,
    run: Run,
    *,
    groups: Collection[str] | None = None,
    meters: Collection[str] | None = None,
) -> Inputs:
    """The facts, tariffs and issued carry as they stood for a run: whole, or for some parties."""
    with db.read() as session:
        return load_inputs(
            session,
            runs.book_of(session, run),
            Month.of(run.month),
            at=run.revision,
            carry=runs.issued_carry(session, before=run),
            estimate=run.estimate,
            groups=groups,
            meters=meters,
        )
