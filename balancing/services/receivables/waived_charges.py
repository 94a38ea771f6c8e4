"""Keeping waivers in step with what stands charged: cutting them back, and crediting their tax."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import polars as pl
from sqlmodel import Session, col, select

from balancing.rules.invoicing.adjustments import CHARGED
from balancing.rules.invoicing.invoices import HOLDERS, local_day, rate_terms
from balancing.rules.receivables.waived_tax import waived_statement_tax, waived_tax
from balancing.store import ledger, runs
from balancing.store.batches import Stamp
from balancing.store.frames import insert_frame
from balancing.store.runs import DOCUMENTS, LINES, in_run
from balancing.store.tables import table_of
from balancing.store.tables.documents import IDS_PER_RUN, Document, Run
from balancing.store.tables.ledger import Entry, GrossCharge

TAX = "tax on waived charges"  # the reference of an entry that follows from other waivers
_WAIVERS = {
    "code": pl.String,
    "reference": pl.String,
    "penalty_only": pl.Boolean,
    "cents": pl.Int64,
}


@dataclass(frozen=True)
class Waivable:
    """What is left to waive of a code, with its adjustments. Negative if too much has been."""

    whole: int  # of its net
    lines: int  # line by line, where its credits take nothing from its charges
    penalty: int

    @classmethod
    def of(
        cls, session: Session, document: Document, lines: pl.DataFrame, waivers: list[Entry]
    ) -> "Waivable":
        """`lines` and `waivers` are of one code."""
        sums = lines.select(pl.sum("amount", "penalty"))
        net, penalty = sums.select(CHARGED, pl.col("penalty").clip(0).alias("beyond_par")).row(0)
        latest = latest_document(session, document.number, document.account)
        if latest.kind != "adjustment":
            gross = lines.select(CHARGED.sum()).item()
        else:
            kept = session.get(GrossCharge, (latest.id, lines["code"][0])) if lines.height else None
            gross = max(net, kept.amount if kept else 0)
        waived = -sum(entry.amount for entry in waivers)
        return cls(net - waived, gross - waived, penalty - waived)


def keep_gross_charges(session: Session, run: Run, gross: pl.DataFrame) -> None:
    rows = gross.select("code", "amount", document_id=pl.col("n") + run.id * IDS_PER_RUN)
    if rows.height:
        insert_frame(session, table_of(GrossCharge), rows)


def cut_back_waivers(session: Session, run: Run) -> None:
    """Where a run has lowered a charge that was waived, the account must not gain twice."""
    ledger.hold_ledger(session)
    waived = select(Entry.document, Entry.account).where(
        Entry.kind == "waiver",
        col(Entry.document).in_(select(Document.original).where(in_run(DOCUMENTS.c.id, run.id))),
    )
    stamp = Stamp(run.issued_by, run.issued_at, f"Run {run.number} changed the waived charge")
    for number, account in sorted(session.exec(waived.distinct())):
        document = latest_document(session, str(number), account)
        charged = charged_lines(session, document)
        for code in sorted({str(entry.code) for entry in waivers_on(session, document)}):
            left = partial(Waivable.of, session, document, charged.filter(code=code))
            for penalty_only in (True, False):
                given = [e for e in waivers_on(session, document, code) if e.reference != TAX]
                if penalty_only:
                    excess = -left([e for e in given if e.penalty_only]).penalty
                else:
                    by_code = [e for e in given if not e.reference]
                    excess = -min(left(given).lines, left(by_code).whole)
                if excess > 0:
                    entry = waiver_entry(session, document, code, excess, penalty_only, stamp)
                    ledger.add_entries(session, [entry])
        follow_with_tax(session, str(number), account, stamp)


def follow_with_tax(session: Session, number: str, account: str, stamp: Stamp) -> int:
    """Credit or bring back tax, to suit the waivers as they now stand. Gives the change."""
    document = latest_document(session, number, account)
    waived, credited = Counter[str](), Counter[str]()
    given = waivers_on(session, document)
    for entry in given:
        (credited if entry.reference == TAX else waived)[str(entry.code)] -= entry.amount
    book = runs.issued_book(session, document.run_id)
    lines = charged_lines(session, document)
    if document.subject == "bill":
        billed = dict(lines.group_by("code").agg(pl.sum("amount")).rows())
        due = waived_tax(rate_terms(book, document.schedule, document.last_day), billed, waived)
    elif (terms := book.tariffs[document.schedule].on(document.last_day)) and terms.charges:
        numbers = {each.id: each.number for each in runs.family(session, document)}
        its_number = pl.col("document_id").replace_strict(numbers, return_dtype=pl.String)
        lines = lines.with_columns(reference=pl.format("{} line {}", its_number, "position"))
        own = [
            (e.code, e.reference, e.penalty_only, -e.amount) for e in given if e.reference != TAX
        ]
        due = waived_statement_tax(terms, lines, pl.DataFrame(own, _WAIVERS, orient="row"))
    else:
        due = {}
    entries = [
        waiver_entry(session, document, code, change, False, stamp, TAX)
        for code in sorted({*due, *credited})
        if (change := credited[code] - due.get(code, 0))
    ]
    return sum(entry.amount for entry in ledger.add_entries(session, entries))


def latest_document(session: Session, number: str, account: str) -> Document:
    """An account's last among a statement or bill and its adjustments."""
    family = runs.family(session, runs.find_document(session, number))
    return next(each for each in reversed(family) if each.account == account)


def charged_lines(session: Session, document: Document) -> pl.DataFrame:
    ids = [each.id for each in runs.family(session, document) if each.account == document.account]
    return runs.lines(session, LINES.c.document_id.in_(ids))


def waivers_on(session: Session, document: Document, code: str | None = None) -> list[Entry]:
    query = select(Entry).where(
        Entry.kind == "waiver",
        Entry.document == (document.original or document.number),
        Entry.account == document.account,
    )
    return [entry for entry in session.exec(query) if code in (None, entry.code)]


def waiver_entry(
    session: Session,
    document: Document,
    code: str | None,
    amount: int,
    penalty_only: bool,
    stamp: Stamp,
    reference: str | None = None,
) -> Entry:
    day = local_day(runs.issued_book(session, document.run_id), stamp.at, document.schedule)
    values = {"day": day, "amount": amount, "document": document.original or document.number}
    about = {"code": code, "penalty_only": penalty_only, "reference": reference}
    return ledger.new_entry(
        "waiver", HOLDERS[document.subject], document.account, stamp, **values, **about
    )
