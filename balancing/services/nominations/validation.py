"""Holding a group's gas day to its tariff: cycles, points, shares and the estimate's band."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from sqlmodel import Session

from balancing.errors import Refused
from balancing.rules.nominations import validation
from balancing.rules.nominations.cycles import latest
from balancing.services.core.access import Caller
from balancing.services.core.context import Context
from balancing.services.nominations.contracts import Shares, carried, version_of
from balancing.services.nominations.deciding import let_stand
from balancing.services.nominations.group_days import GroupDay, Key, StoredDays
from balancing.services.nominations.versions import Nomination, Status
from balancing.store.batches import Stamp
from balancing.words import dth


@dataclass(frozen=True)
class Entry:
    group: str
    gas_day: date
    point: str
    dth: int
    last_day: date | None = None  # the same for each day up to this one
    contract: str | None = None
    cycle: str | None = None  # refuse it rather than take it in a later cycle
    whole: bool = False  # it replaces the point's other contracts too
    if_version: str | None = None  # refuse it unless the point still stands as the schedule showed


@dataclass
class Day:
    """A request's entries for one group's gas day, by their place. They are validated together."""

    group: str
    gas_day: date
    entries: dict[int, Entry] = field(default_factory=dict)
    validated: dict[int, Nomination] = field(default_factory=dict)
    refusals: dict[int, Refused] = field(default_factory=dict)
    earlier: list[Nomination] = field(default_factory=list)  # waiting since before
    carried: dict[str, Shares] = field(default_factory=dict)  # by point: contracts that stay
    in_band: bool = False

    @property
    def key(self) -> Key:
        return self.group, self.gas_day


def validate(
    session: Session,
    stored: StoredDays,
    ctx: Context,
    caller: Caller,
    group: dict[str, Any],
    day: Day,
    stamp: Stamp,
) -> None:
    """Fill in what becomes of a day's entries. The caller holds the group."""
    gas_day = day.gas_day
    for place, entry in day.entries.items():
        day.validated[place] = Nomination(
            group=entry.group,
            gas_day=gas_day,
            point=entry.point,
            dth=entry.dth,
            contract=entry.contract,
            point_dth=entry.dth,
            status="accepted",
            entered_by=stamp.by,
            entered_at=stamp.at,
            note=stamp.reason,
        )
    try:
        if group["external"]:
            raise Refused("external_group", f"{group['group']} is only a party to trades.")
        state = GroupDay(stored, ctx.book, group, gas_day)
        # The job that closes cycles may not have run yet.
        if let_stand(session, state.waiting, stamp.at):
            state = GroupDay(StoredDays(session, [day.key]), ctx.book, group, gas_day)
        _check_points(state, day, stamp, excused=caller.is_staff and bool(stamp.reason))
        if day.refusals:
            return
        day.earlier = state.waiting
        standing = {
            p: by_cycle[latest(by_cycle)] for p, by_cycle in state.nominated.items() if by_cycle
        }
        standing |= {one.point: one.point_dth for one in (*day.earlier, *day.validated.values())}
        validation.check_shares(state.terms, standing)
    except Refused as refusal:
        day.refusals = dict.fromkeys(day.entries, refusal)
        return
    if state.terms.estimate_band_pct:
        _compare(state, day, sum(standing.values()), caller)


def _check_points(state: GroupDay, day: Day, stamp: Stamp, excused: bool) -> None:
    sent: dict[str, Shares] = {}
    for place, entry in day.entries.items():
        point, contract = (
            state.spelt(entry.point),
            entry.contract and state.contract(entry.contract),
        )
        if (point, contract) != (entry.point, entry.contract):
            day.entries[place] = entry = replace(entry, point=point, contract=contract)
            day.validated[place] = replace(day.validated[place], point=point, contract=contract)
        if entry.contract in (shares := sent.setdefault(entry.point, {})):
            told = f"{entry.point} is in this request twice for the day, under the same contract."
            day.refusals[place] = Refused("repeated", told)
        shares.setdefault(entry.contract, entry.dth)
    for place, entry in day.entries.items():
        try:
            window = validation.cycle_for(state.cycles, state.clock, stamp.at, entry.cycle, excused)
            if entry.point not in day.carried:
                is_part = not entry.whole and any(sent[entry.point])
                standing = state.shares(entry.point, window.cycle) if is_part else {}
                day.carried[entry.point] = carried(standing, sent[entry.point])
            total = sum((day.carried[entry.point] | sent[entry.point]).values())
            timed = {"cycle": window.cycle, "closes_at": window.closes_at, "point_dth": total}
            if not window.is_open(stamp.at):
                timed |= {"reason": "late", "detail": "Gas control entered it after the deadline."}
            day.validated[place] = replace(day.validated[place], **timed)  # type: ignore[arg-type]
            if entry.if_version:
                after = day.carried[entry.point] | sent[entry.point]
                _check_unchanged(entry, state.shares(entry.point, window.cycle), after)
            intraday = window.flows_at > state.cycles.starts_at
            so_far = state.nominated[entry.point], state.confirmed[entry.point] if intraday else {}
            validation.check_point(
                state.terms, state.cycles, window.cycle, entry.point, total, *so_far
            )
        except Refused as refusal:
            day.refusals.setdefault(place, refusal)


def _check_unchanged(entry: Entry, standing: Shares, after: Shares) -> None:
    """Sending what stands already, as a second click does, overwrites nothing."""
    if (version := version_of(standing)) in (entry.if_version, version_of(after)):
        return
    parts = [dth(gas) + f" under {contract}" * bool(contract) for contract, gas in standing.items()]
    raise Refused(
        "conflict",
        f"{entry.point} was changed after you loaded it, and now has "
        f"{' and '.join(parts) or 'no nomination'}.",
        version=version,
    )


def _compare(state: GroupDay, day: Day, total: int, caller: Caller) -> None:
    """Hold the day to its estimate. What gas control enters needs no decision of its own."""
    if (estimate := state.estimate) is None:
        reason, detail = "no_estimate", "No estimate is on file for the month."
    elif validation.strays(state.terms, total, estimate):
        band = state.terms.estimate_band_pct
        reason = "outside_band"
        detail = (
            f"The day's {dth(total)} is more than {band}% "
            f"({band and band.status}) from the estimate of {dth(estimate)}."
        )
    else:
        day.in_band = True
        return
    waits = reason == "outside_band" and not caller.is_staff
    for place, one in day.validated.items():
        if one.reason is None:
            status: Status = "waiting" if waits else "accepted"
            day.validated[place] = replace(one, status=status, reason=reason, detail=detail)
