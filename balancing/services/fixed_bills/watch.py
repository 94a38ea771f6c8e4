"""Notices of cause: use over the profile, found by the watch, and any other, given by staff."""

from dataclasses import dataclass

from sqlmodel import Session

from balancing import units
from balancing.errors import Refused
from balancing.gasday import DAY
from balancing.rules.fixed_bills.term import (
    CAUSE,
    OVERUSE,
    Term,
    Use,
    bar_to_removal,
    needs_overuse_notice,
)
from balancing.services.core.access import SETTLEMENT, SYSTEM, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.fixed_bills import records
from balancing.services.fixed_bills.joining import tell
from balancing.services.fixed_bills.terms import FixedBill, as_it_stands
from balancing.services.fixed_bills.usage import watched
from balancing.services.notices import posting
from balancing.store.batches import Stamp


@dataclass(frozen=True)
class WatchReport:
    """Meters, by what this run did."""

    notified: list[str]
    remedied: list[str]
    removable: list[str]  # staff have been told; the watch itself removes nobody


def watch_use(ctx: Context, caller: Caller = SYSTEM) -> WatchReport:
    require(caller, SETTLEMENT)
    with ctx.db.read() as session:
        running = [term for term in records.load_terms(session, ctx) if term.state == "running"]
        uses = watched(session, ctx, running).uses
    due = [
        (term, use)
        for term in running
        if (use := uses.get(records.key(term)))
        and (term.open_notices(OVERUSE) or needs_overuse_notice(term, use))
    ]
    report = WatchReport([], [], [])

    def act(session: Session, step: list[tuple[Term, Use]]) -> None:
        for term, use in step:
            standing = term.open_notices(OVERUSE)
            if not standing:
                _notify(session, ctx, caller, term, OVERUSE, _overuse(term, use))
                report.notified.append(term.meter)
            elif use.is_over(term.terms) is False:
                reason = f"use is back within {term.terms.overuse_pct}% of the profile"
                _close(session, ctx, caller, term, reason, OVERUSE)
                report.remedied.append(term.meter)
            elif bar_to_removal(term, use) is None:
                body = f"The time to remedy is over, and {_overuse(term, use)}."
                event, staff = f"removable:{standing[0].id}", posting.staff(SETTLEMENT)
                notice = records.new_notice(term, event, "its fixed bill may be ended", body, staff)
                posting.post(session, [notice], ctx.now())
                report.removable.append(term.meter)

    records.in_steps(ctx, due, act)
    return report


def give_notice(ctx: Context, caller: Caller, meter: str, reason: str) -> FixedBill:
    """Start the time to remedy for another cause, such as non-payment."""
    with ctx.db.write() as session:
        term = _open_term(session, ctx, caller, meter, reason)
        if term.open_notices(CAUSE):
            raise Refused("already_on_notice", f"Meter {meter} already has a notice of cause.")
        _notify(session, ctx, caller, term, CAUSE, reason.strip().rstrip("."))
        return as_it_stands(session, ctx, term)


def withdraw_notice(ctx: Context, caller: Caller, meter: str, reason: str) -> FixedBill:
    """Close the notices that stand: they were remedied, or the company lets it go."""
    with ctx.db.write() as session:
        term = _open_term(session, ctx, caller, meter, reason)
        if not term.open_notices(OVERUSE, CAUSE):
            raise Refused("no_notice", f"Meter {meter} has no notice to withdraw.")
        _close(session, ctx, caller, term, reason.strip().rstrip("."), OVERUSE, CAUSE)
        return as_it_stands(session, ctx, term)


def _open_term(session: Session, ctx: Context, caller: Caller, meter: str, reason: str) -> Term:
    require(caller, SETTLEMENT)
    Stamp(caller.name, ctx.now(), reason).require_reason("A notice")
    records.lock_terms(session)
    term = records.standing_terms(session, ctx, caller, meter)[0]
    if not term.is_open:
        raise Refused("already_ending", f"The term already ends with {term.last_bill}.")
    return term


def _overuse(term: Term, use: Use) -> str:
    assert use.expected is not None
    used, expected = (units.grouped(gas, units.THERMS) for gas in (use.used, use.expected))
    return (
        f"the {used} therms used through {use.through} are more than {term.terms.overuse_pct}% over"
        f" the {expected} therms that the profile gives for the same weather"
    )


def _notify(
    session: Session, ctx: Context, caller: Caller, term: Term, kind: str, reason: str
) -> None:
    remedy_by = term.today + DAY * int(term.terms.remedy_days)
    records.add_notice(session, ctx, caller, term, kind, reason, remedy_by)
    body = (
        f"Your fixed bill may be ended for this cause: {reason}. You have through {remedy_by} to"
        " remedy it. If it is ended, the cost of leaving early is due and you return to your"
        " ordinary rate."
    )
    tell(session, ctx, term, "notice about your fixed bill", body)


def _close(
    session: Session, ctx: Context, caller: Caller, term: Term, reason: str, *kinds: str
) -> None:
    closing = term.open_notices(*kinds)
    records.close_notices(session, term, closing)
    audit(session, caller, ctx.now(), "fixed_bill.close_notice", term.meter, reason=reason)
    body = f"The notice of {closing[0].given_on} no longer stands: {reason}."
    tell(session, ctx, term, "a notice about your fixed bill is closed", body)
