"""The audit log. An entry is written in the transaction of the change that it tells of."""

import json
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.access import ADMIN, Caller, require
from balancing.services.context import Context
from balancing.services.paging import FIRST_PAGE, Page, Paging, containing, page
from balancing.store.tables import table_of
from balancing.store.tables.access import AuditEntry

_LOG = table_of(AuditEntry)
_INSERT = _LOG.insert()


@dataclass(frozen=True)
class Change:
    id: int
    at: datetime
    by: str
    role: str
    action: str
    subject: str
    details: dict[str, str]


def audit(
    session: Session, caller: Caller, at: datetime, action: str, subject: str, /, **details: object
) -> None:
    """As in `audit(session, caller, now, "order.declare", "OFO-7", reason=reason)`."""
    told = {name: str(value) for name, value in details.items() if value is not None}
    entry = {"at": at, "by": caller.name, "role": caller.role, "action": action, "subject": subject}
    session.connection().execute(_INSERT, entry | {"details": json.dumps(told, ensure_ascii=False)})


def changes(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    by: str | None = None,
    subject: str | None = None,
    search: str | None = None,
) -> Page[Change]:
    """The log, newest first."""
    require(caller, ADMIN)
    exact = [_LOG.c[name] == value for name, value in (("by", by), ("subject", subject)) if value]
    found = containing(search, *_LOG.c["by", "action", "subject", "details"])
    query = sa.select(_LOG).where(*exact, found).order_by(_LOG.c.id.desc())
    with ctx.db.read() as session:
        return page(
            session,
            query,
            paging,
            lambda row: Change(**row._asdict() | {"details": json.loads(row.details)}),
        )
