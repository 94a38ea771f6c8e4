"""Whose time a page tells."""

from collections import Counter

from balancing.gasday import GasClock
from balancing.services.core.access import Caller
from balancing.services.core.context import Context
from balancing.services.core.paging import Paging
from balancing.services.records import register


def clock_for(ctx: Context, caller: Caller | None) -> GasClock:
    """That of the caller's first group or meter, or else the commonest among the tariffs."""
    book, first = ctx.book, Paging(1)
    clocks = Counter([one.clock for one in book.tariffs.values()])
    clocks.update(one.clock for one in book.rates.values())
    if caller and len(clocks) > 1:
        if caller.customer:
            for meter in register.list_meters(ctx, caller, first).items:
                if rate := book.rates.get(meter.rate):
                    return rate.clock
        else:
            for group in register.list_groups(ctx, caller, first).items:
                if tariff := book.tariffs.get(group.tariff):
                    return tariff.clock
    return clocks.most_common(1)[0][0]
