"""Charging for bills that were not paid in time, and taking that back (rule 27)."""

from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.facts.history import as_of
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
from balancing.store.runs import DOCUMENTS, Filter, in_run
from balancing.store.tables.documents import Run
from balancing.store.tables.ledger import Entry
from balancing.tariff.book import TariffBook
from balancing.units import dollars

_STEP = 200  # entries in one transaction
CORRECTED = "corrected"  # the code of an entry that keeps a late charge in step with its cause


def apply_late_charges(db: Database, stamp: Stamp, *, dry_run: bool = False) -> list[Entry]:
    """Charge each bill whose due date has passed unpaid, once, on the terms it was issued under.

    It can be run at any time, any number of times. It also corrects any earlier charge whose
    cause has changed, and gives those entries last.
    """
    with db.exclusive("late charges"):
        with db.read() as session:
            due = _charges_due(session, stamp)
            if dry_run:
                return due + _corrections(session, stamp, sa.true())
        for first in range(0, len(due), _STEP):
            with db.write(bulk=first + _STEP < len(due)) as session:
                ledger.add_entries(session, due[first : first + _STEP])
        with db.write() as session:
            return due + _correct(session, stamp, sa.true())


def correct_late_charges_of(session: Session, cause: Entry) -> int:
    """After a payment, a waiver or a reversal. Gives the change in the account's late charges."""
    if cause.holder != "customer":
        return 0
    stamp = Stamp(cause.recorded_by, cause.recorded_at)
    made = _correct(session, stamp, ENTRIES.c.account == cause.account)
    return sum(entry.amount for entry in made)


def correct_late_charges_after(session: Session, run: Run) -> None:
    adjusted = sa.select(DOCUMENTS.c.account).where(
        in_run(DOCUMENTS.c.id, run.id), DOCUMENTS.c.kind == "adjustment"
    )
    _correct(session, Stamp(run.issued_by, run.issued_at), ENTRIES.c.account.in_(adjusted))


def _correct(session: Session, stamp: Stamp, whose: sa.ColumnElement[bool]) -> list[Entry]:
    ledger.hold_ledger(session)
    return ledger.add_entries(session, _corrections(session, stamp, whose))


def _corrections(session: Session, stamp: Stamp, whose: sa.ColumnElement[bool]) -> list[Entry]:
    """A charge follows its cause down, and back up as far as it was. One reversed by hand stays."""
    late = (ENTRIES.c.kind == "late_charge", whose)
    charged: dict[str | None, list[Entry]] = {}
    for entry in session.exec(select(Entry).where(*late).order_by(ENTRIES.c.number)):
        charged.setdefault(entry.document, []).append(entry)
    if not charged:
        return []
    bills = _unpaid(session, sa.select(ENTRIES.c.account).where(*late))
    book_of, corrections = _books(session), []
    for bill in bills.filter(pl.col("number").is_in(list(charged))).iter_rows(named=True):
        entries, book = charged[bill["number"]], book_of(bill["run_id"])
        first, stands = entries[0], sum(entry.amount for entry in entries)
        due = min(first.amount, _charge(bill, book))
        if due != stands and not any(e.reverses and e.code != CORRECTED for e in entries):
            entry = _entry(bill, local_day(book, stamp.at, bill["schedule"]), due - stands, stamp)
            entry.code, entry.reason = CORRECTED, f"As the account now stands, {entry.reason}"
            entry.reverses = first.number if len(entries) == 1 and not due else None
            corrections.append(entry)
    return corrections


def _unpaid(session: Session, accounts: sa.Select[Any]) -> pl.DataFrame:
    """Those customers' bills in order, with what was `unpaid` of each when it fell due."""
    accounts = accounts.correlate(None)
    bills = (*Filter(holder="customer").conditions(DOCUMENTS), DOCUMENTS.c.account.in_(accounts))
    theirs = (ENTRIES.c.holder == "customer", ENTRIES.c.account.in_(accounts))
    documents = read_frame(session, sa.select(DOCUMENTS).where(*bills))
    entries = read_frame(session, sa.select(ENTRIES).where(*theirs))
    is_reversed = pl.col("reverses").is_not_null() | pl.col("number").is_in(
        entries["reverses"].implode()
    )
    active = entries.filter(~is_reversed)
    return unpaid_when_due(documents, active.filter(kind="waiver"), active.filter(kind="payment"))


def _books(session: Session) -> Callable[[int], TariffBook]:
    return cache(lambda run_id: runs.book_of(session, session.get_one(Run, run_id)))


def _charge(bill: dict[str, Any], book: TariffBook) -> int:
    return late_charge(bill["unpaid"], rate_terms(book, bill["schedule"], bill["last_day"]).payment)


def _entry(bill: dict[str, Any], day: date, amount: int, stamp: Stamp) -> Entry:
    return Entry(
        kind="late_charge",
        holder="customer",
        account=bill["account"],
        day=day,
        amount=amount,
        document=bill["number"],
        reason=f"{dollars(bill['unpaid'])} was unpaid on {bill['due_on']} (rule 27)",
        recorded_by=stamp.by,
        recorded_at=stamp.at,
    )


def _charges_due(session: Session, stamp: Stamp) -> list[Entry]:
    book_of = _books(session)
    charging = {
        rate.id
        for run in runs.list_runs(session)
        for rate in book_of(run.id).rates.values()
        if any(edition.terms.payment.late_charge for edition in rate.editions())
    }
    bills = Filter(holder="customer").conditions(DOCUMENTS)
    accounts = sa.select(DOCUMENTS.c.account).where(*bills, DOCUMENTS.c.schedule.in_(charging))
    charged = read_frame(session, sa.select(ENTRIES.c.document).filter_by(kind="late_charge"))
    unpaid = (
        _unpaid(session, accounts)
        .filter(pl.col("unpaid") > 0, pl.col("schedule").is_in(charging))
        .join(charged, left_on="number", right_on="document", how="anti")
    )
    meters = load_table(session, "meters", where={"meter": set(unpaid["party"])})
    exempt = cache(lambda day: set(as_of(meters, day).filter("late_charge_exempt")["meter"]))
    charges = []
    for bill in unpaid.iter_rows(named=True):
        book = book_of(bill["run_id"])
        overdue = local_day(book, stamp.at, bill["schedule"]) > bill["due_on"]
        if (
            overdue
            and bill["party"] not in exempt(bill["last_day"])
            and (amount := _charge(bill, book))
        ):
            charges.append(_entry(bill, bill["due_on"] + DAY, amount, stamp))
    return charges
