"""The second approver. An act that needs one is held back, and becomes a request.

with guarded(ctx.db, caller, now, "waive", number=number), ctx.db.write() as session:
    if needs_approval(session, "waiver", 90_000):
        use_approval(session, now, "waiver", "Waive $900.00 on ST-0000001")

The check is in the service that does the act, so that every way in meets it. An approval lets that
very act through once. `services/approvals` has the deciding, and carries out what was approved.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from typing import Any, Literal

from sqlmodel import Session, col, select

from balancing.errors import Refused
from balancing.services.core.access import Caller
from balancing.services.core.audit import audit
from balancing.store.database import Database, lock
from balancing.store.tables.approvals import Approval, ApprovalRule

Act = Literal["issue", "tariffs", "waiver", "refund", "write_off", "rules"]
UNDECIDED = ("unsigned", "waiting")
GOOD_FOR = timedelta(days=7)  # an approval that has not been used
LOCK = "approvals"


class ApprovalNeeded(Refused):
    def __init__(self, request: Approval) -> None:
        who = "Two people" if request.state == "unsigned" else "Someone else"
        super().__init__(
            "approval_needed",
            f"This needs a second approver, and waits as request {request.id}: {request.summary}."
            f" {who} must approve it under Approvals in the portal.",
            approval=str(request.id),
        )


class _Held(Refused):
    def __init__(self, act: Act, key: str, summary: str) -> None:
        super().__init__("approval_needed", f"This needs a second approver: {summary}.")
        self.request: dict[str, Any] = {"act": act, "key": key, "summary": summary}


def needs_approval(session: Session, act: Act, amount: int | None = None) -> bool:
    rule = session.get(ApprovalRule, act)
    return rule is not None and (amount is None or amount > rule.above)


def find_approval(
    session: Session, now: datetime, act: Act, summary: str, exactly: str = ""
) -> Approval:
    """Or hold the act back. `exactly` tells apart acts that have one summary."""
    key = hashlib.sha256(json.dumps([act, summary, exactly]).encode()).hexdigest()
    approved = select(Approval).filter_by(key=key, state="approved")
    if found := session.exec(approved.where(col(Approval.decided_at) > now - GOOD_FOR)).first():
        return found
    raise _Held(act, key, summary)


def use_approval(
    session: Session, now: datetime, act: Act, summary: str, exactly: str = ""
) -> None:
    lock(session, LOCK)
    find_approval(session, now, act, summary, exactly).state = "done"


@contextmanager
def guarded(
    db: Database, caller: Caller, now: datetime, call: str | None = None, /, **arguments: Any
) -> Iterator[None]:
    """Around the act's write. `call` names how to carry it out; with none, its asker repeats it."""
    try:
        yield
    except _Held as held:
        request = Approval(
            **held.request,
            arguments=json.dumps([call, arguments], default=lambda day: {"date": day.isoformat()}),
            # A command's name is whatever was typed, so someone signed in must stand for it.
            state="waiting" if caller.signed_in else "unsigned",
            asked_by=caller.name,
            asked_at=now,
        )
        with db.write() as session:
            refusal = ApprovalNeeded(_recorded(session, caller, request))
        raise refusal from None


def call_of(request: Approval) -> tuple[str | None, dict[str, Any]]:
    def read(value: dict[str, Any]) -> Any:
        return date.fromisoformat(value["date"]) if value.keys() == {"date"} else value

    call, arguments = json.loads(request.arguments, object_hook=read)
    return call, arguments


def _recorded(session: Session, caller: Caller, new: Approval) -> Approval:
    """What is asked twice is one request."""
    lock(session, LOCK)
    same = select(Approval).where(Approval.key == new.key, col(Approval.state).in_(UNDECIDED))
    if earlier := session.exec(same).first():
        return earlier
    session.add(new)
    session.flush()
    audit(session, caller, new.asked_at, "approval.ask", str(new.id), summary=new.summary)
    return new
