"""Entering nominations. This is the path that is busy at a deadline, so it uses no frames."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from sqlmodel import Session

from balancing import units
from balancing.errors import Refused
from balancing.gasday import days
from balancing.rules import nominating
from balancing.rules.cycles import latest
from balancing.services.access import CONTROL, SUPPLIER, Caller, require, visible_group
from balancing.services.audit import audit
from balancing.services.context import Context
from balancing.services.messages import notices
from balancing.services.nominations import versions
from balancing.services.nominations.deciding import let_stand
from balancing.services.nominations.estimates import estimate_for
from balancing.services.nominations.versions import GroupDay, Nomination
from balancing.store.batches import Stamp

MOST_AT_ONCE = 1000


@dataclass(frozen=True)
class Entry:
    group: str
    gas_day: date
    point: str
    dth: int
    last_day: date | None = None  # the same for each day up to this one
    contract: str | None = None
    cycle: str | None = None  # refuse it rather than take it in a later cycle


@dataclass(frozen=True)
class Submission:
    nominations: list[Nomination]  # one for each entry and day, in their order
    accepted: int
    waiting: int
    refused: int


@dataclass
class _Day:
    """The entries for one group's gas day, which are judged together, by their place."""

    entries: dict[int, Entry] = field(default_factory=dict)
    judged: dict[int, Nomination] = field(default_factory=dict)
    refusals: dict[int, Refused] = field(default_factory=dict)
    earlier: list[Nomination] = field(default_factory=list)  # waiting since before
    in_band: bool = False


def nominate(ctx: Context, caller: Caller, entry: Entry, reason: str | None = None) -> Nomination:
    """One day at one point. A refusal is kept in the history, and raised."""
    (nomination,), refusals = _enter(ctx, caller, [replace(entry, last_day=None)], reason, False)
    if refusals:
        raise refusals[0]
    return nomination


def nominate_many(
    ctx: Context,
    caller: Caller,
    entries: Sequence[Entry],
    reason: str | None = None,
    *,
    partial: bool = False,
) -> Submission:
    """All or none; with `partial`, each group's gas day stands or falls by itself.

    An entry that falls only with the others has the reason `with_others`.
    """
    nominations, _ = _enter(ctx, caller, entries, reason, partial)
    statuses: list[str] = [one.status for one in nominations]
    return Submission(nominations, *map(statuses.count, ("accepted", "waiting", "refused")))


def _enter(
    ctx: Context, caller: Caller, entries: Sequence[Entry], reason: str | None, partial: bool
) -> tuple[list[Nomination], list[Refused]]:
    require(caller, SUPPLIER, CONTROL)
    # The time is taken first: waiting for the database never makes anyone late.
    stamp = Stamp(caller.name, ctx.now(), reason)
    by_day = _by_day(entries)
    names = sorted({group for group, _ in by_day})
    with ctx.db.write() as session:
        groups = {name: visible_group(session, caller, name) for name in names}
        versions.hold(session, names)
        for (name, gas_day), day in by_day.items():
            _judge(session, ctx, caller, groups[name], gas_day, day, stamp)
        refusals = [refusal for day in by_day.values() for refusal in day.refusals.values()]
        outcome: dict[int, Nomination] = {}
        released: list[Nomination] = []
        for day in by_day.values():
            if day.refusals or (refusals and not partial):
                outcome |= _refuse(session, day)
            else:
                outcome |= {place: versions.add(session, one) for place, one in day.judged.items()}
                released += _end_waits(session, day, stamp)
        entered = [outcome[place] for place in sorted(outcome)]
        versions.make_facts(session, released + entered, stamp)
        _announce(session, caller, [one for one in entered if one.id], stamp)
    return entered, refusals


def _by_day(entries: Sequence[Entry]) -> dict[tuple[str, date], _Day]:
    found: dict[tuple[str, date], _Day] = {}
    count = 0
    for entry in entries:
        last_day = entry.last_day or entry.gas_day
        if last_day < entry.gas_day:
            raise Refused("bad_range", f"The last day, {last_day}, is before {entry.gas_day}.")
        if count + (last_day - entry.gas_day).days >= MOST_AT_ONCE:
            raise Refused("too_many_days", f"Send up to {MOST_AT_ONCE:,} nominations at a time.")
        for gas_day in days(entry.gas_day, last_day):
            found.setdefault((entry.group, gas_day), _Day()).entries[count] = entry
            count += 1
    return found


