"""Working out again all that was issued, from the inputs as they stood, and comparing."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, col, select

from balancing import units
from balancing.errors import CitygateError
from balancing.gasday import Month
from balancing.rules.invoicing.adjustments import KEY, Issued
from balancing.rules.invoicing.invoices import ACCOUNT, SERIES, Issue, issue_of
from balancing.rules.settlement.result import Settlement
from balancing.services.receivables.debt_transfers import unmatched_entries, unmoved_shares
from balancing.services.receivables.dispute_outcomes import unfounded_outcomes
from balancing.services.receivables.payment_queue import misposted_payments
from balancing.services.settlement.drafts import load_inputs
from balancing.store import counters, ledger, runs
from balancing.store.database import Database
from balancing.store.frames import read_frame
from balancing.store.run_writing import RUN_COUNTER, rows_of
from balancing.store.runs import BALANCES, DAYS, DOCUMENTS, INVOICES, LINES, in_run
from balancing.store.tables.documents import Run
from balancing.store.tables.ledger import Entry
from balancing.store.tables.tariffs import StoredBook

_SHOWN = 20  # of each table of a run
# Wording is left out: a later release may put the same arithmetic in other words.
_NOT_COMPARED = ("working", "wording_id")
_ENTRY_COUNT = sa.select(sa.func.count()).select_from(ledger.ENTRIES)
_NOT_WHOLE = -(2**62)
_MONEY = ("amount", "penalty", "was", "previous_balance")
_SCALES = {"quantity": units.QUANTITY, "rate": units.RATE}


@dataclass
class Verification:
    runs: int = 0
    documents: int = 0
    entries: int = 0
    faults: list[str] = field(default_factory=list)


def verify(db: Database, step: Callable[[str], None] = lambda _: None) -> Verification:
    """Replay every run in order. Each builds on the replay, so one bad row is named once."""
    result, replay = Verification(), _Replay()
    with db.read() as session:
        stored = runs.list_runs(session)
        last_of_month = {run.month: run.id for run in stored}
        for run in stored:
            name = f"Run {run.number} ({Month.of(run.month)})"
            step(name)
            result.runs += 1
            texts = session.get(StoredBook, run.book)
            if texts is None or hashlib.sha256(texts.texts.encode()).hexdigest() != run.book:
                result.faults.append(f"{name}: the tariffs kept with it were altered")
            try:
                settlement, issue = replay.again(session, run)
            except (CitygateError, sa.exc.NoResultFound, ValueError) as error:
                result.faults.append(f"{name}: it cannot be worked out again: {error}")
                continue
            result.documents += issue.documents.height
            faults = (*_compare(session, run, issue), *unmoved_shares(session, run, settlement))
            result.faults += (f"{name}: {fault}" for fault in faults)
            if last_of_month[run.month] == run.id:
                del replay.months[Month.of(run.month)]
        for series, count in {**replay.numbers, RUN_COUNTER: result.runs}.items():
            if (taken := counters.last_taken(session, series)) != count:
                result.faults.append(f"{taken:,} {series} numbers were given; {count:,} are found")
        result.entries = session.connection().scalar(_ENTRY_COUNT) or 0
        result.faults += (*_broken_seals(session), *unmatched_entries(session))
        result.faults += (*misposted_payments(session), *unfounded_outcomes(session))
    return result


class _Replay:
    def __init__(self) -> None:
        self.numbers = Counter(dict.fromkeys(SERIES, 0))
        self.months: dict[Month, Issued] = {}
        self.carry = pl.DataFrame(schema={"group": str, "month": pl.Date, "carried_out": pl.Int64})
        self.invoiced = pl.DataFrame(schema={"holder": str, "account": str, "amount": pl.Int64})

    def again(self, session: Session, run: Run) -> tuple[Settlement, Issue]:
        month, book = Month.of(run.month), runs.book_of(session, run)
        issued = self.months.get(month) or runs.issued_in(session, month, before=run)
        inputs = load_inputs(
            session, book, month, carry=self.carry, at=run.revision, estimate=run.estimate
        )
        entries = sa.select(*ledger.ENTRIES.c[(*ACCOUNT, "amount")]).where(ledger.counted_by(run))
        entered = read_frame(session, entries)
        owed = pl.concat([self.invoiced, entered]).group_by(ACCOUNT).agg(balance=pl.sum("amount"))
        settlement = inputs.settle()
        issue = issue_of(settlement, book, issued, run.issued_at, self.numbers, owed)

        self.numbers.update(issue.counts())
        self.invoiced = pl.concat([self.invoiced, issue.invoices.select(self.invoiced.columns)])
        statements = issue.documents.filter(kind="statement").select("n", "month")
        carried = issue.balances.join(statements, on="n").select(self.carry.columns)
        self.carry = pl.concat([self.carry, carried])
        lines = issue.lines.join(issue.documents.select("n", *KEY), on="n")
        self.months[month] = Issued(
            _after(issued.documents, issue.documents), _after(issued.lines, lines)
        )
        return settlement, issue


def _after(earlier: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
    shared = [name for name in earlier.columns if name in later.columns]
    return pl.concat([earlier.select(shared), later.select(shared)])


def _compare(session: Session, run: Run, issue: Issue) -> Iterator[str]:
    expected = rows_of(issue, run.id)
    titles = expected[DOCUMENTS].select(
        document_id="id", title=pl.format("{} {} of {}", "kind", "number", "party")
    )
    for table in (DOCUMENTS, LINES, BALANCES, DAYS, INVOICES):
        key = [column.name for column in table.primary_key]
        names = [column.name for column in table.c if column.name not in _NOT_COMPARED]
        query = sa.select(*(_whole(table.c[name]) for name in names)).where(
            in_run(table.c[0], run.id)
        )
        try:
            stored = read_frame(session, query).with_columns(present=True)
        except pl.exceptions.PolarsError:
            yield f"{table.name} holds a value of the wrong kind"
            continue
        right = expected[table].select(names).with_columns(present=True)
        both = right.join(stored, on=key, how="full", coalesce=True, suffix="_stored")
        values = [name for name in (*names, "present") if name not in key]
        wrong = both.filter(
            pl.any_horizontal(pl.col(n).ne_missing(pl.col(f"{n}_stored")) for n in values)
        ).sort(key)
        shown = wrong.head(_SHOWN)
        if "document_id" in key:
            shown = shown.join(titles, on="document_id", how="left", maintain_order="left")
        for row in shown.iter_rows(named=True):
            yield f"{_place(table, row)}: {_difference(row, values)}"
        if wrong.height > _SHOWN:
            yield f"{wrong.height - _SHOWN:,} more rows of {table.name} differ"


def _whole(column: sa.Column[Any]) -> sa.ColumnElement[Any]:
    """SQLite lets an integer column hold a fraction, which reading it would drop."""
    if not isinstance(column.type, sa.Integer) or column.primary_key:
        return column
    broken = column != sa.cast(column, sa.BigInteger)
    return sa.case((broken, sa.literal(_NOT_WHOLE, sa.BigInteger)), else_=column).label(column.name)


def _place(table: sa.Table, row: dict[str, Any]) -> str:
    def value(name: str) -> Any:
        return row[name] if row["present"] else row[f"{name}_stored"]

    if table is DOCUMENTS:
        return f"{value('kind')} {value('number')} of {value('party')}"
    if table is INVOICES:
        return f"invoice {value('number')} of {value('account')}"
    title = row["title"] or f"document {row['document_id']}"
    if table is LINES:
        return f"{title}, line {row['position']} ({value('code')})"
    return f"{title}, gas day {row['gas_day']}" if table is DAYS else f"{title}, gas balance"


def _difference(row: dict[str, Any], names: list[str]) -> str:
    if row["present"] != row["present_stored"]:
        return "is missing" if row["present"] else "is stored, but the inputs do not give it"

    def shown(name: str, value: Any) -> str:
        if value == _NOT_WHOLE:
            return "something other than a whole number"
        if value is not None and name in _MONEY:
            return units.dollars(value)
        if value is not None and name in _SCALES:
            return units.plain(value, _SCALES[name])
        return str(value)

    return "; ".join(
        f"{name} is stored as {shown(name, row[f'{name}_stored'])}"
        f" but works out as {shown(name, row[name])}"
        for name in names
        if row[name] != row[f"{name}_stored"]
    )


def _broken_seals(session: Session) -> Iterator[str]:
    seal, number = "", 0
    for entry in session.exec(select(Entry).order_by(col(Entry.number))):
        if entry.number != number + 1:
            yield f"Ledger entry {number + 1} is missing"
        elif entry.seal != ledger.seal_of(entry, seal):
            what = f"{entry.kind} of {entry.account}, now {units.dollars(entry.amount)}"
            yield f"Ledger entry {entry.number} ({what}) was altered"
        seal, number = entry.seal, entry.number
    if number != ledger.last_entry(session):
        yield f"Ledger entry {number + 1} is missing"
