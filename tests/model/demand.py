"""Rules 24 to 26: demand."""

from tests.model.days import MINUTE, add_months, month_of
from tests.model.exact import ZERO, Held, therms


def billing_demand(charge, meter, month):
    demand = _measured(charge, meter, month)
    if demand is None:
        raise Held("intervals")
    before = range(1, int(charge.get("ratchet_months", 0)) + 1)
    highest = max(
        (_measured(charge, meter, add_months(month, -n)) or ZERO for n in before), default=0
    )
    return max(demand, therms(highest * charge.get("ratchet_pct", ZERO) / 100))


def _measured(charge, meter, month):
    """Therms an hour, or None if the month's intervals cannot give it."""
    clock, window = meter.rate.clock, MINUTE * int(charge["window_minutes"])
    intervals = [i for i in meter.intervals if month_of(clock.gas_day(i.start)) == month]
    peaks = int(charge.get("fluctuating_peaks", 0)) if meter.fluctuating else 0
    if any(i.end - i.start > window / (peaks or 1) for i in intervals):
        return None
    runs = [run for first in range(len(intervals)) if (run := _run(intervals, first, window))]
    if not runs:
        return None
    highest = max(runs, key=lambda run: sum(interval.therms for interval in run))
    if not peaks:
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
