"""Rules 17 to 23 and 25: a bill's lines, with a method for each kind of charge."""

from collections import defaultdict
from decimal import Decimal

from tests.model import curtailment, switching
from tests.model.demand import billing_demand
from tests.model.exact import ONE, ZERO, Held, Line, cents, therms


class Pricing:
    def __init__(self, inputs, supply, usage, meter, period, used):
        self.inputs, self.suppliers, self.usage = inputs, supply, usage
        self.meter, self.period, self.used = meter, period, used
        self.excesses = curtailment.excesses(inputs.orders, supply, meter, usage, period)

    def lines(self, one_offs, alone):
        lines = []
        for terms, days in self.meter.rate.runs(self.period):
            self.terms, self.days = terms, days
            self.above = [
                Line("one_off", ONE, amount)
                for day, amount in one_offs
                if self.days[0] <= day <= self.days[-1]
            ]
            for code, charge in self.terms["charges"].items():
                if alone and charge["kind"] != "percent":
                    continue
                priced = getattr(self, charge["kind"])(charge)
                self.above += [Line(code, quantity, rate) for quantity, rate in priced]
            lines += self.above
        return lines

    def _weighted(self, quantity, rounded=therms):
        """Rule 23."""
        return rounded(quantity * len(self.days) / len(self.period))

    def _scaled(self, figure):
        """Rule 17, for a long period."""
        long = self.terms.get("long_period")
        if long and len(self.period) > long["over_days"]:
            return figure * len(self.period) / long["standard_days"]
        return figure

    def _sum_of(self, codes):
        return sum((line.amount for line in self.above if line.code in codes), ZERO)

    def fixed(self, charge):
        if "only_if" in charge and not self.meter.amr:
            return
        amount = charge.get("amount", charge.get("by_meter_group", {}).get(self.meter.meter_group))
        if amount is None:
            raise Held("rate")
        amount = cents(self._scaled(amount)) if charge.get("prorate") else amount
        yield ONE, self._weighted(amount, cents)

    def per_therm(self, charge):
        below = ZERO
        for block in charge.get("blocks", [charge]):
            top = self.used
            if "up_to_therms" in block:
                top = min(top, therms(self._scaled(block["up_to_therms"])))
            yield self._weighted(top - below), block["rate"]
            below = top

    def supply(self, charge):
        by_month = defaultdict(Decimal)
        for day in self.days:
            if self.suppliers.source(self.meter, day, self.usage) == charge["source"]:
                if day not in self.usage.by_day:
                    raise Held("weather")
                by_month[f"{day:%Y-%m}" if "monthly" in charge else None] += self.usage.by_day[day]
        for month, used in by_month.items():
            if month and month not in charge["monthly"]:
                raise Held("rate")
            yield used, charge["monthly"][month] if month else charge["rate"]

    def switching(self, charge):
        charged = switching.charged_days(charge, self.suppliers, self.usage, self.meter, self.days)
        yield Decimal(len(charged)), charge["amount"]

    def weather(self, charge):
        """Rule 20."""
        first, last, ends = charge["first"], charge["last"], f"{self.period[-1]:%m-%d}"
        in_season = first <= ends <= last if first <= last else ends >= first or ends <= last
        weather = self.inputs.weather
        if not in_season or self.meter.base_load is None or not weather:
            return
        if any(day not in weather for day in self.period):
            raise Held("weather")
        actual = sum(weather[day].actual for day in self.period)
        normal = sum(weather[day].normal for day in self.period)
        if actual:
            heating = max(ZERO, self.used - self.meter.base_load * len(self.period))
            adjustment = min(heating, therms(heating * (normal - actual) / actual))
            delivery = self.terms["charges"][charge["priced_as"]]
            yield self._weighted(adjustment), delivery.get("blocks", [delivery])[-1]["rate"]

    def curtailment(self, charge):
        by_order = defaultdict(Decimal)
        for order, day, over in self.excesses:
            if self.days[0] <= day <= self.days[-1]:
                by_order[order] += over
        return [(over, charge["rate"]) for over in by_order.values()]

    def demand(self, charge):
        demand = billing_demand(charge, self.meter, self.period[-1])
        yield self._weighted(demand), charge["rate"]

    def minimum(self, charge):
        least = self._weighted(charge["amount"], cents)
        if (lacking := least - self._sum_of(charge["of"])) > 0:
            yield ONE, lacking

    def percent(self, charge):
        if not (charge.get("tax") and self.meter.tax_exempt):
            yield self._sum_of(charge.get("of", self.terms["charges"])), charge["percent"] / 100
