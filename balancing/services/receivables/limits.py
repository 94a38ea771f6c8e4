"""Which entries a second approver must see: those that give money away, above the set amount."""

from datetime import timedelta

from sqlmodel import Session, select

from balancing.services.core.approvals import Act, needs_approval, use_approval
from balancing.services.receivables.late_charges import CORRECTED
from balancing.store.tables.ledger import Entry
from balancing.units import dollars

# Entries of a kind are added up over this long, so that splitting one does not get it through.
_COUNTED_FOR = timedelta(days=30)
_VERBS = {"waiver": "Waive", "refund": "Refund", "write_off": "Write off"}


def check_limit(session: Session, entry: Entry) -> None:
    if (act := _act_of(entry)) and needs_approval(session, act, recent_total(session, entry)):
        verb = f"Reverse {entry.kind.replace('_', ' ')} {entry.reverses} of"
        about = [
            f"{verb if entry.reverses else _VERBS[act]} {dollars(abs(entry.amount))}",
            entry.document and f"on {entry.document}",
            entry.kind == "waiver" and f"({entry.code})",
            f"for the {entry.holder} {entry.account}",
            entry.reason and f"(“{entry.reason}”)",
        ]
        summary = " ".join(part for part in about if isinstance(part, str))
        exactly = f"{entry.reference} {entry.penalty_only}"
        use_approval(session, entry.recorded_at, act, summary, exactly)


def recent_total(session: Session, entry: Entry) -> int:
    """With the account's other entries of the same act."""
    theirs = select(Entry).filter_by(holder=entry.holder, account=entry.account)
    recent = session.exec(theirs.where(Entry.recorded_at > entry.recorded_at - _COUNTED_FOR))
    return sum(abs(each.amount) for each in (entry, *recent) if _act_of(each) == _act_of(entry))


def _act_of(entry: Entry) -> Act | None:
    """Reversing a fee waives it by another name, and an opening credit is like a write-off."""
    if entry.kind == "payment":
        return "refund" if entry.amount > 0 and not entry.reverses else None
    if entry.amount > 0 or entry.kind == "shared_debt" or entry.code == CORRECTED:
        return None
    return "write_off" if entry.kind in ("write_off", "opening") else "waiver"
