"""Rules 17 and 24: which gas a meter's bill is for."""

from types import SimpleNamespace as Row

from tests.model.charges import Pricing
from tests.model.days import days, month_of
from tests.model.exact import ZERO, Held
from tests.model.usage import covers


def bill(inputs, supply, usage, meter, last_day):
    """The bill of the month up to `last_day`, or None. Raises Held."""
    in_service = days(max(month_of(last_day), meter.first), min(last_day, meter.last))
    if meter.rate.by_calendar_month:
        for day in set(days(month_of(last_day), last_day)) - set(in_service):
            if any(interval.therms for interval in usage.intervals.get(day, [])):
                raise Held("service")
        period, used = _calendar_month(usage, meter, in_service)
    else:
        period, used = _between_reads(usage, meter, in_service, last_day)
    if period and not meter.first <= period[0] <= period[-1] <= meter.last:
        raise Held("service")
    one_offs, alone = _one_offs(usage, meter, period, last_day), not period
    if alone and not one_offs:
        return None
    if alone:
        period, used = days(min(one_offs)[0], max(one_offs)[0]), ZERO
    supply.check_bill(meter, period, last_day)
    lines = Pricing(inputs, supply, usage, meter, period, used).lines(one_offs, alone)
    return Row(first=period[0], last=period[-1], lines=lines)


def _one_offs(usage, meter, period, last_day):
    """Rule 22: this bill's charges, each with the day of the period that it counts for."""
    found = []
    for day, amount in meter.one_offs:
        if day > meter.last:
            due = month_of(last_day) <= day <= last_day
        elif not period or day > period[-1]:
            due = False
        elif meter.amr or meter.rate.by_calendar_month:
            due = day >= period[0] or month_of(max(day, meter.first)) == month_of(last_day)
        else:
            due = not any(day <= read.last < period[0] for read in usage.reads)
        if due:
            found.append((min(max(day, period[0]), period[-1]) if period else day, amount))
    return found


def _between_reads(usage, meter, in_service, last_day):
    first_day = month_of(last_day)
    if meter.amr and any(d not in usage.by_day and d not in usage.spread_days for d in in_service):
        raise Held("day")
    reads = [read for read in usage.reads if first_day <= read.last <= last_day]
    if not reads:
        return None, None
    period = days(reads[0].first, reads[-1].last)
    if sum((read.last - read.first).days + 1 for read in reads) != len(period):
        raise Held("gap")
    return period, sum(read.therms for read in reads)


def _calendar_month(usage, meter, in_service):
    if not in_service:
        return None, None
    intervals = [interval for day in in_service for interval in usage.intervals.get(day, [])]
    clock = meter.rate.clock
    if not covers(intervals, clock.start(in_service[0]), clock.end(in_service[-1])):
        raise Held("intervals")
    return in_service, sum(interval.therms for interval in intervals)
