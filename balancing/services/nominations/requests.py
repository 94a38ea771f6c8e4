"""Writing several requests' nominations in one transaction. Each stands or falls by itself."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import CitygateError, NotFound, Refused
from balancing.services.core import audit, idempotency
from balancing.services.core.access import CONTROL, Caller, may_see_group
from balancing.services.core.context import Context
from balancing.services.nominations import versions
from balancing.services.nominations.group_days import StoredDays
from balancing.services.nominations.validation import Day, validate
from balancing.services.nominations.versions import Nomination
from balancing.services.notices import posting
from balancing.store.batches import Stamp
from balancing.store.facts import matching, pick_rows
from balancing.words import listing

MOST_AT_ONCE = 1000
_WITH_OTHERS = "with_others"  # refused through no fault of its own, and so not kept
Outcome = list[Nomination] | Exception  # one for each entry and day, in their order


@dataclass(eq=False)
class Request:
    ctx: Context
    caller: Caller
    stamp: Stamp
    days: list[Day]
    partial: bool
    key: idempotency.Key | None  # only with one nomination
    refusals: list[Refused] = field(default_factory=list)


def enter_together(line: list[Request]) -> Sequence[Outcome]:
    """The outcomes of as many requests from the head of the line as can share a transaction."""
    requests = _independent(line)
    try:
        with requests[0].ctx.db.write() as session:
            outcomes = _enter(session, requests)
    except (CitygateError, sa.exc.OperationalError):  # the database is busy or away, for all
        raise
    except Exception as error:
        if len(requests) == 1:
            return [error]
        # Nothing was kept, and only the request that is at fault should fail.
        return [enter_together([_afresh(request)])[0] for request in requests]
    return [outcomes[request] for request in requests]


def _independent(line: list[Request]) -> list[Request]:
    """A request that touches an earlier one's day or key has to see its result, and so waits."""
    touched: set[object] = set()
    for count, request in enumerate(line):
        own = {day.key for day in request.days} | ({request.key.name} if request.key else set())
        if count and (own & touched or len(own) + len(touched) > MOST_AT_ONCE):
            return line[:count]
        touched |= own
    return line


def _afresh(request: Request) -> Request:
    request.days = [Day(*day.key, day.entries) for day in request.days]
    return request


def _enter(session: Session, requests: list[Request]) -> dict[Request, Outcome]:
    used = idempotency.claim(session, [request.key for request in requests if request.key])
    names = sorted({day.group for request in requests for day in request.days})
    rows = matching(session, "groups", group=names)
    groups_on = cache(partial(pick_rows, rows, "group"))
    outcomes: dict[Request, Outcome] = {}
    for request in requests:
        unseen = [
            day.group
            for day in request.days
            if not may_see_group(request.caller, groups_on(day.gas_day).get(day.group), day.gas_day)
        ]
        if request.key and request.key.name in used:
            outcomes[request] = used[request.key.name]
        elif unseen:
            outcomes[request] = NotFound(f"There is no group {min(unseen)}.")
    if not (admitted := [request for request in requests if request not in outcomes]):
        return outcomes
    keys = [day.key for request in admitted for day in request.days]
    versions.hold(session, (group for group, _ in keys))
    stored = StoredDays(session, keys)
    for request in admitted:
        for day in request.days:
            group = groups_on(day.gas_day)[day.group]
            validate(session, stored, request.ctx, request.caller, group, day, request.stamp)
        request.refusals = [refusal for day in request.days for refusal in day.refusals.values()]
    return outcomes | _keep(session, admitted)


def _keep(session: Session, requests: list[Request]) -> dict[Request, Outcome]:
    concluded = {request: _concluded(request) for request in requests}
    kept = [one for own in concluded.values() for one in own if one.reason != _WITH_OTHERS]
    numbered = iter(versions.add(session, kept))
    entered = {
        request: [one if one.reason == _WITH_OTHERS else next(numbered) for one in own]
        for request, own in concluded.items()
    }
    facts, told, answers = [], [], []
    for request, own in entered.items():
        taken = [day for day in request.days if not _falls(request, day)]
        released = [one for day in taken for one in _end_waits(session, day, request.stamp)]
        facts.append((released + own, request.stamp))
        recorded = [one for one in own if one.id]
        told += [_audit_entry(request, one) for one in recorded]
        _announce(session, request.caller, recorded, request.stamp)
        if request.key and not request.refusals:
            answers.append((request.key, request.key.answer_for(own[0]), request.stamp.at))
    versions.make_facts(session, *facts)
    audit.audit_all(session, told)
    idempotency.keep(session, answers)
    return dict(entered)


def _falls(request: Request, day: Day) -> bool:
    return bool(day.refusals or (request.refusals and not request.partial))


def _concluded(request: Request) -> list[Nomination]:
    by_place = {}
    for day in request.days:
        for place, one in day.validated.items():
            if _falls(request, day):
                cause = day.refusals.get(place) or Refused(
                    _WITH_OTHERS, "Another nomination sent with it was rejected."
                )
                one = replace(one, status="refused", reason=cause.reason, detail=str(cause))
            by_place[place] = one
    return [by_place[place] for place in sorted(by_place)]


def _end_waits(session: Session, day: Day, stamp: Stamp) -> list[Nomination]:
    """A newer nomination replaces one that waits, or can bring the whole day within the band."""
    newer = {one.point: one for one in day.validated.values()}
    ended = []
    for one in day.earlier:
        beside = newer.get(one.point)
        if beside and (beside.cycle != one.cycle or one.contract not in day.carried[one.point]):
            told = "A newer nomination replaced it."
            ended.append(versions.conclude(session, one, stamp, "superseded", "replaced", told))
        elif day.in_band:
            told = "A later nomination brought the day within the band."
            ended.append(versions.conclude(session, one, stamp, "accepted", "within_band", told))
        elif beside and beside.status == "accepted":
            reason, told = "accepted_by_gas_control", "Gas control added a contract beside it."
            ended.append(versions.conclude(session, one, stamp, "accepted", reason, told))
    return ended


def _audit_entry(request: Request, one: Nomination) -> audit.Entry:
    told = {"id": one.id, "nomination": versions.described(one), "status": one.status}
    stamp = request.stamp
    return audit.entry(
        request.caller, stamp.at, "nomination.enter", one.group, **told, reason=stamp.reason
    )


def _announce(session: Session, caller: Caller, kept: list[Nomination], stamp: Stamp) -> None:
    if waiting := [one for one in kept if one.status == "waiting"]:
        groups = listing({one.group for one in waiting})
        posting.tell(
            session,
            posting.staff(CONTROL),
            stamp.at,
            key=f"nomination:{waiting[0].id}:waiting",
            topic="nomination",
            subject=f"Nomination for {groups} needs a decision",
            body=f"{versions.report(waiting)}\n\n"
            "If it is still pending when its cycle closes, it is auto-accepted.",
        )
    if caller.is_staff:
        lead = f"{caller.name} entered this for you. {stamp.reason or ''}".strip()
        versions.tell_suppliers(session, kept, stamp.at, "entered by gas control", lead)
