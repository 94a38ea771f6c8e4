"""Rules 17, 22, 24 and 32: which gas and which charges a meter's bills are for."""

from collections import defaultdict
from types import SimpleNamespace as Row

from tests.model.charges import Pricing
from tests.model.days import days, month_of
from tests.model.exact import ZERO, Held
from tests.model.usage import covers


def bills(inputs, supply, usage, meter, last_day):
    """The bills of the month up to `last_day`. Raises Held."""
    month = days(month_of(last_day), last_day)
    period = (_calendar_month if meter.by_calendar_month else _between_reads)(usage, meter, month)
    parts = [
        Row(days=part, period=period, used=_used(usage, meter, part), one_offs=[], alone=False)
        for part in meter.runs(period, "customer", "rate")
    ]
    _check_service(usage, meter, month, period, parts)
    parts += _place_one_offs(usage, meter, parts, last_day)
    for part in parts:
        supply.check_bill(meter, part.days, last_day)
        part.lines = Pricing(inputs, supply, usage, meter, part).lines()
    return parts


def _between_reads(usage, meter, month):
    daily = [day for day in month if meter.serves(day) and meter.on(day).amr]
    if any(day not in usage.by_day and day not in usage.spread_days for day in daily):
        raise Held("day")
    reads = [read for read in usage.reads if month[0] <= read.last <= month[-1]]
    return days(reads[0].first, reads[-1].last) if reads else []


def _calendar_month(usage, meter, month):
    in_service = list(filter(meter.serves, month))
    return days(in_service[0], in_service[-1]) if in_service else []


def _used(usage, meter, part):
    if not meter.by_calendar_month:
        return usage.of(part)
    intervals = [interval for day in part for interval in usage.intervals.get(day, [])]
    if not covers(intervals, meter.clock.start(part[0]), meter.clock.end(part[-1])):
        raise Held("intervals")
    return sum(interval.therms for interval in intervals)


def _check_service(usage, meter, month, period, parts):
    if meter.by_calendar_month:
        period = [d for d in month if any(i.therms for i in usage.intervals.get(d, []))]
        has_gas = True
    else:
        has_gas = any(read.therms for read in usage.reads if read.last in month)
    if period and period[0] < meter.first:
        raise Held("service")
    if period and not meter.serves(period[-1]):
        moved_out = meter.dated_from <= period[-1]
        if not moved_out or (has_gas and not parts):
            raise Held("service")


def _place_one_offs(usage, meter, parts, last_day):
    """Puts each charge on a day of its customer's bills, and gives the bills of those with none."""
    alone = defaultdict(list)
    for day, amount in meter.one_offs:
        row = meter.on(day)
        theirs = [d for part in parts for d in part.days if meter.on(d).since == row.since]
        if day > row.last:
            due = month_of(last_day) <= day <= last_day
        elif not theirs or day > theirs[-1]:
            due = False
        elif row.amr or meter.by_calendar_month:
            due = day >= theirs[0] or month_of(max(day, row.first)) == month_of(last_day)
        else:
            due = not any(day <= read.last < month_of(last_day) for read in usage.reads)
        if due and theirs:
            counts_for = max([d for d in theirs if d <= day] or theirs[:1])
            next(p for p in parts if counts_for in p.days).one_offs.append((counts_for, amount))
        elif due:
            alone[row.since].append((day, amount))
    own = [(days(min(charges)[0], max(charges)[0]), charges) for charges in alone.values()]
    return [Row(days=d, period=d, used=ZERO, one_offs=charges, alone=True) for d, charges in own]
