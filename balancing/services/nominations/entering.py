"""Entering nominations.

This is the path that is busy at a deadline. It uses no frames, and requests that arrive together
share one transaction and its statements.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from balancing.errors import Refused
from balancing.gasday import days
from balancing.services.core.access import CONTROL, SUPPLIER, Caller, require
from balancing.services.core.arrival import arrived_at
from balancing.services.core.context import Context
from balancing.services.core.idempotency import Key
from balancing.services.nominations.requests import MOST_AT_ONCE, Request, enter_together
from balancing.services.nominations.validation import Day, Entry
from balancing.services.nominations.versions import Nomination
from balancing.store.batches import Stamp

__all__ = ["MOST_AT_ONCE", "Entry", "Submission", "nominate", "nominate_many"]


@dataclass(frozen=True)
class Submission:
    nominations: list[Nomination]  # one for each entry and day, in their order
    accepted: int
    waiting: int
    refused: int


def nominate(
    ctx: Context, caller: Caller, entry: Entry, reason: str | None = None, key: Key | None = None
) -> Nomination:
    """One day at one point. A refusal is kept in the history, and raised.

    The answer is kept under `key`. If the key has one already, that is raised as `Replay`.
    """
    request = _request(ctx, caller, [replace(entry, last_day=None)], reason, key=key)
    (nomination,) = ctx.nominating.serve(request, enter_together)
    if request.refusals:
        raise request.refusals[0]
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
    request = _request(ctx, caller, entries, reason, partial=partial)
    nominations = ctx.nominating.serve(request, enter_together) if entries else []
    statuses: list[str] = [one.status for one in nominations]
    return Submission(nominations, *map(statuses.count, ("accepted", "waiting", "refused")))


def _request(
    ctx: Context,
    caller: Caller,
    entries: Sequence[Entry],
    reason: str | None,
    *,
    partial: bool = False,
    key: Key | None = None,
) -> Request:
    require(caller, SUPPLIER, CONTROL)
    stamp = Stamp(caller.name, arrived_at(ctx), reason)
    return Request(ctx, caller, stamp, _by_day(entries), partial, key)


def _by_day(entries: Sequence[Entry]) -> list[Day]:
    found: dict[tuple[str, date], Day] = {}
    count = 0
    for entry in entries:
        last_day = entry.last_day or entry.gas_day
        if last_day < entry.gas_day:
            raise Refused("bad_range", f"The last day, {last_day}, is before {entry.gas_day}.")
        if count + (last_day - entry.gas_day).days >= MOST_AT_ONCE:
            raise Refused("too_many_days", f"Send up to {MOST_AT_ONCE:,} nominations at a time.")
        for gas_day in days(entry.gas_day, last_day):
            day = found.setdefault((entry.group, gas_day), Day(entry.group, gas_day))
            day.entries[count] = entry
            count += 1
    return list(found.values())
