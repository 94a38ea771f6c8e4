"""Rule 15: cutting an imbalance into tiers, and pricing them."""

from tests.model.exact import ZERO, Line
from tests.model.prices import at_percent
from tests.model.quantities import slices

COLUMNS = {"usage": "usage", "deliveries": "delivered", "nominations": "nominated"}


def base(table, positions):
    """What the system's imbalance, and mostly the tiers' bounds, are percentages of."""
    return sum(getattr(day, COLUMNS.get(table.get("percent_of"), "usage")) for day in positions)


def every_tier(table):
    lists = ("tiers", "short_tiers", "long_tiers")
    return [
        t for each in (table, *table.get("instead", [])) for k in lists for t in each.get(k, [])
    ]


def cash_out(code, table, net, positions, price, quantities, *, can_carry=True, within_band=False):
    """The lines for a net imbalance (long is positive), and what is carried."""
    if not net:
        return [], ZERO
    side, sign = ("long", -1) if net > 0 else ("short", 1)
    span = [day.day for day in positions]
    for choice in (*table.get("instead", []), table):
        tiers = choice.get(f"{side}_tiers", choice.get("tiers"))
        if tiers and quantities.hold(choice.get("when", []), span):
            break
    table = table | choice
    of = table.get("percent_of", "usage")
    whole = base(table, positions) if of in COLUMNS else quantities.value(of, span)
    ends = [quantities.end(tier, whole, span) for tier in tiers[:-1]]
    plain_price = table.get(f"{side}_price", table.get("price", "average"))
    at_par = within_band or abs(net) <= table.get("exempt_dth", 0)
    lines, carried, adder = [], ZERO, table.get("adder", ZERO)
    how = table.get("apply") == "to_whole", table.get("bound_in") == "upper"
    for number, size in slices(abs(net), ends, *how):
        tier = tiers[number]
        if tier.get("carry") and can_carry:
            carried -= sign * size
        elif tier.get("carry") or at_par:
            lines.append(Line(code, sign * size, price(plain_price) + adder))
        else:
            rate = at_percent(price(tier.get(f"{side}_price", plain_price)), tier[f"{side}_pct"])
            lines.append(Line(code, sign * size, rate + adder + tier.get(f"{side}_adder", ZERO)))
    return lines, carried
