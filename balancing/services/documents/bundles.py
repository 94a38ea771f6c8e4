"""A month's documents together, as files to send."""

from collections.abc import Iterable, Iterator

import polars as pl

from balancing.documents.print_model import Party, PrintModel
from balancing.documents.worked_month import WorkedMonth
from balancing.errors import Refused
from balancing.gasday import Month
from balancing.services.core.downloads import File
from balancing.services.documents import print_models, printing, proofs
from balancing.store.database import Database
from balancing.store.queries import in_steps

_AT_ONCE = 100


def numbered_files(db: Database, numbers: Iterable[str]) -> Iterator[File]:
    """Each document's PDF and workbook, and a statement's proof pack."""
    for number in numbers:
        yield printing.pdf(db, number)
        yield printing.workbook(db, number)
        yield from _pack(db, number)


def issued_files(db: Database, month: Month, party: Party | None, *, bills: bool) -> Iterator[File]:
    """The month's workbook, and a PDF of each document and invoice. Bills can be many."""
    yield printing.month_workbook(db, month, only=party)
    documents = _wanted(print_models.month_model(db, month, party), party, bills)
    numbers = documents["number"].to_list()
    if not party or party.is_account:
        numbers += documents["invoice"].unique(maintain_order=True).to_list()
    for some in in_steps(numbers, _AT_ONCE):
        yield from printing.pdfs(db, some)
    for number in documents["number"]:
        yield from _pack(db, number)


def draft_files(
    draft: WorkedMonth, party: Party | None, *, bills: bool, db: Database | None = None
) -> Iterator[File]:
    yield printing.draft_workbook(draft, party, db=db)
    documents = _wanted(draft.print_model.of(party) if party else draft.print_model, party, bills)
    only = party if party and party.is_account else None
    for subject, name in documents.select("subject", "party").unique(maintain_order=True).rows():
        yield printing.draft_pdf(draft, Party.of_document(subject, name), only=only, db=db)
        if subject == "statement":
            yield proofs.draft_proof_pack(draft, name).zipped()
    if not party or party.is_account:
        for account in documents.select("subject", "account").unique(maintain_order=True).rows():
            yield printing.draft_pdf(draft, Party.of_account(*account), db=db)


def _wanted(model: PrintModel, party: Party | None, bills: bool) -> pl.DataFrame:
    return model.documents if bills or party else model.documents.filter(subject="statement")


def _pack(db: Database, number: str) -> Iterator[File]:
    try:
        yield proofs.proof_pack(db, number).zipped()
    except Refused as refusal:
        if refusal.reason != "no_pack":
            raise
