"""What a customer owes that should have been paid by now."""

from datetime import date

from sqlmodel import Session, col, select

from balancing.store import ledger
from balancing.store.runs import DOCUMENTS, Filter
from balancing.store.tables.disputes import Dispute
from balancing.store.tables.documents import Document, Run
from balancing.store.tables.ledger import Entry


def past_due(session: Session, customer: str, today: date) -> int:
    """Cents: the balance, less what stands of the bills and fees that are not yet due.

    Payments go to the oldest charges. A waiver or a credit on a bill that is not yet due lowers
    that bill, and so cures no older one. An amount in an open dispute is not past due.
    """
    theirs = Filter(holder="customer", account=customer).conditions(DOCUMENTS)
    issued = select(Document, Run.last_entry).join(Run, col(Run.id) == Document.run_id)
    waivers = select(Entry).filter_by(kind="waiver", holder="customer", account=customer)
    changes = [((e.number, 0), str(e.document), e.amount, False) for e in session.exec(waivers)]
    changes += [
        ((entry, each.id), each.original or each.number, each.amount, each.due_on >= today)
        for each, entry in session.exec(issued.where(*theirs))
    ]
    not_due: dict[str, int] = {}
    for _, bill, amount, falls_due_later in sorted(changes):
        if bill in not_due or (falls_due_later and amount > 0):
            not_due[bill] = not_due.get(bill, 0) + amount
            if falls_due_later:
                not_due[bill] = max(not_due[bill], amount, 0)
    whose = {"holder": "customer", "account": customer}
    fees = select(Entry).filter_by(**whose).where(col(Entry.due_on) >= today, ledger.standing())
    disputes = session.exec(select(Dispute).filter_by(**whose, state="open")).all()
    later = [*not_due.values(), *(entry.amount for entry in session.exec(fees))]
    later += [each.amount for each in disputes if each.document not in not_due]
    return ledger.owed_by(session, "customer", customer) - sum(max(amount, 0) for amount in later)
