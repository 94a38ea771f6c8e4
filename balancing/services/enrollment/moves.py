"""Enrolling a meter with a supplier, switching it, and returning it to company supply."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.errors import NotFound, Refused
from balancing.gasday import DAY
from balancing.services.core.access import (
    STAFF,
    SUPPLIER,
    Caller,
    group_ids,
    held_meter,
    require,
    visible_group,
    visible_meter,
)
from balancing.services.core.context import Context
from balancing.services.enrollment.eligibility import MoveEligibility, check_eligibility
from balancing.services.enrollment.enrollment_rows import enroll, enrollments_before, take_back
from balancing.services.enrollment.move_notices import WAITING, announce
from balancing.services.enrollment.move_views import MOVES, MoveView, move_view, seen_by
from balancing.store.batches import Stamp
from balancing.store.database import lock
from balancing.store.facts import matching, row_on
from balancing.store.tables.enrollment import Move


@dataclass(frozen=True)
class MoveRequest:
    meter: str
    group: str | None  # empty to return to company supply
    first_day: date | None = None  # the next day allowed, if not given
    customer: str | None = None  # a supplier names it, to show that it has the customer's leave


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
            enrollments_before(session, done)
            done.approval = WAITING
        else:
            enroll(session, done, Stamp(caller.name, done.at, done.override_reason))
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
        enroll(session, done, Stamp(caller.name, now, f"move {move_id} approved"))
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
        visible = sa.select(MOVES.c.meter).where(MOVES.c.id == move_id, seen_by(session, caller))
        if (meter := session.connection().scalar(visible)) is None:
            raise NotFound(f"There is no move {move_id}.")
        lock(session, f"meter:{meter}")
        done, now = session.get_one(Move, move_id), ctx.now()
        if done.approval == WAITING and not done.cancelled_at:
            done.cancelled_at = now
            return _announced(session, caller, done, now)
        groups = group_ids(session, caller, done.first_day)
        if caller.role == SUPPLIER and done.kind != "dropped" and done.group not in groups:
            raise Refused("not_yours", "Only the customer or the new supplier can cancel it.")
        rate = ctx.book.rates[matching(session, "meters", meter=meter)[0]["rate"]]
        if done.cancelled_at or done.first_day <= rate.clock.gas_day(now):
            raise Refused("too_late", f"Move {move_id} has started, or was cancelled already.")
        take_back(session, done, Stamp(caller.name, now, f"move {move_id} cancelled"))
        done.cancelled_at = now
        return _announced(session, caller, done, now)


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
    own = group_ids(session, caller, day)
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


def _announced(session: Session, caller: Caller, done: Move, now: datetime) -> MoveView:
    session.add(done)
    session.flush()
    announce(session, caller, done, now)
    return move_view(done, caller, group_ids(session, caller))
