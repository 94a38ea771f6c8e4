"""Rules 9 to 16: a group's statement."""

from collections import defaultdict
from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP, Decimal
from functools import partial
from types import SimpleNamespace as Row

from tests.model.cashout import cash_out
from tests.model.days import DAY, days, month_of
from tests.model.exact import ONE, TEN_THOUSANDTH, ZERO, Held, Line, four_places
from tests.model.orders import binding_ofos
from tests.model.prices import price

ROUNDINGS = {"nearest": ROUND_HALF_UP, "up": ROUND_UP, "down": ROUND_DOWN}


class Statements:
    def __init__(self, inputs, usage, supply):
        self.inputs, self.usage, self.supply = inputs, usage, supply

    def statement(self, group, last_day):
        """The month up to `last_day`. Raises Held."""
        month_days = days(month_of(last_day), last_day)
        positions = self._positions(group, last_day)
        net = self._carried_in(group, last_day) + self.inputs.traded[group.id, month_days[0]]
        lines, forbidden = self._delivery_imbalance(positions), set()
        for day in positions:
            priced = partial(
                price, self.inputs.prices, day.terms, month_days=month_days, day=day.day
            )
            orders = binding_ofos(self.inputs.orders, group, day.day)
            forbidden |= {order.direction for order in orders}
            lines += self._ofo_noncompliance(group, day, orders, priced)
            left = day.usage_imbalance
            if table := day.terms.get("daily_cashout"):
                cashed, left = cash_out("daily_cashout", table, left, [day], priced)
                lines += cashed
            net += left
        terms = group.tariff.on(last_day)
        code, table = "cashout", terms["cashout"]
        if forbidden and "ofo_cashout" in terms:
            code = "ofo_cashout"
            if ("long" if net > 0 else "short") in forbidden:
                table = terms["ofo_cashout"]
        cashed, carried = cash_out(
            code,
            table,
            net,
            positions,
            partial(price, self.inputs.prices, terms, month_days=month_days),
            can_carry=bool(self.supply.meters(group, last_day)),
            within_band=bool(net) and self._system_is_within(table, group.tariff, last_day),
        )
        return Row(lines=lines + cashed, positions=positions, carried_out=carried)

    def _positions(self, group, last_day):
        first_day = max(month_of(last_day), self.supply.openings[group.id].first)
        return [self._position(group, day) for day in days(first_day, last_day)]

    def _position(self, group, day):
        """Rules 4 and 9."""
        terms = group.tariff.on(day)
        nominations = self.inputs.nominations.get((group.id, day), {})
        deliveries = self.inputs.deliveries.get((group.id, day), {})
        if any(dth and point not in deliveries for point, dth in nominations.items()):
            raise Held("delivery")
        used = spread = ZERO
        for meter in self.supply.meters(group, day):
            usage = self.usage[meter.id]
            if day not in usage.by_day:
                raise Held("usage")
            used += usage.by_day[day]
            if day in usage.spread_days:
                spread += usage.by_day[day]
        nominated, delivered = sum(nominations.values(), ZERO), sum(deliveries.values(), ZERO)
        retention = terms["retention"]
        step, rounding = retention.get("step_dth", TEN_THOUSANDTH), retention.get("rounding")
        steps = delivered * retention["percent"] / 100 / step
        retained = step * steps.quantize(ONE, ROUNDINGS[rounding or "nearest"])
        return Row(
            day=day,
            terms=terms,
            nominated=nominated,
            delivered=delivered,
            retained=retained,
            usage=used / 10,
            spread=spread / 10,
            delivery_imbalance=delivered - nominated,
            usage_imbalance=delivered - retained - used / 10,
        )

    def _carried_in(self, group, last_day):
        opening, eve = self.supply.openings[group.id], month_of(last_day) - DAY
        if eve < opening.first:
            return opening.carry
        terms = group.tariff.find(eve) or {}
        tables = [terms[name] for name in ("cashout", "ofo_cashout") if name in terms]
        if not any(tier.get("carry") for table in tables for tier in table["tiers"]):
            return ZERO
        try:
            return self.statement(group, eve).carried_out
        except Held:
            raise Held("carry") from None

    def _delivery_imbalance(self, positions):
        """Rule 10."""
        by_rate = defaultdict(Decimal)
        for day in positions:
            if terms := day.terms.get("delivery_imbalance"):
                allowed = four_places(day.nominated * terms["tolerance_pct"] / 100)
                by_rate[terms["rate"]] += max(ZERO, abs(day.delivery_imbalance) - allowed)
        return [Line("delivery_imbalance", dth, rate) for rate, dth in by_rate.items()]

    def _ofo_noncompliance(self, group, day, orders, priced):
        """Rule 12."""
        usage, lines, ofo = day.usage, [], day.terms.get("ofo", {})
        if orders and day.spread and day.terms.get("daily_usage") == "target":
            if (group.id, day.day) not in self.inputs.targets:
                raise Held("target")
            usage += self.inputs.targets[group.id, day.day] - day.spread
        long = day.delivered - day.retained - usage
        for order in orders:
            allowed = four_places(usage * order.tolerance / 100)
            beyond = (long if order.direction == "long" else -long) - allowed
            if beyond > ofo.get("exempt_dth", 0):
                choices = ofo.get("stages", {}) if order.stage else ofo
                penalty = choices.get(order.stage or order.kind.removeprefix("ofo_"))
                if penalty is None:
                    raise Held("rate")
                extra = priced(penalty["plus_price"]) if "plus_price" in penalty else ZERO
                lines.append(Line("ofo_noncompliance", beyond, penalty["rate"] + extra))
        return [max(lines, key=lambda line: line.amount)] if lines else []

    def _system_is_within(self, table, tariff, last_day):
        if "system_band_pct" not in table:
            return False
        figure = self.inputs.system.get((tariff.id, month_of(last_day)))
        if figure is None:
            groups = [
                g for g in self.inputs.groups.values() if g.tariff is tariff and not g.external
            ]
            try:
                positions = [day for group in groups for day in self._positions(group, last_day)]
            except Held:
                raise Held("system") from None
            usage = sum(day.usage for day in positions)
            if not usage:
                return False
            figure = four_places(sum(day.usage_imbalance for day in positions) * 100 / usage)
        return abs(figure) <= table["system_band_pct"]
