"""Rules 2 and 3: what a meter used on each day."""

from collections import defaultdict
from functools import cached_property

from tests.model.days import days, month_end
from tests.model.exact import THOUSANDTH, ZERO, Held
from tests.model.inputs import Read


class Usage:
    def __init__(self, meter, weather):
        self.meter, self.weather = meter, weather
        self.intervals = defaultdict(list)  # by gas day
        for interval in meter.intervals:
            self.intervals[meter.clock.gas_day(interval.start)].append(interval)
        self.reads = sorted(meter.reads + self._stand_ins())
        self.by_day, self.spread_days = {}, set()
        for read in self.reads:
            if read.first == read.last:
                self.by_day[read.first] = read.therms
            else:
                self.by_day |= self._spread(read)
                self.spread_days.update(days(read.first, read.last))

    def _stand_ins(self):
        clock = self.meter.clock
        return [
            Read(day, day, sum(interval.therms for interval in intervals))
            for day, intervals in self.intervals.items()
            if covers(intervals, clock.start(day), clock.end(day))
            and not any(read.first <= day <= read.last for read in self.meter.reads)
        ]

    def _spread(self, read):
        weights = self._weights(read)
        if weights is None:
            return {}
        whole, total = int(read.therms * 1000), sum(weights)
        shares, weight_so_far, given = {}, 0, 0
        for day, weight in zip(days(read.first, read.last), weights, strict=True):
            weight_so_far += weight
            due = whole * weight_so_far // total
            shares[day], given = (due - given) * THOUSANDTH, due
        return shares

    def _weights(self, read):
        its_days = days(read.first, read.last)
        by_weather = (self.meter.on(read.first).rate.find(read.last) or {}).get(
            "spread_by_degree_days"
        )
        if not by_weather:
            return [1] * len(its_days)
        if any(day not in self.weather for day in its_days):
            return None
        return [self.weather[day].actual + by_weather["base"] for day in its_days]

    def of(self, its_days):
        """The therms of some consecutive days. Raises Held."""
        total, known = ZERO, 0
        for read in self.reads:
            shared = days(max(read.first, its_days[0]), min(read.last, its_days[-1]))
            known += len(shared)
            if shared == days(read.first, read.last):
                total += read.therms
            elif any(day not in self.by_day for day in shared):
                raise Held("weather")
            else:
                total += sum(self.by_day[day] for day in shared)
        if known < len(its_days):
            raise Held("gap")
        return total

    @cached_property
    def periods(self):
        """Rule 17: the first and last day of each month's bill."""
        periods = {}
        for read in self.reads:
            month = month_end(read.last)
            periods[month] = (periods.get(month, read)[0], read.last)
        return list(periods.values())


def covers(intervals, start, end):
    """Whether intervals, in order, run from start to end with no gap."""
    for interval in intervals:
        if interval.start != start:
            return False
        start = interval.end
    return start == end
