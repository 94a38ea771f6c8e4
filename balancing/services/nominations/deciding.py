"""Nominations that wait for gas control: decided by a person, or by the close of their cycle."""

from collections.abc import Sequence
from datetime import datetime

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.services.core.access import CONTROL, SYSTEM, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.nominations import versions
from balancing.services.nominations.versions import (
    STATUS_WORDS,
    VERSIONS,
    Nomination,
    as_nomination,
)
from balancing.store.batches import Stamp

_WAITING = sa.select(VERSIONS).where(VERSIONS.c.status == "waiting").order_by(VERSIONS.c.id)


def decide(
    ctx: Context, caller: Caller, nomination_id: int, accept: bool, reason: str | None = None
) -> list[Nomination]:
    """Accept or refuse a waiting nomination, and any that wait with it for that group and day.

    The band and the points' shares are the whole day's, so its points are not decided apart.
    """
    require(caller, CONTROL)
    if not (accept or reason):
        raise Refused("reason_needed", "Give the supplier a reason for the rejection.")
    stamp = Stamp(caller.name, ctx.now(), reason)
    with ctx.db.write() as session:
        by_id = sa.select(VERSIONS).where(VERSIONS.c.id == nomination_id)
        if (found := session.connection().execute(by_id).first()) is None:
            raise NotFound(f"There is no nomination {nomination_id}.")
        versions.hold(session, [found.group])
        named = as_nomination(session.connection().execute(by_id).one())
        if named.status != "waiting":
            raise Refused(
                "not_waiting", f"Nomination {named.id} is already {STATUS_WORDS[named.status]}."
            )
        if _has_closed(named, stamp.at):
            raise Refused(
                "cycle_closed", f"The {named.cycle} cycle has closed, so it is auto-accepted."
            )
        alike = [VERSIONS.c[name] == getattr(named, name) for name in ("group", "gas_day", "cycle")]
        status: versions.Status = "accepted" if accept else "refused"
        detail = f"Gas control {STATUS_WORDS[status]} it. {reason or ''}".strip()
        decided = [
            versions.conclude(session, one, stamp, status, f"{status}_by_gas_control", detail)
            for one in _waiting(session, *alike)
        ]
        _publish(session, caller, decided, stamp, f"was {STATUS_WORDS[status]}")
    return decided


def close_cycles(ctx: Context) -> int:
    """Let stand whatever still waited when its cycle closed, and give how many did."""
    now = ctx.now()
    overdue = VERSIONS.c.closes_at < now
    with ctx.db.read() as session:
        groups = {one.group for one in _waiting(session, overdue)}
    if not groups:
        return 0
    with ctx.db.write() as session:
        versions.hold(session, groups)
        return let_stand(session, _waiting(session, overdue, VERSIONS.c.group.in_(groups)), now)


def let_stand(session: Session, waiting: Sequence[Nomination], now: datetime) -> int:
    """Accept those whose cycle has closed. The caller holds their groups."""
    stamp, told = (
        Stamp(SYSTEM.name, now),
        "It was undecided when its cycle closed, so it was auto-accepted.",
    )
    standing = [
        versions.conclude(session, one, stamp, "accepted", "stood_at_close", told)
        for one in waiting
        if _has_closed(one, now)
    ]
    _publish(session, SYSTEM, standing, stamp, "was auto-accepted")
    return len(standing)


def _has_closed(one: Nomination, now: datetime) -> bool:
    return one.closes_at is not None and one.closes_at < now


def _waiting(session: Session, *where: sa.ColumnElement[bool]) -> list[Nomination]:
    return [as_nomination(row) for row in session.connection().execute(_WAITING.where(*where))]


def _publish(
    session: Session, caller: Caller, decided: list[Nomination], stamp: Stamp, what: str
) -> None:
    versions.make_facts(session, (decided, stamp))
    versions.tell_suppliers(session, decided, stamp.at, what)
    for one in decided:
        told = {"id": one.id, "status": one.status, "reason": one.detail}
        audit(session, caller, stamp.at, "nomination.decide", one.group, **told)
