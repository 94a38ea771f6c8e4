"""Rules 22, 27, 35 and 37: a tariff's own charges on a statement."""

from collections import defaultdict
from decimal import Decimal
from functools import partial
from itertools import groupby

from tests.model.days import days, month_of
from tests.model.exact import ONE, ZERO, Held, Line
from tests.model.parties import GroupParty
from tests.model.prices import price
from tests.model.quantities import Quantities, charged, percentage


def own_charges(statements, party, positions, dated):
    """`dated` has the lines so far, as (last day, line). Gives the new ones."""
    inputs, span, so_far = statements.inputs, [day.day for day in positions], len(dated)
    dated = dated + [
        (day, Line("one_off", ONE, amount))
        for day, amount in inputs.group_charges[party.group.id]
        if day in span
    ]
    for _, run in groupby(positions, lambda day: id(day.terms)):
        run = list(run)
        terms, own = run[0].terms, [day.day for day in run]
        quantities = Quantities(terms, party)
        priced = partial(price, inputs.prices, terms, month_days=span)
        for code, charge in terms.get("charges", {}).items():
            if charge.get("each") == "day":
                dated += [
                    (_last_charged(charge, quantities, own, priced, rate), Line(code, size, rate))
                    for size, rate in charged(charge, quantities, own, priced)
                ]
            elif run[-1] is not positions[-1]:
                continue
            elif charge["kind"] == "quantity":
                dated += [
                    (span[-1], Line(code, *p)) for p in charged(charge, quantities, span, priced)
                ]
            elif charge["kind"] == "cost":
                dated += list(_costs(statements, party, terms, code, dated))
            else:
                rate = percentage(charge, party, span[-1])
                dated += [(span[-1], Line(code, _taxed(charge, dated), rate))] * bool(rate)
    return [line for _, line in dated[so_far:]]


def _last_charged(charge, quantities, span, priced, rate):
    return max(d for d in span if rate in [r for _, r in charged(charge, quantities, [d], priced)])


def _taxed(charge, dated):
    total = ZERO
    for _, line in dated:
        side = "short" if line.quantity > 0 else "long"
        is_named = line.code in charge["of"] if "of" in charge else line.code != "one_off"
        if is_named and not (
            line.code.endswith("cashout") and charge.get("direction", side) != side
        ):
            total += line.amount
    return total


def _costs(statements, party, terms, code, dated):
    charge, group, shares, ends = terms["charges"][code], party.group, defaultdict(Decimal), {}
    for cost in statements.inputs.costs:
        is_due = month_of(party.last_day) <= cost.last <= party.last_day
        if is_due and (cost.tariff, cost.name) == (group.tariff.id, charge["cost"]):
            own = cost.amount * (cost.group == group.id)
            if share := own if cost.group else _share(statements, party, terms, charge, cost):
                shares[cost.first] += share
                ends[cost.first] = max(cost.last, ends.get(cost.first, cost.last))
    for first, share in shares.items():
        less = [
            line.amount
            for day, line in dated
            if line.code in charge.get("less", []) and first <= day <= ends[first]
        ]
        if due := max(ZERO, share - sum(less)) if less else share:
            yield ends[first], Line(code, ONE, due)


def _share(statements, party, terms, charge, cost):
    weights, leaning = {}, cost.direction or "imbalance"
    for group in statements.inputs.groups.values():
        if group.tariff is party.group.tariff and not group.external:
            other = GroupParty(statements, group, party.last_day)
            if span := days(max(cost.first, other.since), cost.last):
                quantities = Quantities(terms, other)
                counts = not cost.direction or quantities.value(leaning, span)
                weights[group.id] = quantities.value(charge.get("shared_by", leaning), span) * bool(
                    counts
                )
    if None in weights.values():
        raise Held("cost")
    if not (total := sum(weights.values())):
        return ZERO
    cents = abs(cost.amount) * 100
    parts = {name: divmod(cents * weight, total) for name, weight in weights.items()}
    odd = int(cents - sum(whole for whole, _ in parts.values()))
    lucky = sorted(parts, key=lambda name: (-parts[name][1], name))[:odd]
    own = parts.get(party.group.id, [ZERO])[0] + (party.group.id in lucky)
    return (own / 100).copy_sign(cost.amount)
