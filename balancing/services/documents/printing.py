"""PDFs and workbooks."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from balancing.documents.excel import workbook as excel
from balancing.documents.pdf.document import document_page
from balancing.documents.pdf.invoice import invoice_page
from balancing.documents.pdf.render import Page, render
from balancing.documents.print_model import INVOICE_NAMES, Party, PrintModel
from balancing.documents.worked_month import WorkedMonth
from balancing.gasday import Month
from balancing.rules.invoicing.invoices import HOLDERS
from balancing.services.core.downloads import PDF, XLSX, File, file_stem
from balancing.services.core.settings import letterhead
from balancing.services.documents import print_models
from balancing.services.documents.addressing import draft_in_full, issued_in_full
from balancing.services.documents.drafting import model_of
from balancing.services.parties.names import with_names
from balancing.services.settlement import issued
from balancing.store.database import Database
from balancing.words import month_name
from config.letterhead import Letterhead

MOST_ENCLOSED = 200  # documents; an invoice with more goes alone, and the portal has the rest


def pdf(db: Database, number: str, *, only: Party | None = None) -> File:
    """A statement, bill, adjustment, invoice or summary bill."""
    return pdfs(db, [number], only=only)[0]


def pdfs(db: Database, numbers: Sequence[str], *, only: Party | None = None) -> list[File]:
    """Far quicker together than one by one."""
    head, files = letterhead(db), []
    models = issued_in_full(db, [_issued(db, number, only) for number in numbers])
    for number, model in zip(numbers, models, strict=True):
        page = invoice_page if print_models.is_invoice(number) else document_page
        files.append(File(f"{number}.pdf", PDF, render(page(model), head)))
    return files


def sent_pages(
    db: Database, invoices: Sequence[str], only: Party | None = None
) -> list[list[Page]]:
    """Each invoice as it is sent, with its documents. A sole document is its own invoice."""
    found = []
    for model in issued_in_full(db, print_models.invoice_models(db, invoices, only)):
        count = model.documents.height
        pages = [invoice_page(model)] if count > 1 else []
        for one in model.each() if count <= MOST_ENCLOSED else ():
            if one.heading["kind"] == "adjustment":
                document = issued.find_document(db, one.heading["number"], None)
                one = print_models.corrected(db, one, document)
            pages.append(document_page(one if count == 1 else _enclosed(one)))
        found.append(pages)
    return found


def draft_pages(db: Database, draft: WorkedMonth, account: Party) -> list[Page]:
    """An account's draft invoice, with its documents."""
    model = draft_in_full(db, model_of(draft, account, account), draft)
    return [invoice_page(model), *map(document_page, model.each())]


def pages_pdf(stem: str, pages: Sequence[Page], head: Letterhead) -> File:
    return File(f"{stem}.pdf", PDF, render(pages[0], head, *pages[1:]))


def _enclosed(model: PrintModel) -> PrintModel:
    """With no address, which could be taken for the first sheet of another envelope."""
    return replace(model, addressee=replace(model.addressee, address=()))


def workbook(db: Database, number: str, *, only: Party | None = None) -> File:
    model = _issued(db, number, only)
    invoice = INVOICE_NAMES[model.heading["subject"]]
    kind = invoice if print_models.is_invoice(number) else model.heading["kind"].capitalize()
    return _workbook(db, number, f"{kind} {number}", model)


def month_workbook(db: Database, month: Month, *, only: Party | None = None) -> File:
    """All that has been issued for a month, adjustments too."""
    stem = f"{month}-{file_stem(only)}" if only else str(month)
    return _workbook(
        db, stem, f"Issued for {month_name(month)}", print_models.month_model(db, month, only)
    )


def draft_pdf(
    draft: WorkedMonth, party: Party, *, only: Party | None = None, db: Database | None = None
) -> File:
    """A group's statement, a meter's bills, a supplier's invoice or a customer's summary bill."""
    model = model_of(draft, party, only)
    page, models = (invoice_page, [model]) if party.is_account else (document_page, model.each())
    pages = [page(draft_in_full(db, each, draft)) for each in models]
    return pages_pdf(draft_stem(draft, party), pages, _letterhead(db))


def draft_workbook(
    draft: WorkedMonth,
    party: Party | None = None,
    *,
    only: Party | None = None,
    db: Database | None = None,
) -> File:
    """A party's draft, or the whole month's."""
    party = party or only
    model = model_of(draft, party, only) if party else draft.print_model
    title = f"Draft for {month_name(draft.month)}" + (f", {party}" if party else "")
    return _workbook(db, draft_stem(draft, party), title, model)


def draft_stem(draft: WorkedMonth, party: Party | None) -> str:
    return f"draft-{draft.month}" + (f"-{file_stem(party)}" if party else "")


def _issued(db: Database, number: str, only: Party | None) -> PrintModel:
    if print_models.is_invoice(number):
        return print_models.invoice_model(db, number, only)
    return print_models.document_model(db, issued.find_document(db, number, only))


def _letterhead(db: Database | None) -> Letterhead:
    return letterhead(db) if db else Letterhead()


def _workbook(db: Database | None, stem: str, title: str, model: PrintModel) -> File:
    if db:
        documents = model.documents.with_columns(holder=pl.col("subject").replace(HOLDERS))
        with db.read() as session:
            model = replace(model, documents=with_names(session, documents))
    return File(f"{stem}.xlsx", XLSX, excel.workbook(model, title, _letterhead(db).utility_name))
