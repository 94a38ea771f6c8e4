"""The pipeline's confirmations. The lesser of nominated and confirmed is scheduled.

A cut leaves the nomination as it was: the supplier still owes the gas, or a new nomination.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from sqlmodel import Session

from balancing import units
from balancing.errors import BadInput, Fault, NotFound, Refused
from balancing.facts.tables import CYCLES
from balancing.rules.nominations.cycles import latest
from balancing.services.core.access import STAFF, Caller, require, visible_group
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth
from balancing.services.nominations.deciding import let_stand
from balancing.services.nominations.group_days import GroupDay, StoredDays
from balancing.services.nominations.versions import hold
from balancing.services.notices import posting
from balancing.store.tables.nominations import ConfirmationVersion
from balancing.words import cycle_name, dth


@dataclass(frozen=True)
class Confirmation:
    group: str
    gas_day: date
    point: str
    dth: int
    cycle: str | None = None  # that of the standing nomination, if left out
    reason: str | None = None  # the pipeline's own words for a cut
    contract: str | None = None
    row: int | None = None  # in its file


@dataclass(frozen=True)
class Confirmed:
    group: str
    gas_day: date
    point: str
    cycle: str
    nominated_dth: Dth | None
    confirmed_dth: Dth
    scheduled_dth: Dth
    reason: str | None  # pipeline_cut, or not_nominated
    known: bool  # the same figure was on file, so nothing changed


def confirm(
    ctx: Context, caller: Caller, rows: Sequence[Confirmation], file: str = "request"
) -> list[Confirmed]:
    """All or none. The supplier is told of each cut, and when one is restored."""
    require(caller, *STAFF)
    now, confirmed, faults = ctx.now(), [], []
    with ctx.db.write() as session:
        hold(session, {row.group for row in rows})
        given: dict[tuple[object, ...], int] = {}
        for row in _added_up(rows):
            try:
                one = _confirm(session, ctx, caller, row, now)
                if (
                    given.setdefault((row.group, row.gas_day, row.point, one.cycle), row.dth)
                    != row.dth
                ):
                    raise Refused("repeated", "An earlier row gives this point another figure.")
                confirmed.append(one)
            except (NotFound, Refused) as error:
                faults.append(Fault(file, str(error), row.row))
        if faults:
            raise BadInput(faults)
    return confirmed


def _added_up(rows: Sequence[Confirmation]) -> list[Confirmation]:
    """A row for each point, with all of its contracts' gas. A rival figure stays a row apart."""
    points: dict[tuple[object, ...], dict[str | None, Confirmation]] = {}
    for number, row in enumerate(rows, 1):
        key: tuple[object, ...] = (row.group, row.gas_day, row.point.casefold(), row.cycle)
        contract = row.contract and row.contract.casefold()
        if earlier := points.get(key, {}).get(contract):
            if row.contract and earlier.dth == row.dth:
                continue
            key = (number,)
        points.setdefault(key, {})[contract] = replace(row, row=row.row or number)
    return [
        replace(
            next(iter(parts.values())),
            dth=sum(part.dth for part in parts.values()),
            reason=next((part.reason for part in parts.values() if part.reason), None),
        )
        for parts in points.values()
    ]


def _confirm(
    session: Session, ctx: Context, caller: Caller, row: Confirmation, now: datetime
) -> Confirmed:
    group = visible_group(session, caller, row.group, row.gas_day)
    stored = StoredDays(session, [(row.group, row.gas_day)])
    day = GroupDay(stored, ctx.book, group, row.gas_day)
    let_stand(session, day.waiting, now)
    row = replace(row, point=day.spelt(row.point))
    nominated, earlier = day.nominated[row.point], day.confirmed[row.point]
    cycle = row.cycle or (latest(nominated | earlier) if nominated or earlier else CYCLES[0])
    if row.cycle and day.cycles.window(cycle) is None:
        raise Refused("unknown_cycle", f"This tariff has no {cycle} cycle.")
    before = day.cycles.flows(nominated, earlier)[cycle]
    flow = day.cycles.flows(nominated, earlier | {cycle: row.dth})[cycle]
    reason = "pipeline_cut" if flow.scheduled < (flow.nominated or 0) else None
    if flow.nominated is None and row.dth:
        reason = "not_nominated"
    key = (row.group, row.gas_day, row.point, cycle)
    known = earlier.get(cycle) == row.dth
    result = Confirmed(*key, flow.nominated, row.dth, flow.scheduled, reason, known)
    if known:
        return result
    version = ConfirmationVersion(
        group=row.group,
        gas_day=row.gas_day,
        point=row.point,
        cycle=cycle,
        dth=row.dth,
        note=row.reason,
        entered_by=caller.name,
        entered_at=now,
    )
    session.add(version)
    session.flush()
    gas = units.grouped(row.dth, units.DTH)
    told = {"gas_day": row.gas_day, "point": row.point, "cycle": cycle, "dth": gas}
    audit(session, caller, now, "nomination.confirm", row.group, **told, reason=row.reason)
    if reason or flow.scheduled != before.scheduled:
        subject, body = _wording(result, row.reason)
        posting.tell(
            session,
            posting.supplier(group["supplier"]),
            now,
            key=f"confirmation:{version.id}",
            topic="cut",
            subject=subject,
            body=body,
            reference=row.group,
        )
    return result


def _wording(one: Confirmed, note: str | None) -> tuple[str, str]:
    what = {"pipeline_cut": "Pipeline cut", "not_nominated": "Gas confirmed but not nominated"}
    subject = f"{what.get(one.reason or '', 'Pipeline cut restored')}: {one.group}, {one.gas_day}"
    asked = "nothing" if one.nominated_dth is None else dth(one.nominated_dth)
    body = (
        f"At {one.point} in the {cycle_name(one.cycle)} cycle you nominated {asked} "
        f"and the pipeline confirmed {dth(one.confirmed_dth)}, "
        f"so {dth(one.scheduled_dth)} is scheduled."
    )
    if one.reason == "pipeline_cut":
        cut = (one.nominated_dth or 0) - one.scheduled_dth
        body = f"Cut by {units.grouped(cut, units.DTH)} to {dth(one.scheduled_dth)}. {body}"
    if note:
        body += f"\n\nThe pipeline's reason: {note}"
    if one.reason == "pipeline_cut":
        body += "\n\nDeliveries are still measured against your nomination, unless you change it."
    return subject, body
