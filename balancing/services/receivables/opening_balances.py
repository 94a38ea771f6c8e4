"""What accounts owed when these books began, as ledger entries."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from sqlmodel import Session, select

from balancing.errors import BadInput, Fault, Refused
from balancing.intake.core.source import Given
from balancing.intake.parse.account_files import read_opening_balances
from balancing.rules.invoicing.invoices import local_day
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.approvals import guarded, needs_approval, use_approval
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.receivables.entries import (
    LedgerEntry,
    entry_record,
    post,
    post_all,
    require_amount,
)
from balancing.services.receivables.limits import recent_total
from balancing.services.receivables.matching import Matcher
from balancing.services.receivables.payments import is_to_come
from balancing.store import ledger
from balancing.store.batches import Stamp
from balancing.store.ledger import new_entry
from balancing.store.tables.ledger import Entry
from balancing.units import dollars
from balancing.words import first_few


@dataclass(frozen=True)
class OpeningBalance:
    account: str  # or its number
    day: date  # on which it stood so
    amount: int  # negative for a credit
    holder: str | None = None
    due_on: date | None = None  # by default, `day`
    reference: str | None = None  # tells apart the old invoices of one account


@dataclass(frozen=True)
class OpeningFile:
    entered: int
    amount: Cents
    known: int
    warnings: list[str]
    summary: str


def enter_opening_balance(ctx: Context, caller: Caller, balance: OpeningBalance) -> LedgerEntry:
    require(caller, SETTLEMENT)
    with guarded(ctx.db, caller, ctx.now()), ctx.db.write() as session:
        ledger.hold_ledger(session)
        entry = _Openings(ctx, caller, session, [balance]).entry(balance)
        if entry is None:
            raise Refused(
                "already_recorded", f"{balance.account} has this opening balance already."
            )
        _check_credits(session, [entry])
        return entry_record(post(session, entry))


def load_opening_balances(
    ctx: Context, caller: Caller, given: Given, *, dry_run: bool = False
) -> OpeningFile:
    """All or none. Rows that stand already are passed over, as are balances of nothing."""
    require(caller, SETTLEMENT)
    frame, warnings = read_opening_balances(given)
    rows = frame.filter(frame["amount"] != 0).rename({"date": "day"})
    balances = [OpeningBalance(**row) for row in rows.drop("file", "row").to_dicts()]
    with (
        guarded(ctx.db, caller, ctx.now()),
        ctx.db.read() if dry_run else ctx.db.write() as session,
    ):
        if not dry_run:
            ledger.hold_ledger(session)
        openings, entries, faults = _Openings(ctx, caller, session, balances), [], []
        for balance, file, row in zip(balances, rows["file"], rows["row"], strict=True):
            try:
                if entry := openings.entry(balance):
                    entries.append(entry)
            except Refused as refusal:
                faults.append(Fault(file, str(refusal), row))
        if faults:
            raise BadInput(faults)
        amount, known = sum(entry.amount for entry in entries), len(balances) - len(entries)
        if entries and not dry_run:
            _check_credits(session, entries)
            post_all(session, entries)
    summary = (
        f"Opening balances {'that would be ' * dry_run}entered: {len(entries):,},"
        f" for {dollars(amount)}. Known already: {known:,}."
    )
    return OpeningFile(len(entries), amount, known, warnings, summary)


def _check_credits(session: Session, entries: list[Entry]) -> None:
    """An opening credit is as good as a write-off, so it has the same limit."""
    credits = [entry for entry in entries if entry.amount < 0]
    if not (credits and needs_approval(session, "write_off")):
        return
    totals = Counter[tuple[str, str]]()
    for entry in credits:
        whose = (entry.holder, entry.account)
        totals[whose] += -entry.amount if whose in totals else recent_total(session, entry)
    whom = first_few([account for (_, account), _ in totals.most_common()], 1)
    summary = f"Enter opening credits of {dollars(-sum(e.amount for e in credits))} for {whom}"
    exactly = str([(entry.holder, entry.account, entry.amount) for entry in credits])
    if needs_approval(session, "write_off", max(totals.values())):
        use_approval(session, credits[0].recorded_at, "write_off", summary, exactly)


class _Openings:
    """An account has one opening balance for each reference."""

    def __init__(
        self, ctx: Context, caller: Caller, session: Session, balances: list[OpeningBalance]
    ) -> None:
        self.stamp = Stamp(caller.name, ctx.now())
        self.today = local_day(ctx.book, self.stamp.at)
        self.matcher = Matcher(session, {balance.account for balance in balances})
        stored = session.exec(select(Entry).where(Entry.kind == "opening", ledger.standing()))
        self.stored = {(each.holder, each.account, each.reference): each for each in stored}
        self.seen: set[tuple[str, str, str | None]] = set()

    def entry(self, balance: OpeningBalance) -> Entry | None:
        """None if the very same stands already."""
        require_amount("An opening balance or credit", abs(balance.amount))
        if is_to_come(balance.day, self.today):
            raise Refused("in_the_future", f"It cannot be dated {balance.day}, which is to come.")
        payer = self.matcher.payer(balance.account, holder=balance.holder)
        key, due_on = (*payer, balance.reference), balance.due_on or balance.day
        if key in self.seen:
            told = f"An earlier row is for {payer.account} too. Give each its own reference."
            raise Refused("repeated", told)
        self.seen.add(key)
        values = {"day": balance.day, "due_on": due_on, "amount": balance.amount}
        if (old := self.stored.get(key)) is None:
            return new_entry("opening", *payer, self.stamp, reference=balance.reference, **values)
        if values.items() <= old.model_dump().items():
            return None
        raise Refused(
            "already_recorded",
            f"{payer.account} has an opening balance of {dollars(old.amount)} on {old.day}."
            f" To change it, first reverse entry {old.number}.",
        )
