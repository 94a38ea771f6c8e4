"""Waiving a charge, as a credit. The statement or bill itself stays as it was issued."""

from dataclasses import dataclass
from typing import NamedTuple

from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.services.core.access import (
    SETTLEMENT,
    Caller,
    require,
)
from balancing.services.core.approvals import guarded
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import shaped
from balancing.services.receivables.entries import LedgerEntry
from balancing.services.receivables.late_charges import correct_late_charges_of
from balancing.services.receivables.limits import check_limit
from balancing.services.receivables.waived_charges import (
    Waivable,
    charged_lines,
    follow_with_tax,
    waiver_entry,
    waivers_on,
)
from balancing.store import ledger, runs
from balancing.store.batches import Stamp
from balancing.units import dollars


@dataclass(frozen=True)
class Waiver(LedgerEntry):
    """With what went along with it, in entries of their own."""

    tax: Cents
    late_charge: Cents


class Waiving(NamedTuple):
    number: str
    code: str | None
    line: int | None
    penalty_only: bool
    amount: int | None
    at_most: int | None = None  # where no amount is given


def waive(
    ctx: Context,
    caller: Caller,
    number: str,
    reason: str,
    *,
    code: str | None = None,
    line: int | None = None,
    penalty_only: bool = False,
    amount: int | None = None,
) -> Waiver:
    """Credit a document's charges of one `code` as they now stand, or its `line`, counted from 1.

    `penalty_only` leaves the gas itself charged at par. `amount` (cents) waives only a part.
    """
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now(), reason)
    asked = {"code": code, "line": line, "penalty_only": penalty_only, "amount": amount}
    with (
        guarded(ctx.db, caller, stamp.at, "waive", number=number, reason=reason, **asked),
        ctx.db.write() as session,
    ):
        return add_waiver(session, Waiving(number, code, line, penalty_only, amount), stamp)


def add_waiver(session: Session, waiving: Waiving, stamp: Stamp) -> Waiver:
    stamp.require_reason("A waiver")
    number, code, line, penalty_only, amount, at_most = waiving
    ledger.hold_ledger(session)
    document = runs.find_document(session, number)
    lines = charged_lines(session, document)
    most = None
    if line is not None:
        chosen = lines.filter(document_id=document.id, position=line)
        if chosen.is_empty():
            raise NotFound(f"{number} has no line {line}.")
        code = chosen["code"].item()
        most = chosen["penalty" if penalty_only else "amount"].item() or 0
    if code not in set(lines["code"]):
        codes = ", ".join(lines["code"].unique(maintain_order=True)) or "none"
        raise NotFound(f"Name a line or a charge of {number}; its charges are {codes}.")
    earlier = waivers_on(session, document, code)
    reference = None if line is None else f"{number} line {line}"
    if most is not None:
        most += sum(entry.amount for entry in earlier if entry.reference == reference)
    waivable = Waivable.of(session, document, lines.filter(code=code), earlier)
    left = waivable.whole if most is None else min(waivable.lines, most)
    left = min(left, waivable.penalty) if penalty_only else left
    what = f"{'the penalty in ' * penalty_only}{code} on {reference or number}"
    if left <= 0:
        raise Refused("nothing_to_waive", f"Nothing is left to waive of {what}.")
    if amount is not None and not 0 < amount <= left:
        raise Refused("bad_amount", f"From $0.01 to {dollars(left)} of {what} can be waived.")
    entry = waiver_entry(
        session,
        document,
        code,
        -(amount or min(left, at_most or left)),
        penalty_only,
        stamp,
        reference,
    )
    check_limit(session, entry)
    ledger.add_entries(session, [entry])
    tax = follow_with_tax(session, number, entry.account, stamp)
    late_charge = correct_late_charges_of(session, entry)
    return shaped(Waiver, vars(entry) | {"tax": tax, "late_charge": late_charge})
