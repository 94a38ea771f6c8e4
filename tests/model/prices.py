"""Rule 14: the index, and the prices that a tariff makes from it."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP

from tests.model.days import DAY, days, month_end, month_of
from tests.model.exact import ONE, ZERO, Held, four_places, six_places

ROUNDINGS = {"nearest": ROUND_HALF_UP, "up": ROUND_CEILING, "down": ROUND_FLOOR}


def months_before(day, count):
    """The first of the month that is so many before a day's."""
    for _ in range(int(count)):
        day = month_of(day) - DAY
    return month_of(day)


def index_on(published, gaps, index, day):
    if (index, day) in published:
        return published[index, day]
    steps = {"before": [-DAY], "after": [DAY], "between": [-DAY, DAY]}
    found = []
    for step in steps[gaps.get("fill_from", "before")]:
        near = [(index, day + step * away) for away in range(int(gaps.get("days", 0)) + 1)]
        known = [published[key] for key in near if key in published]
        if not known:
            raise Held("price")
        found.append(known[0])
    return four_places(sum(found) / 2) if len(found) == 2 else found[0]


def _known(find, keys):
    values = []
    for key in keys:
        try:
            values.append(find(key))
        except Held:
            continue
    if not values:
        raise Held("price")
    return values


def price(published, terms, name, month_days, day=None):
    standard = {"take": "mean" if name == "average" else name}
    formula = terms.get("prices", {}).get(name, standard)
    take, day = formula["take"], day or month_days[-1]
    if formula.get("published_only"):
        terms = terms | {"price_gaps": {}}

    def named(part):
        return price(published, terms, part, month_days, day)

    def on(each):
        if "of" in formula:
            return price(published, terms, formula["of"][0], month_days, each)
        return index_on(published, terms.get("price_gaps", {}), formula.get("index", ""), each)

    if take == "constant":
        values = [formula["amount"]]
    elif take.endswith("_of"):
        values = (
            _known(named, formula["of"])[:1] if take == "first_of" else map(named, formula["of"])
        )
    else:
        first = months_before(day, formula.get("months_ago", 0))
        its_days = [day] if take == "day" else days(first, min(month_end(first), month_days[-1]))
        values = _known(on, its_days) if formula.get("published_only") else map(on, its_days)
        values = [next(iter(values))] if take == "first" else values
    values = list(values)
    if take in ("mean", "mean_of"):
        weights = formula.get("weights", [ONE] * len(values))
        value = four_places(sum(v * w for v, w in zip(values, weights, strict=True)) / sum(weights))
    elif take in ("highest", "greater_of", "lowest", "lesser_of"):
        best = sorted(values, reverse=take in ("highest", "greater_of"))[
            : int(formula.get("count", 1))
        ]
        value = four_places(sum(best) / len(best)) if "count" in formula else best[0]
    else:
        value = sum(values)
    value = six_places(value * formula.get("multiplier", ONE)) + formula.get("adder", ZERO)
    if step := formula.get("round_to"):
        return step * (value / step).quantize(ONE, ROUNDINGS[formula.get("rounding", "nearest")])
    return value


def at_percent(index, percent):
    return six_places(index + abs(index) * (percent - 100) / 100)
