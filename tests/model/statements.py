"""Rules 9 to 16: a group's statement."""

from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP
from functools import partial
from itertools import groupby
from types import SimpleNamespace as Row

from tests.model.cashout import base, cash_out, every_tier
from tests.model.days import DAY, days, month_of
from tests.model.exact import ONE, TEN_THOUSANDTH, ZERO, Held, Line, four_places
from tests.model.parties import GroupParty
from tests.model.prices import price
from tests.model.quantities import Quantities
from tests.model.statement_charges import own_charges

ROUNDINGS = {"nearest": ROUND_HALF_UP, "up": ROUND_UP, "down": ROUND_DOWN}

_SIDES = {"short": ["short"], "long": ["long"], "both": ["short", "long"]}


class Statements:
    def __init__(self, inputs, usage, supply):
        self.inputs, self.usage, self.supply = inputs, usage, supply

    def statement(self, group, last_day, charged=True):
        """The month up to `last_day`. Raises Held."""
        month_days = days(month_of(last_day), last_day)
        self.supply.check_supplier(group, last_day)
        self.supply.check_statement(group, last_day)
        positions, party = self._positions(group, last_day), GroupParty(self, group, last_day)
        net = party.carried_in = self._carried_in(group, last_day)
        dated, forbidden = [], set()
        for _, run in groupby(positions, lambda day: id(day.terms)):
            run = list(run)
            dated += [(run[-1].day, line) for line in _delivery_imbalance(run)]
        for day in positions:
            priced = partial(
                price, self.inputs.prices, day.terms, month_days=month_days, day=day.day
            )
            orders, lines = party.orders(day.day), []
            forbidden |= {side for order in orders for side in _SIDES[order.direction]}
            net += day.usage_imbalance + day.traded
            quantities = Quantities(day.terms, party)
            if orders:
                lines += _ofo_noncompliance(self._held_to(group, day), orders, priced)
            for code in ("daily_cashout", "running_cashout"):
                if table := day.terms.get(code):
                    judged = self._held_to(group, day) if code == "daily_cashout" else day
                    size = judged.usage_imbalance if code == "daily_cashout" else net
                    cashed, _ = cash_out(code, table, size, [judged], priced, quantities)
                    lines += cashed
                    net += sum(line.quantity for line in cashed)
            dated += [(day.day, line) for line in lines]
            party.balance[day.day] = net
        traded = sum(party.trades(month_days, "buyer")) - sum(party.trades(month_days, "seller"))
        net = party.balance[last_day] = net + traded - sum(day.traded for day in positions)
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
            Quantities(terms, party),
            can_carry=bool(self.supply.meters(group, last_day)),
            within_band=self._system_is_within(table, group.tariff, last_day),
        )
        dated += [(last_day, line) for line in cashed]
        lines = [line for _, line in dated]
        lines += own_charges(self, party, positions, dated) if charged else []
        return Row(lines=lines, positions=positions, carried_out=carried)

    def _positions(self, group, last_day):
        first_day = max(month_of(last_day), self.supply.openings[group.id].first)
        return [self.position(group, day) for day in days(first_day, last_day)]

    def position(self, group, day):
        """Rules 4 and 9."""
        terms = group.tariff.on(day)
        nominations = self.inputs.nominations.get((group.id, day), {})
        deliveries = self.inputs.deliveries.get((group.id, day), {})
        if any(dth and point not in deliveries for point, dth in nominations.items()):
            raise Held("delivery")
        used, spread = ZERO, []
        for meter in self.supply.meters(group, day):
            usage = self.usage[meter.id]
            if day not in usage.by_day:
                raise Held("usage")
            used += usage.by_day[day]
            if day in usage.spread_days:
                spread.append(usage.by_day[day] / 10)
        nominated, delivered = sum(nominations.values(), ZERO), sum(deliveries.values(), ZERO)
        retention = terms["retention"]
        step, rounding = retention.get("step_dth", TEN_THOUSANDTH), retention.get("rounding")
        steps = delivered * retention["percent"] / 100 / step
        retained = min(delivered, step * steps.quantize(ONE, ROUNDINGS[rounding or "nearest"]))
        return Row(
            day=day,
            terms=terms,
            nominated=nominated,
            delivered=delivered,
            retained=retained,
            usage=used / 10,
            spread=spread,
            traded=sum(
                trade.dth * ((trade.buyer == group.id) - (trade.seller == group.id))
                for trade in self.inputs.trades
                if trade.day == day
            ),
            delivery_imbalance=delivered - nominated,
            usage_imbalance=delivered - retained - used / 10,
        )

    def _carried_in(self, group, last_day):
        opening, eve = self.supply.openings[group.id], month_of(last_day) - DAY
        if eve < opening.first:
            return opening.carry
        terms = group.tariff.find(eve) or {}
        tables = [terms[name] for name in ("cashout", "ofo_cashout") if name in terms]
        carries = any(tier.get("carry") for table in tables for tier in every_tier(table))
        if not carries or not self.supply.meters(group, eve):
            return ZERO
        try:
            return self.statement(group, eve, charged=False).carried_out
        except Held:
            raise Held("carry") from None

    def _held_to(self, group, day):
        """The position that daily rules judge: a target can stand in for usage that was spread."""
        usage = day.usage
        if day.spread and day.terms.get("daily_usage") == "target":
            if (group.id, day.day) not in self.inputs.targets:
                raise Held("target")
            usage += self.inputs.targets[group.id, day.day] - sum(day.spread)
        gas = day.delivered - day.retained + day.traded
        changes = {"usage": usage, "usage_imbalance": gas - usage}
        return Row(**vars(day) | changes)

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
            whole = base(tariff.on(last_day)["cashout"], positions)
            if not whole:
                return False
            figure = four_places(sum(day.usage_imbalance for day in positions) * 100 / whole)
        return abs(figure) <= table["system_band_pct"]


def _delivery_imbalance(positions):
    """Rule 10, for days under one version."""
    terms = positions[0].terms.get("delivery_imbalance")
    if not terms:
        return []
    beyond = ZERO
    for day in positions:
        allowed = four_places(day.nominated * terms["tolerance_pct"] / 100)
        beyond += max(ZERO, abs(day.delivery_imbalance) - allowed)
    return [Line("delivery_imbalance", beyond, terms["rate"])]


def _ofo_noncompliance(day, orders, priced):
    """Rule 12."""
    lines, ofo = [], day.terms.get("ofo", {})
    for order in orders:
        wrong_way = max(
            day.usage_imbalance if side == "long" else -day.usage_imbalance
            for side in _SIDES[order.direction]
        )
        side = "long" if day.usage_imbalance > 0 else "short"
        whole = day.usage + day.usage_imbalance * (ofo.get("percent_of") == "net_deliveries")
        beyond = wrong_way - four_places(whole * order.tolerance / 100)
        if beyond > ofo.get("exempt_dth", 0) and ofo.get("only", side) == side:
            choices = ofo.get("stages", {}) if order.stage else ofo
            penalty = choices.get(order.stage or order.kind.removeprefix("ofo_"))
            if penalty is None:
                raise Held("rate")
            penalty = penalty.get(side, penalty)
            if not penalty.get("by_charges"):
                keys = ("plus_price", "or_price")
                index, floor = (priced(penalty[key]) if key in penalty else ZERO for key in keys)
                rate = max(ZERO, floor, penalty["rate"] + index)
                lines.append(Line("ofo_noncompliance", beyond, rate))
    return [max(lines, key=lambda line: line.quantity * line.rate)] if lines else []
