"""Writing a run: staged in short transactions, then made to count by one small commit.

The caller holds `db.exclusive("issue")`, so any other run with no number is a dead one.
"""

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.rules.invoicing.adjustments import WORDING
from balancing.rules.invoicing.invoices import Issue
from balancing.store import counters
from balancing.store.database import Database
from balancing.store.frames import delete_in_steps, refresh_statistics, stage_frame
from balancing.store.runs import BALANCES, DAYS, DOCUMENTS, INVOICES, LINES, RUNS, WORDINGS, in_run
from balancing.store.tables.documents import IDS_PER_RUN, Run
from balancing.store.tariffs import keep_book
from balancing.tariff.book import TariffBook

RUN_COUNTER = "run"
PARTS = (DOCUMENTS, LINES, WORDINGS, INVOICES, BALANCES, DAYS)
_MANY_ROWS = 5_000


def rows_of(issue: Issue, run_id: int) -> dict[sa.Table, pl.DataFrame]:
    """The rows of each table that keep an issue, in the order of their keys."""
    base = pl.lit(run_id * IDS_PER_RUN, pl.Int64)
    counted = base + pl.int_range(pl.len())
    wordings = issue.lines.select(WORDING).unique(maintain_order=True).with_columns(id=counted)
    lines = issue.lines.join(
        wordings.rename({"id": "wording_id"}), on=WORDING, nulls_equal=True, maintain_order="left"
    )
    document_id = base + pl.col("n")
    run = pl.lit(run_id, pl.Int64)
    frames = {
        DOCUMENTS: issue.documents.with_columns(id=document_id, run_id=run),
        LINES: lines.with_columns(document_id=document_id),
        WORDINGS: wordings,
        INVOICES: issue.invoices.with_columns(id=counted, run_id=run),
        BALANCES: issue.balances.with_columns(document_id=document_id),
        DAYS: issue.days.with_columns(document_id=document_id),
    }
    return {table: frame.select(table.c.keys()) for table, frame in frames.items()}


def stage_run(db: Database, run: Run, book: TariffBook, issue: Issue) -> None:
    _clear_abandoned(db)
    with db.write() as session:
        keep_book(session, book)
        session.add(run)
    frames = rows_of(issue, run.id)
    for table, frame in frames.items():
        stage_frame(db, table, frame)
    refresh_statistics(db, [table for table in frames if frames[table].height > _MANY_ROWS])


def publish_run(session: Session, run: Run, issue: Issue, last_numbers: dict[str, int]) -> None:
    """Take the numbers that the run was staged with, and give the run its own."""
    run.number = counters.take(session, RUN_COUNTER)
    mine = RUNS.update().where(RUNS.c.id == run.id, ~RUNS.c.abandoned).values(number=run.number)
    alive = session.connection().execute(mine).rowcount
    # Only a process that lost its lock, with its connection, can find the books moved on.
    if not alive or run.number != last_numbers[RUN_COUNTER] + 1:
        raise Refused("overtaken", "Another run took over from this one. Run it again.")
    for series, count in sorted(issue.counts().items()):
        counters.take(session, series, count)


def _clear_abandoned(db: Database) -> None:
    """An overtaken process may still be staging, so its run is kept until a later one is issued."""
    with db.write() as session:
        dead = RUNS.update().where(RUNS.c.number.is_(None)).values(abandoned=True)
        found = session.connection().scalars(dead.returning(RUNS.c.id)).all()
        issued = sa.select(sa.func.max(RUNS.c.id)).where(RUNS.c.number.is_not(None))
        latest = session.connection().scalar(issued) or 0
    for run_id in found:
        for table in PARTS:
            delete_in_steps(db, table, in_run(table.c[0], run_id))
        if run_id < latest:
            with db.write(bulk=True) as session:
                session.connection().execute(RUNS.delete().where(RUNS.c.id == run_id))
