"""Rules 18 and 19: the days on which a change of supply is charged."""

from collections import Counter

from tests.model.days import DAY
from tests.model.supply import LAST_RESORT


def charged_days(charge, supply, usage, meter, days):
    if charge["counts"] == "any_source":
        moves = _changes_of_source(supply, usage, meter, days[0].replace(month=1, day=1), days[-1])
    else:
        moves = _moves_between_suppliers(supply, meter)
    charged, so_far = [], Counter()
    for day in moves:
        year = meter.on(day).since, day.year
        so_far[year] += 1
        if so_far[year] > charge.get("free_per_year", 0) and days[0] <= day <= days[-1]:
            charged.append(day)
    return charged


def _stays(meter, day):
    """A new meter or a new customer had no source the day before."""
    return meter.runs([day - DAY, day], "customer") == [[day - DAY, day]]


def _changes_of_source(supply, usage, meter, day, last_day):
    def seller(day):
        source = supply.source(meter, day, usage)
        return source if isinstance(source, str) else ("supplier", source.supplier(day))

    while day <= last_day:
        group, goes_on = supply.group(meter, day), day > supply.books_open and _stays(meter, day)
        sold = group and group is supply.group(meter, day - DAY)
        if goes_on and not sold and seller(day) not in (seller(day - DAY), LAST_RESORT):
            yield day
        day += DAY


def _moves_between_suppliers(supply, meter):
    for enrollment in sorted(supply.of_meter[meter.id], key=lambda each: each.first):
        day = enrollment.first
        left = supply.group(meter, day - DAY)
        other = left and left is not enrollment.group and _stays(meter, day)
        moved = other and left.supplier(day - DAY) != enrollment.group.supplier(day)
        if moved and not supply.is_fourth_day(left, day):
            yield day
