"""Rule 14: the index, and the prices that a tariff makes from it."""

from tests.model.days import DAY
from tests.model.exact import ONE, ZERO, Held, four_places, six_places


def index_on(published, terms, index, day):
    gaps = terms["price_gaps"]
    step = DAY if gaps.get("fill_from") == "after" else -DAY
    for distance in range(int(gaps["days"]) + 1):
        if (index, day + step * distance) in published:
            return published[index, day + step * distance]
    raise Held("price")


def price(published, terms, name, month_days, day=None):
    standard = {"take": "mean" if name == "average" else name}
    formula = terms.get("prices", {}).get(name, standard)
    take, index = formula["take"], formula.get("index", "")
    if "of" in formula:
        values = [price(published, terms, part, month_days, day) for part in formula["of"]]
    else:
        its_days = [day] if take == "day" else month_days
        values = [index_on(published, terms, index, each) for each in its_days]
    if take in ("mean", "mean_of"):
        value = four_places(sum(values) / len(values))
    else:
        value = min(values) if take in ("lowest", "lesser_of") else max(values)
    return six_places(value * formula.get("multiplier", ONE)) + formula.get("adder", ZERO)
