"""Rules 17 and 24: which gas a meter's bill is for."""

from types import SimpleNamespace as Row

from tests.model.charges import Pricing
from tests.model.days import days, month_of
from tests.model.exact import Held
from tests.model.usage import covers


def bill(inputs, supply, usage, meter, last_day):
    """The bill of the month up to `last_day`, or None. Raises Held."""
    in_service = days(max(month_of(last_day), meter.first), min(last_day, meter.last))
    if meter.rate.by_calendar_month:
        period, used = _calendar_month(usage, meter, in_service)
    else:
        period, used = _between_reads(usage, meter, in_service, last_day)
    if not period:
        return None
    lines = Pricing(inputs, supply, usage, meter, period, used).lines()
    return Row(first=period[0], last=period[-1], lines=lines)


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
