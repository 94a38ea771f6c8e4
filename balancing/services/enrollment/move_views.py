"""Moves as each role may see them."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.core.access import SUPPLIER, Caller, group_days, group_ids, meter_days
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.services.enrollment.move_notices import WAITING
from balancing.store.tables import table_of
from balancing.store.tables.enrollment import Move

MOVES = table_of(Move)
TOOK_EFFECT = MOVES.c.approval.is_(None) | (MOVES.c.approval == "approved")


@dataclass(frozen=True)
class MoveView:
    """A supplier is not shown another's group, nor who acted for it."""

    id: int
    meter: str
    kind: str  # enrolled, switched, returned, or dropped by its supplier
    from_group: str | None
    group: str | None
    first_day: date
    at: datetime
    by: str | None
    cancelled_at: datetime | None
    overridden: list[str]
    override_reason: str | None
    approval: str | None  # waiting, approved or declined, where the company's is needed
    decision_reason: str | None


def list_moves(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    meter: str | None = None,
    waiting: bool = False,
) -> Page[MoveView]:
    """The latest first."""
    with ctx.db.read() as session:
        own = group_ids(session, caller)
        query = sa.select(MOVES).where(seen_by(session, caller)).order_by(MOVES.c.id.desc())
        query = query.where(MOVES.c.meter == meter) if meter else query
        query = query.filter_by(approval=WAITING, cancelled_at=None) if waiting else query
        return page(session, query, paging, lambda row: move_view(row, caller, own))


def seen_by(session: Session, caller: Caller) -> sa.ColumnElement[bool]:
    day = MOVES.c.first_day
    if caller.role != SUPPLIER:
        return meter_days(session, caller).in_sql(MOVES.c.meter, day)
    own = group_days(session, caller)
    return (own.in_sql(MOVES.c.group, day) | own.in_sql(MOVES.c.from_group, day)) & TOOK_EFFECT


def move_view(row: Any, caller: Caller, own: set[str]) -> MoveView:
    hides = caller.role == SUPPLIER
    from_group, group = (g if g in own or not hides else None for g in (row.from_group, row.group))
    return MoveView(
        *(row.id, row.meter, row.kind, from_group, group, row.first_day, row.at),
        by=None if hides and row.by != caller.name else row.by,
        cancelled_at=row.cancelled_at,
        overridden=[] if hides else row.overridden.split(),
        override_reason=row.override_reason if caller.is_staff else None,
        approval=row.approval,
        decision_reason=row.decision_reason,
    )
