"""Enrolling a meter with a supplier, switching it, and returning it to company supply."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session, col, select

from balancing.errors import NotFound, Refused
from balancing.gasday import DAY, FOREVER
from balancing.services.core.access import (
    STAFF,
    SUPPLIER,
    Caller,
    group_days,
    held_meter,
    meter_days,
    require,
    visible_group,
    visible_groups,
    visible_meter,
)
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.services.enrollment.eligibility import MoveEligibility, check_eligibility
from balancing.services.enrollment.move_notices import WAITING, announce
from balancing.store.batches import Stamp
from balancing.store.database import lock
from balancing.store.facts import matching, row_on
from balancing.store.recording import record, withdraw
from balancing.store.tables import table_of
from balancing.store.tables.enrollment import Move

_MOVES = table_of(Move)
_TOOK_EFFECT = _MOVES.c.approval.is_(None) | (_MOVES.c.approval == "approved")


@dataclass(frozen=True)
class MoveRequest:
    meter: str
    group: str | None  # empty to return to company supply
    first_day: date | None = None  # the next day allowed, if not given
    customer: str | None = None  # a supplier names it, to show that it has the customer's leave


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


def preview_move(ctx: Context, caller: Caller, request: MoveRequest) -> MoveEligibility:
    """Each condition and whether it is met. It changes nothing."""
    with ctx.db.read() as session:
        return _checked(ctx, session, caller, request)[0]


def move(
    ctx: Context, caller: Caller, request: MoveRequest, override_reason: str | None = None
) -> MoveView:
    """Refused with the name of the first unmet condition, unless staff give a reason.

    A return that needs the company's approval is only noted, and changes no enrollment yet.
    """
    if override_reason := (override_reason or "").strip() or None:
        require(caller, *STAFF)
    with ctx.db.write() as session:
        lock(session, f"meter:{request.meter}")
        found, leaves = _checked(ctx, session, caller, request)
        unmet, first_day = [check for check in found.checks if not check.met], found.first_day
        if first_day is None or (unmet and not override_reason):
            raise Refused(
                unmet[0].name,
                f"Not met: {' '.join(check.condition for check in unmet)}",
                unmet=" ".join(check.name for check in unmet),
                **({"earliest_day": str(found.earliest_day)} if found.earliest_day else {}),
            )
        leaving = "dropped" if caller.role == SUPPLIER else "returned"
        done = Move(
            meter=request.meter,
            kind=("switched" if leaves else "enrolled") if request.group else leaving,
            from_group=leaves,
            group=request.group,
            first_day=first_day,
            at=ctx.now(),
            by=caller.name,
            overridden=" ".join(check.name for check in unmet),
            override_reason=override_reason if unmet else None,
        )
        if found.needs_approval:
            asked = select(Move).filter_by(meter=done.meter, approval=WAITING, cancelled_at=None)
            if session.exec(asked).first():
                message = f"The return of meter {done.meter} is waiting for approval already."
                raise Refused("already_asked", message)
            _enrollments_before(session, done)
            done.approval = WAITING
        else:
            _enroll(session, done, Stamp(caller.name, done.at, done.override_reason))
        return _announced(session, caller, done, done.at)


def approve_return(
    ctx: Context, caller: Caller, move_id: int, first_day: date | None = None
) -> MoveView:
    """From the day asked for or, once that has come, the next allowed. Staff can name another."""
    with ctx.db.write() as session:
        done, now = _waiting(session, caller, move_id), ctx.now()
        request = MoveRequest(done.meter, None, first_day or done.first_day)
        found, leaves = _checked(ctx, session, caller, request)
        if any(check.name == "backdated" and not check.met for check in found.checks):
            if first_day:
                raise Refused("backdated", "A return starts after the current gas day.")
            found, leaves = _checked(ctx, session, caller, MoveRequest(done.meter, None))
        if leaves != done.from_group:
            raise Refused("overtaken", f"Meter {done.meter} has changed its supplier since.")
        if found.first_day is None:
            raise Refused("read_day", f"Meter {done.meter} has no read to come. Name a first day.")
        done.first_day, done.approval, done.decided_by = found.first_day, "approved", caller.name
        _enroll(session, done, Stamp(caller.name, now, f"move {move_id} approved"))
        return _announced(session, caller, done, now)


def decline_return(ctx: Context, caller: Caller, move_id: int, reason: str | None) -> MoveView:
    """The meter stays with its supplier. The customer is told the reason."""
    with ctx.db.write() as session:
        done, now = _waiting(session, caller, move_id), ctx.now()
        Stamp(caller.name, now, reason).require_reason("Declining a return")
        done.approval, done.cancelled_at = "declined", now
        done.decided_by, done.decision_reason = caller.name, reason
        return _announced(session, caller, done, now)


def cancel_move(ctx: Context, caller: Caller, move_id: int) -> MoveView:
    """Take back a meter's latest move before it starts."""
    with ctx.db.write() as session:
        visible = sa.select(_MOVES.c.meter).where(_MOVES.c.id == move_id, _seen(session, caller))
        if (meter := session.connection().scalar(visible)) is None:
            raise NotFound(f"There is no move {move_id}.")
        lock(session, f"meter:{meter}")
        done, now = session.get_one(Move, move_id), ctx.now()
        if done.approval == WAITING and not done.cancelled_at:
            done.cancelled_at = now
            return _announced(session, caller, done, now)
        groups = {row["group"] for row in visible_groups(session, caller, done.first_day)}
        if caller.role == SUPPLIER and done.kind != "dropped" and done.group not in groups:
            raise Refused("not_yours", "Only the customer or the new supplier can cancel it.")
        rate = ctx.book.rates[matching(session, "meters", meter=meter)[0]["rate"]]
        if done.cancelled_at or done.first_day <= rate.clock.gas_day(now):
            raise Refused("too_late", f"Move {move_id} has started, or was cancelled already.")
        stored = {row["first_day"]: row for row in matching(session, "enrollments", meter=meter)}
        ahead = [(day, row["group"]) for day, row in stored.items() if day >= done.first_day]
        later = select(Move).filter_by(meter=meter, cancelled_at=None).where(col(Move.id) > move_id)
        later = later.where(_TOOK_EFFECT)
        own = [(done.first_day, done.group)] if done.group else []
        if ahead != own or session.exec(later).first():
            raise Refused("overtaken", f"The enrollments of meter {meter} have changed since.")
        stamp = Stamp(caller.name, now, f"move {move_id} cancelled")
        if done.group:
            withdraw(session, "enrollments", [_enrollment(vars(done), None)], stamp)
        if done.cut_first_day in stored:
            restored = _enrollment(stored[done.cut_first_day], done.cut_last_day)
            record(session, {"enrollments": [restored]}, stamp)
        done.cancelled_at = now
        return _announced(session, caller, done, now)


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
        own = {row["group"] for row in visible_groups(session, caller)}
        query = sa.select(_MOVES).where(_seen(session, caller)).order_by(_MOVES.c.id.desc())
        query = query.where(_MOVES.c.meter == meter) if meter else query
        query = query.filter_by(approval=WAITING, cancelled_at=None) if waiting else query
        return page(session, query, paging, lambda row: _view(row, caller, own))


