"""Rule 15: cutting an imbalance into tiers, and pricing them."""

from tests.model.exact import ZERO, Line, four_places, six_places


def base(table, positions):
    """What the tiers' bounds are percentages of."""
    column = {"usage": "usage", "deliveries": "delivered", "nominations": "nominated"}
    return sum(getattr(day, column[table.get("percent_of", "usage")]) for day in positions)


def slices(table, size, whole):
    """Each tier's part of an imbalance's size."""
    cut, below = [], ZERO
    for tier in table["tiers"]:
        top = (
            min(size, four_places(whole * tier["up_to_pct"] / 100)) if "up_to_pct" in tier else size
        )
        if top > below:
            cut.append((tier, top - below))
        below = top
    return [(cut[-1][0], size)] if cut and table.get("apply") == "to_whole" else cut


def cash_out(code, table, net, positions, price, *, can_carry=True, within_band=False):
    """The lines for a net imbalance (long is positive), and what is carried."""
    side, sign = ("long", -1) if net > 0 else ("short", 1)
    plain_price = table.get("price", "average")
    at_par = within_band or abs(net) <= table.get("exempt_dth", 0)
    lines, carried = [], ZERO
    for tier, size in slices(table, abs(net), base(table, positions)):
        if tier.get("carry") and can_carry:
            carried -= sign * size
        elif tier.get("carry") or at_par:
            lines.append(Line(code, sign * size, price(plain_price)))
        else:
            index = price(tier.get(f"{side}_price", plain_price))
            rate = six_places(index + abs(index) * (tier[f"{side}_pct"] - 100) / 100)
            lines.append(Line(code, sign * size, rate))
    return lines, carried
