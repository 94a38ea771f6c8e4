"""Charging for bills that were not paid in time (rule 27)."""

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.gasday import DAY
from balancing.rules.invoicing.invoices import local_day, rate_terms
from balancing.rules.receivables.arrears import unpaid_when_due
from balancing.rules.receivables.late_charge import late_charge
from balancing.store import ledger, runs
from balancing.store.batches import Stamp
from balancing.store.database import Database
from balancing.store.facts import load_table
from balancing.store.frames import read_frame
from balancing.store.ledger import ENTRIES
from balancing.store.runs import DOCUMENTS, Filter
from balancing.store.tables.ledger import Entry
from balancing.units import dollars

_STEP = 200  # entries in one transaction


def apply_late_charges(db: Database, stamp: Stamp, *, dry_run: bool = False) -> list[Entry]:
    """Charge each bill whose due date has passed unpaid, once, on the terms it was issued under.

    It can be run at any time, any number of times. Record the payments received first.
    """
    with db.exclusive("late charges"):
        with db.read() as session:
            due = _charges_due(session, stamp)
        for first in range(0, 0 if dry_run else len(due), _STEP):
            with db.write(bulk=first + _STEP < len(due)) as session:
                ledger.add_entries(session, due[first : first + _STEP])
    return due


def _charges_due(session: Session, stamp: Stamp) -> list[Entry]:
    books = {run.id: runs.book_of(session, run) for run in runs.list_runs(session)}
    charging = {
        rate.id
        for book in books.values()
        for rate in book.rates.values()
        if any(edition.terms.payment.late_charge for edition in rate.editions())
    }
    bills = Filter(holder="customer").conditions(DOCUMENTS)
    accounts = sa.select(DOCUMENTS.c.account).where(*bills, DOCUMENTS.c.schedule.in_(charging))
    theirs = DOCUMENTS.c.account.in_(accounts.correlate(None))
    documents = read_frame(session, sa.select(DOCUMENTS).where(*bills, theirs))
    entries = read_frame(session, sa.select(ENTRIES).where(ENTRIES.c.holder == "customer"))
    is_reversed = pl.col("reverses").is_not_null() | pl.col("number").is_in(
        entries["reverses"].implode()
    )
    active = entries.filter(~is_reversed)
    unpaid = (
        unpaid_when_due(documents, active.filter(kind="waiver"), active.filter(kind="payment"))
        .filter(pl.col("unpaid") > 0, pl.col("schedule").is_in(charging))
        .join(entries.filter(kind="late_charge"), left_on="number", right_on="document", how="anti")
    )
    meters = load_table(session, "meters", where={"meter": set(unpaid["party"])})
    exempt = set(meters.filter("late_charge_exempt")["meter"])
    charges = []
    for bill in unpaid.sort("id").iter_rows(named=True):
        book, rate = books[bill["run_id"]], bill["schedule"]
        amount = late_charge(bill["unpaid"], rate_terms(book, rate, bill["last_day"]).payment)
        overdue = local_day(book, stamp.at, rate) > bill["due_on"]
        if amount and overdue and bill["party"] not in exempt:
            charges.append(
                Entry(
                    kind="late_charge",
                    holder="customer",
                    account=bill["account"],
                    day=bill["due_on"] + DAY,
                    amount=amount,
                    document=bill["number"],
                    reason=f"{dollars(bill['unpaid'])} was unpaid on {bill['due_on']} (rule 27)",
                    recorded_by=stamp.by,
                    recorded_at=stamp.at,
                )
            )
    return charges
