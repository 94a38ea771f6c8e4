"""Issuing a month: its statements and bills the first time, and adjustments after that."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import polars as pl
from sqlmodel import Session, col, select

from balancing.errors import Refused
from balancing.gasday import Month
from balancing.rules.invoicing.adjustments import PARTY, Issued, gross_charges
from balancing.rules.invoicing.invoices import SERIES, Issue, is_over, issue_of, overdue_corrections
from balancing.rules.settlement.result import Settlement
from balancing.services.admin.sending_switch import queue_mailing
from balancing.services.core.access import SETTLEMENT, Caller
from balancing.services.core.approvals import find_approval, guarded, needs_approval, use_approval
from balancing.services.receivables.debt_transfers import after_transfers, transfer, transfers_due
from balancing.services.receivables.late_charges import correct_late_charges_after
from balancing.services.receivables.waived_charges import cut_back_waivers, keep_gross_charges
from balancing.services.settlement.changed_inputs import changes_behind, described
from balancing.services.settlement.changed_terms import changed_terms, months_looked_back
from balancing.services.settlement.drafts import load_inputs
from balancing.store import batches, counters, ledger, runs
from balancing.store.batches import Stamp
from balancing.store.database import Database
from balancing.store.run_writing import RUN_COUNTER, publish_run, stage_run
from balancing.store.tables.documents import IDS_PER_RUN, MonthCheck, Run
from balancing.store.tables.ledger import Entry
from balancing.store.tariffs import keep_book, stored_book
from balancing.tariff.book import TariffBook
from balancing.units import dollars
from balancing.words import counted

_INPUTS_NAMED = 5
# Changes to these reach the next month, and as far as a tariff's quantities look back. Others can
# reach further: a default, a demand ratchet.
_PASSING = ["reads", "prices", "weather", "charges", "trades", "targets", "system"]


@dataclass(frozen=True)
class IssueReport:
    settlement: Settlement  # the month as it now works out, with its holds
    issue: Issue  # what this run issued; its frames are empty if there was nothing
    run: Run | None
    # number, original, subject, party, account, month, code, was, amount, changed_inputs
    adjustments: pl.DataFrame
    moved_debts: list[Entry]  # on the accounts of suppliers whose debts are shared
    mailing: str | None  # whether its invoices are queued to be sent; see `sending_switch`


def issue_month(
    db: Database,
    book: TariffBook,
    month: Month,
    stamp: Stamp,
    *,
    estimate: bool = False,
    step: Callable[[str], None] = lambda _: None,
    review: Callable[[Settlement], None] = lambda _: None,
    task: Mapping[str, Any] | None = None,
) -> IssueReport:
    """Issue all that the month still needs, or none of it. Runs take turns; writers go on.

    `stamp.reason` is needed for corrections past the tariff's `correction_months`. `review` sees
    the very settlement that is about to be issued, and stops it by raising. `task` has the
    options of the task that is issuing, if one is: an approver starts it again with them.
    """
    if estimate and not is_over(month, book, stamp.at):
        raise Refused(
            "month_not_over", f"{month} is not over, so it cannot be issued on estimates."
        )
    asker, again = Caller(stamp.by, SETTLEMENT, signed_in=bool(task)), "issue" if task else None
    with guarded(db, asker, stamp.at, again, month=str(month), **task or {}), db.exclusive("issue"):
        step(f"Settling {month}")
        with db.read() as session:
            run = Run(
                month=month.first_day,
                revision=batches.revision(session),
                book=stored_book(book).sha256,
                edition=book.rules.number,
                estimate=estimate,
                last_entry=ledger.last_entry(session),
                issued_at=stamp.at,
                issued_by=stamp.by,
                reason=stamp.reason,
            )
            last = {name: counters.last_taken(session, name) for name in (*SERIES, RUN_COUNTER)}
            carry = runs.issued_carry(session)
            inputs = load_inputs(session, book, month, carry=carry, estimate=estimate)
            issued, owed = runs.issued_in(session, month), ledger.balances(session)
        settlement = inputs.settle()
        del inputs  # a month's reads, which would stay in memory while its documents are written
        review(settlement)
        with db.read() as session:
            debts = transfers_due(session, book, settlement)
        issue = issue_of(settlement, book, issued, stamp.at, last, after_transfers(owed, debts))
        late = overdue_corrections(issue, book, issued)
        if late.height:
            number, months = late.row(0)
            stamp.require_reason(f"Correcting {number}, over {months} months after its issue,")
        with db.read() as session:
            if approved := _to_approve(session, month, issue):
                find_approval(session, stamp.at, "issue", *approved)
        gross = gross_charges(settlement, issue.documents.filter(kind="adjustment"))
        if issue.documents.height:
            step(f"Issuing {issue.documents.height:,} documents")
            stage_run(db, run, book, issue)
        with db.write() as session:
            mailing = None
            if issue.documents.height:
                publish_run(session, run, issue, last)
                ledger.open_accounts_of(session, run)
                mailing = queue_mailing(session, run)
                keep_gross_charges(session, run, gross)
                cut_back_waivers(session, run)
                correct_late_charges_after(session, run)
            if approved:
                use_approval(session, stamp.at, "issue", *approved)
            moved = transfer(session, book, run, last[RUN_COUNTER], debts)
            if issue.documents.height or issued.documents.height:
                keep_book(session, book)
                session.merge(_check_of(run, settlement, last[RUN_COUNTER]))
    with db.read() as session:
        adjustments = _adjustments(session, run, issue, issued)
    return IssueReport(settlement, issue, run if run.number else None, adjustments, moved, mailing)


def _to_approve(session: Session, month: Month, issue: Issue) -> tuple[str, str] | None:
    """What a second approver agrees to, in a sentence and exactly. None if none is needed."""
    documents = issue.documents
    if documents.is_empty() or not needs_approval(session, "issue"):
        return None
    kinds = documents["kind"].value_counts().sort("kind", descending=True).rows()
    counts = ", ".join(counted(count, kind) for kind, count in kinds)
    amounts = documents.select("kind", "party", "account", "amount").sort(pl.all())
    total = dollars(int(amounts["amount"].sum()))
    return f"Issue {month}: {counts}, for {total}", amounts.write_csv()


def issued_months(db: Database) -> set[Month]:
    with db.read() as session:
        return set(map(Month.of, session.exec(select(col(MonthCheck.month)))))


def months_to_revisit(
    db: Database, book: TariffBook, only: Collection[Month] | None = None
) -> dict[Month, str]:
    """Issued months for which issuing again may give something, and why."""
    found = {}
    with db.read() as session:
        first_runs = {run.month: run.number for run in reversed(runs.list_runs(session))}
        looked_back = cache(lambda: months_looked_back(session, book))
        for check in session.exec(select(MonthCheck)).all():
            month = Month.of(check.month)
            if only is not None and month not in only:
                continue
            changed = described(session, check.revision, None, month, {})
            if changed.height:
                since = (month - 1 - looked_back()).first_day
                changed = changed.filter(
                    ~pl.col("table").is_in(_PASSING) | (pl.col("ends") >= since)
                )
            why = list(changed_terms(session, book, month, check.book, check.edition).values())
            if changed.height:
                names = ", ".join(changed["table"].unique(maintain_order=True))
                why.insert(0, f"rows of {names} have changed")
            if why:
                found[month] = "; ".join(why)
            elif (first_runs.get((month - 1).first_day) or 0) > check.last_run:
                found[month] = "it was issued before the month that it carries from"
            elif check.holds:
                found[month] = f"{check.holds:,} held"
    return dict(sorted(found.items()))


def _check_of(run: Run, settlement: Settlement, last_run: int) -> MonthCheck:
    return MonthCheck(
        month=run.month,
        revision=run.revision,
        last_run=run.number or last_run,
        holds=settlement.holds.height,
        checked_at=run.issued_at,
        book=run.book,
        edition=run.edition,
    )


def _adjustments(session: Session, run: Run, issue: Issue, issued: Issued) -> pl.DataFrame:
    documents = issue.documents.filter(kind="adjustment")
    last_runs = issued.documents.group_by(PARTY).agg(before=pl.max("id") // IDS_PER_RUN)
    parties = documents.unique(PARTY).select(*PARTY, "first_day").join(last_runs, on=PARTY)
    named = [parties.clear().select(*PARTY, changed_inputs=pl.lit(None, pl.String))]
    for (before,), theirs in parties.group_by("before"):
        behind = changes_behind(session, theirs, session.get_one(Run, before), run)
        place = pl.coalesce(
            pl.format("{} row {}", "file", "row"), "file", pl.format("{} ({})", "table", "key")
        )
        places = behind.group_by(PARTY).agg(shown=place.head(_INPUTS_NAMED), count=pl.len())
        more = pl.when(pl.col("count") > _INPUTS_NAMED).then(
            pl.format("and {} more", pl.col("count") - _INPUTS_NAMED)
        )
        text = pl.concat_str(
            pl.col("shown").list.join("; "), more, separator=" ", ignore_nulls=True
        )
        named.append(places.select(*PARTY, changed_inputs=text))
    return (
        documents.select("n", "number", "original", *PARTY, "account", "month")
        .join(issue.lines.select("n", "code", "was", "amount"), on="n")
        .join(pl.concat(named), on=PARTY, how="left")
        .sort("n", "code")
        .drop("n")
    )
