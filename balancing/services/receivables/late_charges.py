"""Charging for bills and statements that were not paid in time, and taking that back."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from functools import cache, partial
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.facts.history import as_of
from balancing.gasday import DAY
from balancing.rules.invoicing.invoices import HOLDERS, local_day, rate_terms, tariff_terms
from balancing.rules.receivables.arrears import IN_FULL, unpaid_when_due
from balancing.rules.receivables.late_charge import late_charge
from balancing.store import ledger, runs
from balancing.store.batches import Stamp
from balancing.store.database import Database
from balancing.store.facts import load_table
from balancing.store.frames import read_frame
from balancing.store.ledger import DISPUTES, ENTRIES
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
    stamp = Stamp(cause.recorded_by, cause.recorded_at)
    return correct_late_charges(session, cause.holder, cause.account, stamp)


def correct_late_charges(session: Session, holder: str, account: str, stamp: Stamp) -> int:
    made = _correct(session, stamp, (ENTRIES.c.holder == holder) & (ENTRIES.c.account == account))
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
    """A charge follows its cause down, and back up as far as it was. One reversed by hand stays.

    It can rise further only as a disputed amount falls due.
    """
    late = (ENTRIES.c.kind == "late_charge", whose)
    charged: dict[str | None, list[Entry]] = {}
    for entry in session.exec(select(Entry).where(*late).order_by(ENTRIES.c.number)):
        charged.setdefault(entry.document, []).append(entry)
    if not charged:
        return []
    book_of, corrections = _books(session), []
    bills = _unpaid(session, sa.select(ENTRIES.c.account).where(*late), stamp, book_of)
    for bill in bills.filter(pl.col("number").is_in(list(charged))).iter_rows(named=True):
        entries, book = charged[bill["number"]], book_of(bill["run_id"])
        first, stands = entries[0], sum(entry.amount for entry in entries)
        due = _charge(bill, book) if bill["disputed"] else min(first.amount, _charge(bill, book))
        if due != stands and not any(e.reverses and e.code != CORRECTED for e in entries):
            entry = _entry(bill, local_day(book, stamp.at, bill["schedule"]), due - stands, stamp)
            entry.code, entry.reason = CORRECTED, f"As the account now stands, {entry.reason}"
            entry.reverses = first.number if len(entries) == 1 and not due else None
            corrections.append(entry)
    return corrections


def _unpaid(
    session: Session, accounts: sa.Select[Any], stamp: Stamp, book_of: Callable[[int], TariffBook]
) -> pl.DataFrame:
    """Those accounts' bills and statements, with what was `unpaid` of each when it fell due."""
    accounts = accounts.correlate(None)
    issued = (*Filter().conditions(DOCUMENTS), DOCUMENTS.c.account.in_(accounts))
    documents = read_frame(session, sa.select(DOCUMENTS).where(*issued))
    standing = sa.select(ENTRIES).where(ENTRIES.c.account.in_(accounts), ledger.standing())
    entries = read_frame(session, standing)
    disputes = read_frame(session, sa.select(DISPUTES).where(DISPUTES.c.account.in_(accounts)))
    disputes = disputes.with_columns(
        amount=(pl.col("amount") - pl.col("credited").clip(0)).clip(0)
        * (pl.col("state") != "withdrawn")
    )
    last_run = max(documents["run_id"], default=None)
    today = local_day(book_of(last_run), stamp.at) if last_run else stamp.at.date()
    return pl.concat(
        unpaid_when_due(
            documents.filter(subject=subject), entries.filter(holder=holder), disputes, today
        )
        for subject, holder in HOLDERS.items()
    )


def _books(session: Session) -> Callable[[int], TariffBook]:
    return cache(partial(runs.issued_book, session))


def _charge(bill: dict[str, Any], book: TariffBook) -> int:
    terms = (book, bill["schedule"], bill["last_day"])
    if bill["subject"] == "bill":
        return late_charge(bill["unpaid"], rate_terms(*terms).payment.late_charge)
    return late_charge(bill["unpaid"], tariff_terms(*terms).month_end.late_charge)


def _entry(bill: dict[str, Any], day: date, amount: int, stamp: Stamp) -> Entry:
    why = replace(stamp, reason=f"{dollars(bill['unpaid'])} was unpaid on {bill['due_on']}")
    values = {"day": day, "amount": amount, "document": bill["number"]}
    return ledger.new_entry("late_charge", HOLDERS[bill["subject"]], bill["account"], why, **values)


def _charges_due(session: Session, stamp: Stamp) -> list[Entry]:
    book_of = _books(session)
    charging = {name for run in runs.list_runs(session) for name in _charging(book_of(run.id))}
    issued = (*Filter().conditions(DOCUMENTS), DOCUMENTS.c.schedule.in_(charging))
    accounts = sa.select(DOCUMENTS.c.account).where(*issued)
    charged = read_frame(session, sa.select(ENTRIES.c.document).filter_by(kind="late_charge"))
    unpaid = (
        _unpaid(session, accounts, stamp, book_of)
        .filter(pl.col("unpaid") > 0, pl.col("schedule").is_in(charging))
        .join(charged, left_on="number", right_on="document", how="anti")
    )
    meters = load_table(session, "meters", where={"meter": set(unpaid["party"])})
    exempt = cache(lambda day: set(as_of(meters, day).filter("late_charge_exempt")["meter"]))
    in_full = select(Entry).where(
        Entry.kind == "write_off", Entry.code == IN_FULL, ledger.standing()
    )
    given_up = {(e.holder, e.account): e.day for e in session.exec(in_full.order_by(ENTRIES.c.day))}
    charges = []
    for bill in unpaid.iter_rows(named=True):
        book, holder = book_of(bill["run_id"]), HOLDERS[bill["subject"]]
        if (
            local_day(book, stamp.at, bill["schedule"]) > bill["due_on"]
            and bill["issued_on"] > given_up.get((holder, bill["account"]), date.min)
            and not (holder == "customer" and bill["party"] in exempt(bill["last_day"]))
            and (amount := _charge(bill, book))
        ):
            charges.append(_entry(bill, bill["due_on"] + DAY, amount, stamp))
    return charges


def _charging(book: TariffBook) -> Iterator[str]:
    """The rates and tariffs that have late charges."""
    for rate in book.rates.values():
        if any(edition.terms.payment.late_charge for edition in rate.editions()):
            yield rate.id
    for tariff in book.tariffs.values():
        if any(edition.terms.month_end.late_charge for edition in tariff.editions()):
            yield tariff.id
