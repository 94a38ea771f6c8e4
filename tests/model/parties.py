"""Rule 34: what is measured for a group or a meter."""

from datetime import date
from decimal import Decimal
from functools import cache

from tests.model.days import DAY, days, month_of
from tests.model.exact import ZERO, Held, four_places
from tests.model.orders import binding_ofos

SUMS = {"usage": "usage", "nominations": "nominated", "deliveries": "delivered"}


def contract_term(inputs, party, name, day):
    begun = [row for row in inputs.contract_terms[party, name] if row[0] <= day]
    return max(begun)[1] if begun else None


class GroupParty:
    """`balance` has the running imbalance at the end of each of the month's days so far."""

    def __init__(self, statements, group, last_day):
        self.inputs, self.supply, self.group = statements.inputs, statements.supply, group
        self.since, self.last_day, self.balance = self.supply.openings[group.id].first, last_day, {}
        self.position = cache(lambda day: statements.position(group, day))

    def term(self, name, day, fall_back):
        own = contract_term(self.inputs, self.group.id, name, day)
        if own is not None or not fall_back:
            return own
        theirs = [
            contract_term(self.inputs, m.id, name, day) for m in self.supply.meters(self.group, day)
        ]
        return sum(theirs) if theirs and None not in theirs else None

    def orders(self, day):
        return binding_ofos(self.inputs.orders, self.group, day)

    def trades(self, span, side):
        """The Dth of each. A month's trades count on its last day."""
        return [
            trade.dth
            for trade in self.inputs.trades
            if getattr(trade, side) == self.group.id
            and month_of(trade.month_end) <= self.last_day
            and (trade.day or min(trade.month_end, self.last_day)) in span
        ]

    def measure(self, name, span):
        if name in ("meters", "meters_after"):
            meters = self.supply.meters(self.group, span[-1])
            stay = self.supply.meters(self.group, span[-1] + DAY) if name != "meters" else meters
            return Decimal(len([meter for meter in meters if meter in stay]))
        if name in ("bought", "purchases", "sold", "sales"):
            trades = self.trades(span, "buyer" if name in ("bought", "purchases") else "seller")
            return sum(trades, ZERO) if name in ("bought", "sold") else Decimal(len(trades))
        if name.endswith("_carried_in"):
            return max(ZERO, self.carried_in * (1 if name.startswith("long") else -1))
        if name.endswith("_balance"):
            return max(ZERO, self.balance[span[-1]] * (1 if name == "long_balance" else -1))
        try:
            total = sum(self._of_day(name, self.position(day)) for day in span)
        except Held:
            if span[0] < month_of(self.last_day):
                return None
            raise
        sides = {"imbalance": abs(total), "short": max(ZERO, -total), "long": max(ZERO, total)}
        return sides.get(name, total)

    def _of_day(self, name, day):
        if name in SUMS:
            return getattr(day, SUMS[name])
        if name == "net_deliveries":
            return day.delivered - day.retained
        if name == "target":
            if (self.group.id, day.day) not in self.inputs.targets:
                raise Held("target")
            return self.inputs.targets[self.group.id, day.day]
        if name.endswith("_tolerance"):
            against = [
                o for o in self.orders(day.day) if o.direction in (name.split("_")[0], "both")
            ]
            base = self._of_day(day.terms.get("ofo", {}).get("percent_of", "usage"), day)
            return four_places(base * min((o.tolerance for o in against), default=ZERO) / 100)
        if name == "outside_point_shares":
            outside, nominated = ZERO, self.inputs.nominations.get((self.group.id, day.day), {})
            for point, shares in day.terms["nominations"].get("points", {}).items():
                least = four_places(day.nominated * shares.get("least_pct", 0) / 100)
                most = four_places(day.nominated * shares.get("most_pct", 100) / 100)
                dth = nominated.get(point, ZERO)
                outside += max(ZERO, least - dth) + max(ZERO, dth - most)
            return outside
        return day.usage_imbalance + day.traded


class MeterParty:
    def __init__(self, inputs, supply, usage, meter, first_day, excesses):
        self.inputs, self.supply, self.usage, self.meter = inputs, supply, usage, meter
        self.since = max(meter.on(first_day).since or date.min, meter.first)
        self.first_day, self.excesses = first_day, excesses

    def term(self, name, day, fall_back):
        own = contract_term(self.inputs, self.meter.id, name, day)
        group = own is None and fall_back and self.supply.group(self.meter, day)
        return contract_term(self.inputs, group.id, name, day) if group else own

    def orders(self, day):
        group = self.supply.group(self.meter, day)
        is_open = group and group.tariff.find(day)
        return binding_ofos(self.inputs.orders, group, day) if is_open else []

    def measure(self, name, span):
        if name == "over_limit":
            return sum((over for _, day, over in self.excesses if day in span), ZERO) / 10
        if name != "usage":
            supplied = sum(bool(self.supply.group(self.meter, day)) for day in span)
            return Decimal(supplied if name == "supplier_days" else len(span) - supplied)
        try:
            return self.usage.of(span) / 10
        except Held:
            if span[0] < self.first_day:
                return None
            raise

    def mcf(self, span, dth_per_mcf):
        """Each read's volume is spread evenly over its days, in ten-thousandths."""
        if self.measure("usage", span) is None:
            return None
        total = 0
        for read in self.usage.reads:
            its_days = days(read.first, read.last)
            if inside := [n for n, day in enumerate(its_days) if span[0] <= day <= span[-1]]:
                whole = int(four_places(read.mcf or read.therms / 10 / dth_per_mcf) * 10_000)
                total += whole * (inside[-1] + 1) // len(its_days) - whole * inside[0] // len(
                    its_days
                )
        return Decimal(total) / 10_000
