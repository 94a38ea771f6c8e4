"""Reading the audit log.

Imports, withdrawals, runs and ledger entries already say who made them, when and why, whether by
command or through the server. The log shows those records themselves, so it cannot miss one.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from balancing import units
from balancing.services.core.access import ADMIN, Caller, require
from balancing.services.core.audit import LOG
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, containing, page
from balancing.store.batches import BATCHES
from balancing.store.ledger import ENTRIES
from balancing.store.runs import RUNS


@dataclass(frozen=True)
class Change:
    at: datetime
    by: str
    action: str
    subject: str
    details: dict[str, str]


@dataclass(frozen=True)
class _Source:
    rows: sa.Subquery  # n, at, by, action, subject, words (to search), and what `details` needs
    details: Callable[[Any], dict[str, Any]]

    def change(self, row: Any) -> Change:
        told = {name: str(value) for name, value in self.details(row).items() if value is not None}
        return Change(row.at, row.by, row.action, row.subject, told)


def _rows(*head: Any, more: tuple[Any, ...], where: Any = True) -> sa.Subquery:
    names = ("n", "at", "by", "action", "subject", "words")
    labelled = (column.label(name) for column, name in zip(head, names, strict=True))
    return sa.select(*labelled, *more).where(where).subquery()


_SOURCES = (
    _Source(
        _rows(*LOG.c["id", "at", "by", "action", "subject", "details"], more=(LOG.c.role,)),
        lambda row: json.loads(row.words) | {"by_role": row.role},
    ),
    _Source(
        _rows(
            *BATCHES.c["id", "recorded_at", "recorded_by"],
            "facts." + BATCHES.c.kind,
            *BATCHES.c["tables", "reason"],
            more=(BATCHES.c.withdraws,),
            where=(BATCHES.c.kind != "entry") & BATCHES.c.revision.is_not(None),
        ),
        lambda row: {"number": row.n, "withdraws": row.withdraws, "reason": row.words},
    ),
    _Source(
        _rows(
            *RUNS.c["number", "issued_at", "issued_by"],
            sa.literal("month.issue"),
            sa.func.substr(sa.cast(RUNS.c.month, sa.String), 1, len("2026-01")),
            RUNS.c.reason,
            more=(),
            where=RUNS.c.number.is_not(None),
        ),
        lambda row: {"run": row.n, "reason": row.words},
    ),
    _Source(
        _rows(
            *ENTRIES.c["number", "recorded_at", "recorded_by"],
            "ledger." + ENTRIES.c.kind,
            *ENTRIES.c["account", "reason"],
            more=tuple(ENTRIES.c["amount", "document", "reverses"]),
        ),
        lambda row: {
            "entry": row.n,
            "amount": units.decimal(row.amount, units.CENTS),
            "document": row.document,
            "reverses": row.reverses,
            "reason": row.words,
        },
    ),
)


def changes(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    by: str | None = None,
    subject: str | None = None,
    search: str | None = None,
) -> Page[Change]:
    """Newest first."""
    require(caller, ADMIN)
    reach, pages = Paging(paging.offset + paging.limit), []
    with ctx.db.read() as session:
        for source in _SOURCES:
            c = source.rows.c
            query = sa.select(source.rows).where(
                *(c[name] == value for name, value in (("by", by), ("subject", subject)) if value),
                containing(search, *c["by", "action", "subject", "words"]),
            )
            pages.append(
                page(session, query.order_by(c.at.desc(), c.n.desc()), reach, source.change)
            )
    merged = sorted((one for its in pages for one in its.items), key=lambda c: c.at, reverse=True)
    total = sum(its.total for its in pages)
    return Page(merged[paging.offset : reach.limit], total, paging.limit, paging.offset)
