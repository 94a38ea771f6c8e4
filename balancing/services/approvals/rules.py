"""Which acts need a second approver."""

from dataclasses import dataclass

import sqlalchemy as sa
from sqlmodel import Session, col, select

from balancing.errors import Refused
from balancing.services.core.access import ADMIN, SETTLEMENT, Caller, require
from balancing.services.core.approvals import LOCK, guarded, use_approval
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.records.tariff_versions import hold_versions, record_start
from balancing.store.database import lock
from balancing.store.tables.access import User
from balancing.store.tables.approvals import ApprovalRule
from balancing.units import dollars

_ALWAYS = {"issue": "issuing", "tariffs": "tariff changes"}
_ABOVE = {"waiver": "waivers", "refund": "refunds", "write_off": "write-offs"}


@dataclass(frozen=True)
class ApprovalRules:
    """With no amount, an act needs no approval."""

    issue: bool = False
    tariffs: bool = False
    waiver_above: Cents | None = None
    refund_above: Cents | None = None
    write_off_above: Cents | None = None

    def limits(self) -> dict[str, int]:
        amounts = {act: getattr(self, f"{act}_above") for act in _ABOVE}
        given = {act: cents for act, cents in amounts.items() if cents is not None}
        return {act: 0 for act in _ALWAYS if getattr(self, act)} | given

    def __str__(self) -> str:
        told = (
            _ALWAYS.get(act) or f"{_ABOVE[act]} above {dollars(cents)}"
            for act, cents in self.limits().items()
        )
        return ", ".join(told) or "nothing"


def get_rules(ctx: Context, caller: Caller) -> ApprovalRules:
    require(caller, SETTLEMENT)
    with ctx.db.read() as session:
        return _stored(session)


def set_rules(ctx: Context, caller: Caller, rules: ApprovalRules) -> ApprovalRules:
    """Stricter rules hold at once. Looser ones need approval themselves."""
    require(caller, ADMIN)
    now, new = ctx.now(), rules.limits()
    with guarded(ctx.db, caller, now, "rules", **vars(rules)), ctx.db.write() as session:
        if hold_versions(session) is None and rules.tariffs:
            # Until the books have tariffs of their own, a server goes by any folder it is given.
            record_start(session, caller, now, ctx.book)
        lock(session, LOCK)
        was = _stored(session)
        if any(act not in new or new[act] > cents for act, cents in was.limits().items()):
            use_approval(session, now, "rules", f"Ask for approval of {rules}, in place of {was}")
        staff = select(User.name).where(
            col(User.role).in_([SETTLEMENT, ADMIN]), ~col(User.disabled)
        )
        if new and len(session.exec(staff.limit(2)).all()) < 2:
            told = "A second approver needs two users with the role settlement or admin."
            raise Refused("too_few_approvers", told)
        session.exec(sa.delete(ApprovalRule))
        session.add_all(ApprovalRule(act=act, above=cents) for act, cents in new.items())
        audit(session, caller, now, "approval.rules", str(rules))
    return rules


def _stored(session: Session) -> ApprovalRules:
    limits = {rule.act: rule.above for rule in session.exec(select(ApprovalRule))}
    return ApprovalRules("issue" in limits, "tariffs" in limits, *map(limits.get, _ABOVE))
