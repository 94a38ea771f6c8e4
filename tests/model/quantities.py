"""Rules 34 and 35: quantities and conditions for one party, and a charge on them."""

import operator
from collections import defaultdict
from decimal import Decimal
from itertools import groupby

from tests.model.days import DAY, days, month_of
from tests.model.exact import ONE, ZERO, Held, four_places, six_places
from tests.model.prices import ROUNDINGS, at_percent, months_before

COUNTS = {"days", "once", "supplier_days", "company_days", "degree_days"}
COUNTS |= {"purchases", "sales", "meters", "meters_after"}
TESTS = {"over": operator.gt, "at_least": operator.ge, "under": operator.lt, "at_most": operator.le}


def slices(size, ends, whole=False, upper_owns=False, pick=None):
    """(band's number, its part of the size). An end of None is open."""
    cut, below, pick = [], ZERO, size if pick is None else pick
    for number, end in enumerate([*ends, None]):
        end = end if end is None else max(end, below)
        if whole and (end is None or (pick < end if upper_owns else pick <= end)):
            return [(number, size)] if size else []
        if not whole and size > below and end != below:
            cut.append((number, (size if end is None else min(size, end)) - below))
        if end is None:
            break
        below = end
    return cut


class Quantities:
    """`party` has measure(name, days), mcf(days, factor), term(name, day), orders(day), since."""

    def __init__(self, terms, party, unit="dth"):
        self.terms, self.party, self.unit = terms, party, unit
        self.named = terms.get("quantities", {})

    def within(self, unit):
        return Quantities(self.terms, self.party, unit or self.unit)

    def size(self, unit):
        heat = self.terms["dth_per_mcf"] if unit in ("mcf", "ccf") else ONE
        return heat / 10 if unit in ("therm", "ccf") else heat

    def convert(self, value, unit):
        return value and four_places(value * self.size(unit) / self.size(self.unit))

    def is_gas(self, name):
        if name not in self.named:
            return name not in COUNTS
        return "unit" in self.named[name] or any(map(self.is_gas, self.named[name].get("of", [])))

    def accrues(self, name):
        if name not in self.named:
            return name != "once"
        quantity = self.named[name]
        if "last_days" in quantity or "last_months" in quantity:
            return False
        take = quantity.get("take", "term")
        return take == "total" or (take.endswith("_of") and any(map(self.accrues, quantity["of"])))

    def value(self, name, span):
        if name not in self.named:
            return self._measure(name, span)
        quantity = self.named[name]
        given = self.party.term(name, span[-1], "otherwise" in quantity)
        if given is None:
            own = self.within(quantity.get("unit"))
            found = own._worked_out(quantity, span)
            if found is not None:
                found = four_places(found * quantity.get("percent", 100) / 100)
                if step := quantity.get("round_to"):
                    way = ROUNDINGS[quantity.get("rounding", "nearest")]
                    found = step * (found / step).quantize(ONE, way)
                return self.convert(found, own.unit)
            given = quantity.get("amount")
        if given is None:
            is_needed = "take" not in quantity or {"last_days", "last_months"} & quantity.keys()
            if is_needed and quantity.get("if_missing") != "warn":
                raise Held("term")
            return None
        given = four_places(given)
        return self.convert(given, quantity.get("unit", "dth")) if self.is_gas(name) else given

    def _measure(self, name, span):
        if name in ("days", "once"):
            return Decimal(len(span) if name == "days" else 1)
        if name == "degree_days":
            if any(day not in self.party.inputs.weather for day in span):
                raise Held("weather")
            return sum(self.party.inputs.weather[day].actual for day in span)
        if name == "usage" and self.unit in ("mcf", "ccf") and hasattr(self.party, "mcf"):
            return self.convert(self.party.mcf(span, self.terms["dth_per_mcf"]), "mcf")
        found = self.party.measure(name, span)
        return self.convert(found, "dth") if self.is_gas(name) else found

    def _worked_out(self, quantity, span):
        take = quantity.get("take", "term")
        if take == "term":
            return None
        if not take.endswith("_of"):
            return self._over_time(take, quantity, span)
        if not self.hold(quantity.get("when", []), span):
            return ZERO
        first, *rest = parts = [self.value(name, span) for name in quantity["of"]]
        if take in ("greater_of", "lesser_of"):
            known = [part for part in parts if part is not None]
            return (max if take == "greater_of" else min)(known, default=None)
        if None in parts:
            return None
        if take == "product_of":
            for factor in rest:
                first = four_places(first * factor)
            return first
        left = first - sum(rest)
        return {"sum_of": sum(parts), "excess_of": max(ZERO, left), "gap_of": abs(left)}[take]

    def _over_time(self, take, quantity, span):
        start, end = span[0], span[-1]
        if "renews_in" in quantity:
            end = month_of(end)
            while end.month != quantity["renews_in"]:
                end = months_before(end, 1)
            end -= DAY
        elif quantity.get("months_ago"):
            end = months_before(end, quantity["months_ago"] - 1) - DAY
        if "last_months" in quantity:
            start = months_before(end, quantity["last_months"] - 1)
        elif "last_days" in quantity:
            start = end - DAY * int(quantity["last_days"] - 1)
        window = days(max(start, self.party.since), end)
        window = [day for day in window if day.month in quantity.get("in_months", range(13))]
        by = month_of if quantity.get("each") == "month" else None
        pieces = (list(piece) for _, piece in groupby(window, by))
        counted = (piece for piece in pieces if self.hold(quantity.get("when", []), piece))
        values = [v for piece in counted if (v := self.value(quantity["of"][0], piece)) is not None]
        if not values:
            has_window = {"last_days", "last_months"} & quantity.keys()
            return None if has_window and take != "total" else ZERO
        mean = four_places(sum(values) / len(values))
        return {"total": sum(values), "highest": max(values), "lowest": min(values), "mean": mean}[
            take
        ]

    def hold(self, conditions, span):
        return all(self._holds(condition, span) for condition in conditions)

    def _holds(self, condition, span):
        if wanted := condition.get("order"):
            found = any(
                (wanted in ("any", "none") or order.direction in (wanted, "both"))
                and condition.get("stage", order.stage) == order.stage
                for day in span
                for order in self.party.orders(day)
            )
            return found != (wanted == "none")
        own = self.within(self.named.get(condition["quantity"], {}).get("unit"))
        value = own.value(condition["quantity"], span)
        base = own.value(condition["percent_of"], span) if "percent_of" in condition else 100
        limits = [(test, condition[key]) for key, test in TESTS.items() if key in condition]
        return None not in (value, base) and all(
            test(value, four_places(base * limit / 100)) for test, limit in limits
        )

    def end(self, band, base, span):
        if "up_to_pct" in band:
            return None if base is None else four_places(base * band["up_to_pct"] / 100)
        return self.value(band["up_to_quantity"], span)