def _checked(
    ctx: Context, session: Session, caller: Caller, request: MoveRequest
) -> tuple[MoveEligibility, str | None]:
    day = request.first_day or ctx.today() + DAY
    meter, group = _parties(session, caller, request, day)
    found, leaves = check_eligibility(
        session, ctx.book, ctx.now(), caller, meter, group, request.first_day
    )
    day = found.first_day or day
    # Notice can put the move on a day with another customer, rate or supplier.
    if (then := _parties(session, caller, request, day)) != (meter, group):
        found, leaves = check_eligibility(session, ctx.book, ctx.now(), caller, *then, day)
    own = {row["group"] for row in visible_groups(session, caller, day)}
    if caller.role == SUPPLIER and not group and leaves not in own:
        raise Refused("no_move", f"Meter {request.meter} is in none of your groups by then.")
    return found, leaves


def _parties(
    session: Session, caller: Caller, request: MoveRequest, day: date
) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The rows of the meter, and of the group that it would join, on a day."""
    if request.group:
        require(caller, SUPPLIER, *STAFF)
        group = visible_group(session, caller, request.group, day)
        meter = row_on(session, "meters", request.meter, day)
        if caller.role == SUPPLIER and not request.customer:
            raise Refused("no_customer", "Name the meter's customer too.")
        if not meter or request.customer not in (None, meter["customer"]):
            whose = f" of customer {request.customer}" if request.customer else ""
            raise NotFound(f"There is no meter {request.meter}{whose}.")
        return meter, group
    find = held_meter if caller.customer else visible_meter
    return find(session, caller, request.meter, day), None


def _waiting(session: Session, caller: Caller, move_id: int) -> Move:
    require(caller, *STAFF)
    if (done := session.get(Move, move_id)) is None:
        raise NotFound(f"There is no move {move_id}.")
    lock(session, f"meter:{done.meter}")
    session.refresh(done)
    if done.approval != WAITING or done.cancelled_at:
        raise Refused("not_waiting", f"Move {move_id} is not waiting for approval.")
    return done


def _enrollments_before(session: Session, done: Move) -> list[dict[str, Any]]:
    stored = matching(session, "enrollments", meter=done.meter)
    if later := [row["first_day"] for row in stored if row["first_day"] >= done.first_day]:
        message = f"Meter {done.meter} already has an enrollment from {later[0]}."
        raise Refused("later_enrollment", message)
    return stored


def _enroll(session: Session, done: Move, stamp: Stamp) -> None:
    # One that a default ended is still open on file, and is closed here too.
    stored = _enrollments_before(session, done)
    cut = [row for row in stored if (row["last_day"] or FOREVER) >= done.first_day]
    if cut:
        done.cut_first_day, done.cut_last_day = cut[0]["first_day"], cut[0]["last_day"]
    rows = [_enrollment(row, done.first_day - DAY) for row in cut]
    rows += [_enrollment(vars(done), None)] if done.group else []
    record(session, {"enrollments": rows}, stamp)


def _enrollment(row: dict[str, Any], last_day: date | None) -> dict[str, Any]:
    return {name: row[name] for name in ("meter", "group", "first_day")} | {"last_day": last_day}


def _seen(session: Session, caller: Caller) -> sa.ColumnElement[bool]:
    day = _MOVES.c.first_day
    if caller.role != SUPPLIER:
        return meter_days(session, caller).in_sql(_MOVES.c.meter, day)
    own = group_days(session, caller)
    return (own.in_sql(_MOVES.c.group, day) | own.in_sql(_MOVES.c.from_group, day)) & _TOOK_EFFECT


def _view(row: Any, caller: Caller, own: set[str]) -> MoveView:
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


def _announced(session: Session, caller: Caller, done: Move, now: datetime) -> MoveView:
    session.add(done)
    session.flush()
    announce(session, caller, done, now)
    return _view(done, caller, {row["group"] for row in visible_groups(session, caller)})
