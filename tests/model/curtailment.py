"""Rule 21: measured gas over a curtailment's limit."""

from collections import defaultdict

from tests.model.days import HOUR, days
from tests.model.exact import ZERO, therms
from tests.model.orders import enforceable_from


def excesses(orders, supply, meter, usage, period):
    """(order's id, day, therms over) for each day and read that counts."""
    covering = _covering(orders, supply, meter, period)
    reads = [read for read in meter.reads if read.first >= period[0]]
    return _counted(covering, meter, usage, period, reads) if covering else []


def is_unverifiable(orders, supply, meter, usage, period):
    covering = _covering(orders, supply, meter, period)
    return any(not _counted([order], meter, usage, period, meter.reads) for order in covering)


def _covering(orders, supply, meter, period):
    clock, covering = meter.clock, []
    first, last = max(period[0], meter.first), min(period[-1], meter.last)
    for order in orders:
        if order.kind != "curtailment" or not _covers(order, supply, meter):
            continue
        if max(enforceable_from(order), clock.start(first)) < min(order.ends, clock.end(last)):
            covering.append(order)
    return covering


def _covers(order, supply, meter):
    if order.meter:
        return order.meter == meter.id
    day = order.tariff.clock.gas_day(order.starts)
    if order.group:
        group = supply.group(meter, day)
        return group is not None and group.id == order.group
    return order.tariff.id == meter.on(day).rate.tariff


def _counted(orders, meter, usage, period, reads):
    found = []
    for day in period:
        if day in usage.intervals:
            found += _by_hours(orders, meter.clock, day, usage.intervals[day])
    for read in reads:
        its_days = days(read.first, read.last)
        if period[0] <= read.last <= period[-1] and not any(d in usage.intervals for d in its_days):
            found += _by_read(orders, meter.clock, read)
    return found


def _within(orders, start, end):
    return [order for order in orders if enforceable_from(order) <= start and end <= order.ends]


def _clock_hours(hours, intervals):
    """(start, hours, therms measured in it); an interval of several whole hours stays one piece."""
    start = hours[0]
    while start <= hours[-1]:
        ends = [i.end for i in intervals if i.start == start and not (i.end - start) % HOUR]
        end = ends[0] if ends else start + HOUR
        yield (
            start,
            (end - start) // HOUR,
            [i.therms for i in intervals if start <= i.start and i.end <= end],
        )
        start = end


def _by_hours(orders, clock, day, intervals):
    hours = clock.hours(day)
    counted, measured = defaultdict(list), set()
    for start, length, gas in _clock_hours(hours, intervals):
        if within := _within(orders, start, start + HOUR * length):
            tightest = min(within, key=lambda o: o.limit * (len(hours) if o.per == "hour" else 1))
            counted[tightest.id].append((length, sum(gas)))
            if gas:
                measured.add(tightest.id)
    for order in orders:
        if order.id not in measured:
            continue
        if order.per == "hour":
            over = sum(max(ZERO, used - order.limit * length) for length, used in counted[order.id])
        else:
            length, used = map(sum, zip(*counted[order.id], strict=True))
            over = max(ZERO, used - therms(order.limit * length / len(hours)))
        yield order.id, day, over


def _by_read(orders, clock, read):
    start, end = clock.start(read.first), clock.end(read.last)
    length = {"hour": (end - start) // HOUR, "day": len(days(read.first, read.last))}
    if within := _within(orders, start, end):
        order = min(within, key=lambda order: order.limit * length[order.per])
        yield order.id, read.last, max(ZERO, read.therms - order.limit * length[order.per])