def charged(charge, quantities, span, priced, shared=lambda figure: figure):
    """(quantity, rate) for each band and rate. `shared` gives a bill's part of its period."""
    unit = charge.get("unit")
    own = quantities.within(unit if unit in ("therm", "mcf", "ccf") else "dth")
    daily, bands, found = (
        charge.get("each") == "day",
        charge.get("bands", [charge]),
        defaultdict(Decimal),
    )
    part = (lambda figure: figure) if daily else shared
    for piece in [[day] for day in span] if daily else [span]:
        size = own.hold(charge.get("when", []), piece) and own.value(charge["quantity"], piece)
        if not size or size < 0:
            continue
        chooser = charge.get("chosen_by", charge["quantity"])
        base = own.value(charge["percent_of"], piece) if "percent_of" in charge else None
        ends = [
            (part(b["up_to"]) if own.accrues(chooser) else b["up_to"])
            if "up_to" in b
            else own.end(b, base, piece)
            for b in bands[:-1]
        ]
        whole = charge.get("apply") == "to_whole" or "chosen_by" in charge
        upper_owns = charge.get("bound_in") == "upper"
        for number, cut in slices(size, ends, whole, upper_owns, own.value(chooser, piece)):
            if rate := _rate(bands[number], own, piece[-1], priced):
                found[number, rate] += cut if own.accrues(charge["quantity"]) else part(cut)
    return [(quantity, rate) for (_, rate), quantity in found.items()]


def _rate(band, quantities, day, priced):
    rate = quantities.party.term(band.get("rate_term"), day, False)
    if rate is None and "rate_term" in band and "rate" not in band:
        raise Held("term")
    rate = band.get("rate", ZERO) if rate is None else rate
    if "price" in band:
        index = at_percent(priced(band["price"], day=day), band.get("price_pct", 100))
        rate += six_places(index * quantities.size(quantities.unit))
    return max(rate, band.get("least_rate", rate))


def percentage(charge, party, day):
    """The rate of a percentage line."""
    agreed = party.term(charge.get("percent_term"), day, False)
    percent = charge.get("percent", ZERO) if agreed is None else four_places(agreed)
    return percent / (-100 if charge.get("credit") else 100)
