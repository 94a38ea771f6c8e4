"""Rule 21: measured gas over a curtailment's limit."""

from collections import defaultdict
from decimal import Decimal

from tests.model.days import HOUR, days
from tests.model.exact import ZERO, therms
from tests.model.orders import enforceable_from


def covering_orders(orders, supply, meter, period):
    """The curtailments that cover the meter at some time in its period, each with its start."""
    clock, covering = meter.rate.clock, []
    for order in orders:
        if order.kind != "curtailment":
            continue
        if order.meter:
            covered = order.meter == meter.id
        elif order.group:
            group = supply.group(meter, order.tariff.clock.gas_day(order.starts))
            covered = group is not None and group.id == order.group
        else:
            covered = order.tariff.id == meter.rate.tariff
        if covered:
            begins = enforceable_from(order)
            if max(begins, clock.start(period[0])) < min(order.ends, clock.end(period[-1])):
                covering.append((order, begins))
    return covering


def excesses(covering, meter, usage, period):
    """(order's id, day, therms over) for all that counts, even where nothing is over."""
    found = []
    if not covering:
        return found
    for day in period:
        if day in usage.intervals:
            found += _by_hours(covering, meter.rate.clock, day, usage.intervals[day])
    for read in meter.reads:
        its_days = days(read.first, read.last)
        if period[0] <= read.last <= period[-1] and not any(d in usage.intervals for d in its_days):
            found += _by_read(covering, meter.rate.clock, read)
    return found


def _within(covering, start, end):
    return [order for order, begins in covering if begins <= start and end <= order.ends]


def _by_hours(covering, clock, day, intervals):
    hours = clock.hours(day)
    counted = defaultdict(list)
    for hour in hours:
        if orders := _within(covering, hour, hour + HOUR):
            tightest = min(orders, key=lambda o: o.limit * (len(hours) if o.per == "hour" else 1))
            gas = sum(i.therms for i in intervals if hour <= i.start and i.end <= hour + HOUR)
            counted[tightest.id].append(gas)
    for order, _ in covering:
        if gas := counted.get(order.id):
            if order.per == "hour":
                over = sum(max(ZERO, used - order.limit) for used in gas)
            else:
                over = max(ZERO, sum(gas) - therms(order.limit * len(gas) / len(hours)))
            yield order.id, day, Decimal(over)


def _by_read(covering, clock, read):
    start, end = clock.start(read.first), clock.end(read.last)
    length = {"hour": (end - start) // HOUR, "day": len(days(read.first, read.last))}
    if orders := _within(covering, start, end):
        order = min(orders, key=lambda order: order.limit * length[order.per])
        yield order.id, read.last, max(ZERO, read.therms - order.limit * length[order.per])
