"""The audit log. An entry is written in the transaction of the change that it tells of."""

import json
from datetime import datetime

from sqlmodel import Session

from balancing.services.core.access import Caller
from balancing.store.tables import table_of
from balancing.store.tables.access import AuditEntry

LOG = table_of(AuditEntry)
_INSERT = LOG.insert()
Entry = dict[str, object]


def audit(
    session: Session, caller: Caller, at: datetime, action: str, subject: str, /, **details: object
) -> None:
    """As in `audit(session, caller, now, "order.declare", "OFO-7", reason=reason)`."""
    audit_all(session, [entry(caller, at, action, subject, **details)])


def entry(caller: Caller, at: datetime, action: str, subject: str, /, **details: object) -> Entry:
    told = {name: str(value) for name, value in details.items() if value is not None}
    head: Entry = {"at": at, "by": caller.name, "role": caller.role}
    return head | {
        "action": action,
        "subject": subject,
        "details": json.dumps(told, ensure_ascii=False),
    }


def audit_all(session: Session, entries: list[Entry]) -> None:
    session.connection().execute(_INSERT, entries)