def _judge(
    session: Session,
    ctx: Context,
    caller: Caller,
    group: dict[str, Any],
    gas_day: date,
    day: _Day,
    stamp: Stamp,
) -> None:
    for place, entry in day.entries.items():
        day.judged[place] = Nomination(
            group=entry.group,
            gas_day=gas_day,
            point=entry.point,
            dth=entry.dth,
            contract=entry.contract,
            status="accepted",
            entered_by=stamp.by,
            entered_at=stamp.at,
            note=stamp.reason,
        )
    try:
        if group["external"]:
            raise Refused("external_group", f"{group['group']} is only a party to trades.")
        state = GroupDay(session, ctx.book, group, gas_day)
        # The job that closes cycles may not have run yet.
        if let_stand(session, state.waiting, stamp.at):
            state = GroupDay(session, ctx.book, group, gas_day)
        _check_points(state, day, stamp, excused=caller.is_staff and bool(stamp.reason))
        if day.refusals:
            return
        day.earlier = state.waiting
        standing = {
            p: by_cycle[latest(by_cycle)] for p, by_cycle in state.nominated.items() if by_cycle
        }
        standing |= {one.point: one.dth for one in (*day.earlier, *day.judged.values())}
        nominating.check_shares(state.terms, standing)
    except Refused as refusal:
        day.refusals = dict.fromkeys(day.entries, refusal)
        return
    if state.terms.estimate_band_pct:
        estimate = estimate_for(session, group["group"], gas_day)
        _compare(state, day, sum(standing.values()), estimate, caller)


def _check_points(state: GroupDay, day: _Day, stamp: Stamp, excused: bool) -> None:
    seen = set()
    for place, entry in day.entries.items():
        try:
            if entry.point in seen:
                raise Refused("repeated", f"{entry.point} is in this request twice for the day.")
            seen.add(entry.point)
            window = nominating.cycle_for(state.cycles, state.clock, stamp.at, entry.cycle, excused)
            timed = {"cycle": window.cycle, "closes_at": window.closes_at}
            if not window.is_open(stamp.at):
                timed |= {"reason": "late", "detail": "Gas control entered it after the deadline."}
            day.judged[place] = replace(day.judged[place], **timed)  # type: ignore[arg-type]
            intraday = window.flows_at > state.cycles.starts_at
            so_far = state.nominated[entry.point], state.confirmed[entry.point] if intraday else {}
            nominating.check_point(
                state.terms, state.cycles, window.cycle, entry.point, entry.dth, *so_far
            )
        except Refused as refusal:
            day.refusals[place] = refusal


def _compare(state: GroupDay, day: _Day, total: int, estimate: int | None, caller: Caller) -> None:
    """Hold the day to its estimate. What gas control enters needs no decision of its own."""
    if estimate is None:
        reason, detail = "no_estimate", "No estimate is on file for the month."
    elif nominating.strays(state.terms, total, estimate):
        band = state.terms.estimate_band_pct
        gas, expected = units.plain(total, units.DTH), units.plain(estimate, units.DTH)
        reason, detail = (
            "outside_band",
            (
                f"The day's {gas} Dth is more than {band}% "
                f"({band and band.status}) from the estimate of {expected} Dth."
            ),
        )
    else:
        day.in_band = True
        return
    waits = reason == "outside_band" and not caller.is_staff
    for place, one in day.judged.items():
        if one.reason is None:
            status: versions.Status = "waiting" if waits else "accepted"
            day.judged[place] = replace(one, status=status, reason=reason, detail=detail)


def _refuse(session: Session, day: _Day) -> dict[int, Nomination]:
    refused = {}
    for place, one in day.judged.items():
        refusal = day.refusals.get(place)
        cause = refusal or Refused("with_others", "Another nomination sent with it was refused.")
        one = replace(one, status="refused", reason=cause.reason, detail=str(cause))
        refused[place] = versions.add(session, one) if refusal else one
    return refused


def _end_waits(session: Session, day: _Day, stamp: Stamp) -> list[Nomination]:
    """A newer nomination replaces one that waits, or can bring the whole day within the band."""
    points = {one.point for one in day.judged.values()}
    ended = []
    for one in day.earlier:
        if one.point in points:
            told = "A newer nomination replaced it."
            ended.append(versions.conclude(session, one, stamp, "superseded", "replaced", told))
        elif day.in_band:
            told = "A later nomination brought the day within the band."
            ended.append(versions.conclude(session, one, stamp, "accepted", "within_band", told))
    return ended


def _announce(session: Session, caller: Caller, kept: list[Nomination], stamp: Stamp) -> None:
    for one in kept:
        told = {"id": one.id, "nomination": versions.described(one), "status": one.status}
        audit(session, caller, stamp.at, "nomination.enter", one.group, **told, reason=stamp.reason)
    if waiting := [one for one in kept if one.status == "waiting"]:
        groups = notices.listing({one.group for one in waiting})
        notices.tell(
            session,
            notices.staff(CONTROL),
            stamp.at,
            key=f"nomination:{waiting[0].id}:waiting",
            topic="nomination",
            subject=f"Nomination for {groups} needs a decision",
            body=f"{versions.report(waiting)}\n\nUndecided when its cycle closes, it stands.",
        )
    if caller.is_staff:
        lead = f"{caller.name} entered this for you. {stamp.reason or ''}".strip()
        versions.tell_suppliers(session, kept, stamp.at, "entered by gas control", lead)
