"""The audit log. An entry is written in the transaction of the change that it tells of."""

import json
from datetime import datetime

from sqlmodel import Session

from balancing.services.access import Caller
from balancing.store.tables import table_of
from balancing.store.tables.access import AuditEntry

LOG = table_of(AuditEntry)
_INSERT = LOG.insert()


def audit(
    session: Session, caller: Caller, at: datetime, action: str, subject: str, /, **details: object
) -> None:
    """As in `audit(session, caller, now, "order.declare", "OFO-7", reason=reason)`."""
    told = {name: str(value) for name, value in details.items() if value is not None}
    entry = {"at": at, "by": caller.name, "role": caller.role, "action": action, "subject": subject}
    session.connection().execute(_INSERT, entry | {"details": json.dumps(told, ensure_ascii=False)})
