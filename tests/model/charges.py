"""Rules 17 to 23 and 25: a bill's lines, with a method for each kind of charge."""

from collections import defaultdict
from decimal import Decimal
from functools import partial

from tests.model import curtailment, switching
from tests.model.demand import billing_demand
from tests.model.exact import ONE, ZERO, Held, Line, cents, four_places, six_places, therms
from tests.model.parties import MeterParty
from tests.model.prices import price
from tests.model.quantities import Quantities, charged, percentage

PRICED_BY = ("meter_group", "amr", "base_load", "fluctuating", "tax_exempt")


class Pricing:
    def __init__(self, inputs, supply, usage, meter, bill):
        self.inputs, self.suppliers, self.usage = inputs, supply, usage
        self.meter, self.bill, self.period, self.used = meter, bill, bill.days, bill.used
        self.excesses = curtailment.excesses(inputs.orders, supply, meter, usage, bill.days)
        self.party = MeterParty(inputs, supply, usage, meter, bill.days[0], self.excesses)

    def lines(self):
        lines = []
        stretches = [self.period] if self.bill.alone else self.meter.runs(self.period, *PRICED_BY)
        for stretch in stretches:
            self.row = self.meter.on(stretch[0])
            for terms, days in self.row.rate.runs(stretch):
                self.terms, self.days = terms, days
                lines += self._stretch()
        return lines

    def _stretch(self):
        one_offs = [amount for day, amount in self.bill.one_offs if day in self.days]
        self.above = [Line("one_off", ONE, amount) for amount in one_offs]
        for code, charge in self.terms["charges"].items():
            if not self.bill.alone or charge["kind"] == "percent":
                priced = getattr(self, charge["kind"])(charge)
                self.above += [Line(code, quantity, rate) for quantity, rate in priced]
        return self.above

    def _shared(self, figure, rounded=therms):
        """Rule 32."""
        return rounded(figure * len(self.period) / len(self.bill.period))

    def _weighted(self, quantity, rounded=therms):
        """Rule 23."""
        return rounded(quantity * len(self.days) / len(self.period))

    def _scaled(self, figure):
        """Rule 17, for a long period."""
        long = self.terms.get("long_period")
        if long and len(self.bill.period) > long["over_days"]:
            return figure * len(self.bill.period) / long["standard_days"]
        return figure

    def _sum_of(self, codes):
        return sum((line.amount for line in self.above if line.code in codes), ZERO)

    def fixed(self, charge):
        if "only_if" in charge and not self.row.amr:
            return
        amount = charge.get("amount", charge.get("by_meter_group", {}).get(self.row.meter_group))
        if amount is None:
            raise Held("rate")
        amount = cents(self._scaled(amount)) if charge.get("prorate") else amount
        yield ONE, self._weighted(self._shared(amount, cents), cents)

    def per_therm(self, charge):
        below = ZERO
        for block in charge.get("blocks", [charge]):
            top = self.used
            if "up_to_therms" in block:
                top = min(top, self._shared(therms(self._scaled(block["up_to_therms"]))))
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
        first, last, ends = charge["first"], charge["last"], f"{self.bill.period[-1]:%m-%d}"
        in_season = first <= ends <= last if first <= last else ends >= first or ends <= last
        weather = self.inputs.weather
        if not in_season or self.row.base_load is None or not weather:
            return
        if any(day not in weather for day in self.period):
            raise Held("weather")
        actual = sum(weather[day].actual for day in self.period)
        normal = sum(weather[day].normal for day in self.period)
        if actual:
            heating = max(ZERO, self.used - self.row.base_load * len(self.period))
            adjustment = min(heating, therms(heating * (normal - actual) / actual))
            delivery = self.terms["charges"][charge["priced_as"]]
            yield self._weighted(adjustment), delivery.get("blocks", [delivery])[-1]["rate"]

    def curtailment(self, charge):
        by_order = defaultdict(Decimal)  # and rate
        for order, day, over in self.excesses:
            if self.days[0] <= day <= self.days[-1]:
                index = self._price(charge["plus_price"], day) if "plus_price" in charge else ZERO
                by_order[order, charge["rate"] + six_places(max(ZERO, index) / 10)] += over
        return [(over, rate) for (_, rate), over in by_order.items()]

    def _price(self, name, day):
        return price(self.inputs.prices, self.terms, name, [self.suppliers.through], day)

    def quantity(self, charge):
        """Rule 35."""
        quantities = Quantities(self.terms, self.party)
        if charge.get("each") == "day":
            return charged(charge, quantities, self.days, self._price)
        shared = partial(self._shared, rounded=four_places)
        found = charged(charge, quantities, self.period, self._price, shared)
        return [(self._weighted(size, four_places), rate) for size, rate in found]

    def demand(self, charge):
        demand = billing_demand(charge, self.meter, self.row, self.bill)
        yield self._weighted(self._shared(demand)), charge["rate"]

    def minimum(self, charge):
        least = self._weighted(self._shared(charge["amount"], cents), cents)
        if (lacking := least - self._sum_of(charge["of"])) > 0:
            yield ONE, lacking

    def percent(self, charge):
        rate = percentage(charge, self.party, self.days[-1])
        if not (charge.get("tax") and self.row.tax_exempt) and (
            rate or "percent_term" not in charge
        ):
            yield self._sum_of(charge.get("of", self.terms["charges"])), rate
