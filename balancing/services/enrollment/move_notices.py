"""Telling people of a move, and keeping it in the audit log."""

from datetime import datetime

from sqlmodel import Session

from balancing.services.core.access import SETTLEMENT, Caller
from balancing.services.core.audit import audit
from balancing.services.notices import posting
from balancing.services.notices.posting import NewNotice, Recipient
from balancing.store.facts import rows_on
from balancing.store.tables.enrollment import Move

WAITING = "waiting"


def announce(session: Session, caller: Caller, done: Move, now: datetime) -> None:
    """Tell the customer and each supplier its own side. No supplier hears of a mere request."""
    meter = rows_on(session, "meters", done.first_day, meter=done.meter)[done.meter]
    customer = posting.customer(meter["customer"])
    step = "cancelled" if done.cancelled_at else done.kind
    why = f" The reason: {done.decision_reason}" if done.decision_reason else ""
    if done.approval in (None, "approved"):
        news = _sides(session, done, customer)
    else:
        step = "cancelled" if done.cancelled_at and done.approval == WAITING else str(done.approval)
        outcome = "waits for the company's approval" if step == WAITING else f"is {step}"
        told = f"The return of meter {done.meter} to company supply from {done.first_day} {outcome}"
        news = dict.fromkeys((customer, posting.staff(SETTLEMENT)), told)
    notices = (
        NewNotice(
            to, f"move:{done.id}:{step}", "enrollment", told, f"{told}.{why}", f"move {done.id}"
        )
        for to, told in news.items()
    )
    posting.post(session, notices, now)
    details = done.model_dump(include={"id", "from_group", "group", "first_day", "override_reason"})
    details |= {"unmet": done.overridden or None, "reason": done.decision_reason}
    audit(session, caller, now, f"enrollment.{step}", done.meter, **details)


def _sides(session: Session, done: Move, customer: Recipient) -> dict[Recipient, str]:
    suppliers = {
        g: row["supplier"] for g, row in rows_on(session, "groups", done.first_day).items()
    }
    news = {
        customer: f"takes its gas from {suppliers[done.group] if done.group else 'the company'}"
    }
    for group, verb in ((done.from_group, "leaves"), (done.group, "joins")):
        if group in suppliers:
            news[posting.supplier(suppliers[group])] = f"{verb} group {group}"
    start = f"{'Cancelled: ' if done.cancelled_at else ''}Meter {done.meter}"
    return {to: f"{start} {what} from gas day {done.first_day}" for to, what in news.items()}
