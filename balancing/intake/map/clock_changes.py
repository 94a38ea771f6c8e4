"""The ways in which hourly data labels a day of 23 or 25 hours."""

from dataclasses import dataclass, replace

DAY = 24 * 60


@dataclass(frozen=True)
class Label:
    minute: int  # where the label says that its interval starts
    again: bool
    is_zero: bool


def elapsed_minutes(
    labels: list[Label], length: int, change: int, step: int, ends: bool, by_clock: bool
) -> list[int | None] | None:
    """From midnight to each label's start, or None if that is in doubt.

    A zero that only fills the place of an hour that the day lacks has none.
    """
    if length > DAY:
        return _long_day(labels, change, step)
    minutes = {label.minute for label in labels if not label.again}
    skipped = [one for one in labels if change <= one.minute < change + 60]
    both = [one for one in skipped if one.minute - 60 in minutes or not ends]
    before = [one for one in labels if any(one.minute + 60 == later.minute for later in both)]
    fillers = [one for one in labels if one.is_zero and (one.again or one.minute >= DAY)]
    last = [one for one in labels if one.minute >= length and one not in fillers]
    zeros = [all(one.is_zero for one in some) for some in (both, before, last)]
    if both and not by_clock and (not last or zeros == [False, False, True]):
        return [None if one in fillers else one.minute for one in labels]  # numbered from 1 to 23
    if both and not (zeros[0] or (zeros[1] and ends)):
        return None
    fillers += both if zeros[0] else before
    return [None if one in fillers else one.minute - 60 * (one.minute >= change) for one in labels]


def _long_day(labels: list[Label], change: int, step: int) -> list[int | None] | None:
    labels = list(labels)
    for at, one in enumerate(labels[1:-1], 1):
        # An hour 25 that stands between hours 2 and 3 is the repeated one.
        if one.minute == DAY and labels[at - 1].minute == change - 60:
            labels[at] = replace(one, minute=change - 60, again=True)
    if any(one.minute >= DAY for one in labels):
        return None if any(one.again for one in labels) else [one.minute for one in labels]
    elapsed: list[int | None] = [one.minute + 60 * (one.minute >= change) for one in labels]
    # Times that end their intervals repeat one step sooner than the intervals themselves.
    opens = max(change - 60 - step, 0)
    near = [at for at, one in enumerate(labels) if opens <= one.minute < change]
    twice = [at for at in near if labels[at].minute >= change - 60]
    if not twice:
        return elapsed
    if labels[0].minute > labels[-1].minute and labels[near[0]].minute > labels[near[-1]].minute:
        near.reverse()
    for some, first in ((near, opens), (twice, change - 60)):
        if len(some) * step == change + 60 - first:
            for number, at in enumerate(
                sorted(some, key=lambda at: _order(labels, some, at, change))
            ):
                elapsed[at] = first + number * step
            return elapsed
    return None


def _order(labels: list[Label], some: list[int], at: int, change: int) -> tuple[bool, int]:
    """By the label's mark or by its being the second of its kind, and then by the clock."""
    one = labels[at]
    if any(labels[other].again for other in some):
        return one.again, one.minute
    seen = [labels[other].minute for other in some]
    if seen.count(seen[0]) > 1 and seen[0] < change - 60:
        return False, some.index(at)
    return one.minute in seen[: some.index(at)], one.minute
