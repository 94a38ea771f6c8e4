"""Rules 24 to 26: demand."""

from collections import defaultdict

from tests.model.days import MINUTE, add_months, month_of
from tests.model.exact import ZERO, Held, therms


def billing_demand(charge, meter, row, bill):
    by_month, last_day = defaultdict(list), bill.days[-1]
    for interval in meter.intervals:
        day = meter.clock.gas_day(interval.start)
        if day in bill.days or row.since <= day < bill.period[0]:
            by_month[month_of(day)].append(interval)
    intervals, peaks = by_month[month_of(last_day)], _peaks(charge, row)
    window = MINUTE * int(charge["window_minutes"])
    demand = _measured(intervals, window, peaks)
    if demand is None or any(i.end - i.start > window / (peaks or 1) for i in intervals):
        raise Held("intervals")
    for back in range(1, int(charge.get("ratchet_months", 0)) + 1):
        earlier = _measured(by_month[add_months(last_day, -back)], window, peaks) or ZERO
        demand = max(demand, therms(earlier * charge["ratchet_pct"] / 100))
    return demand


def _peaks(charge, row):
    return int(charge.get("fluctuating_peaks", 0)) if row.fluctuating else 0


def _measured(intervals, window, peaks):
    """Therms an hour, or None if a month's intervals cannot give it."""
    runs = [run for first in range(len(intervals)) if (run := _run(intervals, first, window))]
    if not runs:
        return None
    highest = max(runs, key=lambda run: sum(interval.therms for interval in run))
    if not peaks or len(highest) < peaks:
        return therms(sum(interval.therms for interval in highest) * 60 / (window // MINUTE))
    hourly = sorted(i.therms * 60 / ((i.end - i.start) // MINUTE) for i in highest)
    return therms(sum(hourly[-peaks:]) / peaks)


def _run(intervals, first, window):
    """The consecutive intervals from the first that make exactly the window, if any do."""
    run = [intervals[first]]
    for following in range(first + 1, len(intervals)):
        if run[-1].end - run[0].start >= window or intervals[following].start != run[-1].end:
            break
        run.append(intervals[following])
    return run if run[-1].end - run[0].start == window else None
