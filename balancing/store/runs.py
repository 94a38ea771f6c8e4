"""Reading what was issued."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, col, select

from balancing.editions import RuleEdition
from balancing.errors import NotFound
from balancing.gasday import Month
from balancing.rules.invoicing.adjustments import KEY, Issued
from balancing.store.cache import loaded
from balancing.store.frames import read_frame
from balancing.store.tables import table_of
from balancing.store.tables.documents import (
    IDS_PER_RUN,
    Document,
    Invoice,
    Line,
    Run,
    StatementBalance,
    StatementDay,
    Wording,
)
from balancing.store.tariffs import kept_book
from balancing.tariff.book import TariffBook

RUNS, DOCUMENTS, INVOICES = table_of(Run), table_of(Document), table_of(Invoice)
LINES, WORDINGS = table_of(Line), table_of(Wording)
BALANCES, DAYS = table_of(StatementBalance), table_of(StatementDay)


def issued_runs(month: Month | None = None, before: Run | None = None) -> sa.Select[Any]:
    """The ids of the runs that count. Every query of documents or invoices keeps to them."""
    query = sa.select(RUNS.c.id).where(RUNS.c.number.is_not(None))
    if month:
        query = query.where(RUNS.c.month == month.first_day)
    return query.where(RUNS.c.id < before.id) if before else query


def issued_run_ids(session: Session) -> set[int]:
    return set(session.connection().scalars(issued_runs()))


def list_runs(session: Session, month: Month | None = None) -> list[Run]:
    query = select(Run).where(col(Run.id).in_(issued_runs(month))).order_by(col(Run.id))
    return list(session.exec(query))


def months_with_runs(session: Session) -> list[Month]:
    return sorted({Month.of(run.month) for run in list_runs(session)})


def in_run(column: sa.ColumnElement[int], run_id: int) -> sa.ColumnElement[bool]:
    """Whether a document's, invoice's or wording's id is one of a run's."""
    return column.between(run_id * IDS_PER_RUN, (run_id + 1) * IDS_PER_RUN - 1)


def find_document(session: Session, number: str) -> Document:
    issued = col(Document.run_id).in_(issued_runs())
    found = session.exec(select(Document).where(Document.number == number, issued)).first()
    if found is None:
        raise NotFound(f"No statement, bill or adjustment has the number {number}.")
    return found


def family(session: Session, document: Document) -> list[Document]:
    """The original and all its adjustments, in order."""
    original = document.original or document.number
    return [d for d in of_party(session, document) if original in (d.original, d.number)]


def of_party(session: Session, document: Document) -> list[Document]:
    """All that its group or meter has been issued for its month, on any account, in order."""
    query = select(Document).where(
        col(Document.run_id).in_(issued_runs(Month.of(document.month))),
        Document.party == document.party,
        Document.subject == document.subject,
    )
    return list(session.exec(query.order_by(col(Document.id))))


def lines(session: Session, where: sa.ColumnElement[bool]) -> pl.DataFrame:
    """Lines with their wording, in order."""
    query = sa.select(
        *(column for column in LINES.c if column.name != "wording_id"),
        *(column for column in WORDINGS.c if column.name != "id"),
    ).where(WORDINGS.c.id == LINES.c.wording_id, where)
    return read_frame(session, query).sort("document_id", "position")


def issued_carry(session: Session, before: Run | None = None) -> pl.DataFrame:
    """group, month, carried_out: from the statements as first issued (rule 31)."""
    # As a join, PostgreSQL would read every bill to find the few statements.
    party = sa.select(DOCUMENTS.c.party).filter_by(id=BALANCES.c.document_id, kind="statement")
    query = sa.select(party.scalar_subquery().label("group"), RUNS.c.month, BALANCES.c.carried_out)
    its_run = RUNS.c.id == BALANCES.c.document_id // IDS_PER_RUN
    ids = sorted(session.connection().scalars(issued_runs(before=before)))
    load = partial(read_frame, session, query.where(its_run, RUNS.c.id.in_(ids)))
    return loaded(session, ("carry", *ids), (), load).drop_nulls("group")


def issued_in(session: Session, month: Month, before: Run | None = None) -> Issued:
    """What a month has been issued so far."""
    heading = ("id", "number", "kind", *KEY, "schedule", "first_day", "last_day", "issued_on")
    run_ids = session.connection().scalars(issued_runs(month, before)).all()

    def of_runs(table: sa.Table, names: tuple[str, ...]) -> pl.DataFrame:
        mine = sa.or_(sa.false(), *(in_run(table.c[0], run_id) for run_id in run_ids))
        return read_frame(session, sa.select(*table.c[names]).where(mine))

    documents = of_runs(DOCUMENTS, heading).sort("id")
    amounts = of_runs(LINES, ("document_id", "code", "amount", "penalty"))
    return Issued(documents, amounts.join(documents.select(*KEY, document_id="id"), "document_id"))


def book_of(session: Session, run: Run) -> TariffBook:
    """The tariffs and the edition of the rules, as the run used them."""
    return replace(kept_book(session, run.book), rules=RuleEdition(run.edition))


def issued_book(session: Session, run_id: int) -> TariffBook:
    return book_of(session, session.get_one(Run, run_id))


@dataclass(frozen=True)
class Filter:
    """Which documents or invoices to list. `search` is part of a number or an id."""

    month: Month | None = None
    holder: str | None = None  # supplier or customer
    account: str | None = None
    search: str | None = None
    kind: str | None = None  # for documents only: statement, bill or adjustment
    party: str | None = None  # for documents only

    def conditions(self, table: sa.Table) -> list[sa.ColumnElement[bool]]:
        equal = {"account": self.account, "kind": self.kind, "party": self.party}
        if table is INVOICES:
            equal = {"account": self.account, "holder": self.holder}
        elif self.holder:
            equal["subject"] = "statement" if self.holder == "supplier" else "bill"
        found: list[sa.ColumnElement[bool]] = [table.c.run_id.in_(issued_runs(self.month))]
        found += [table.c[name] == value for name, value in equal.items() if value is not None]
        if self.search:
            texts = [table.c[name] for name in ("number", "account", "party") if name in table.c]
            found.append(sa.or_(*(text.icontains(self.search, autoescape=True) for text in texts)))
        return found
