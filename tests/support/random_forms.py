"""Random quantities, conditions, bands and tiers for `random_tariffs`, and the rows they read."""

from decimal import Decimal

from tests.model.days import days, month_end, month_of

GAS = ["usage", "deliveries", "net_deliveries", "nominations", "imbalance", "short", "long"]
_OVER_TIME = ["total", "highest", "lowest", "mean"]
_COMBINED = ["sum_of", "excess_of", "gap_of", "greater_of", "lesser_of"]


def _some(dice, likelihood, **keys):
    return keys if dice.chance(likelihood) else {}


def _when(dice, gas):
    def condition():
        if dice.chance(0.5):
            return {"order": dice.choice(["any", "short", "long", "none", "none"])}
        test = dice.choice(["over", "at_least", "under", "at_most"])
        return {"quantity": dice.choice(gas), test: dice.number(0, 60, 0), "percent_of": "usage"}

    return [condition() for _ in range(dice.choice([1, 1, 2]))]


def _definitions(dice, measures, otherwise):
    window = dice.choice(
        [
            {"last_days": dice.number(1, 40, 0)},
            {"last_months": dice.number(1, 3, 0), "months_ago": dice.number(0, 1, 0)},
            {
                "last_months": Decimal(4),
                "renews_in": dice.choice([1, 3, 10]),
                "in_months": [1, 2, 9, 12],
            },
        ]
    )
    quantities = {
        "mdq": {"unit": dice.choice(["dth", "therm", "mcf"]), "otherwise": otherwise}
        | dice.choice([{"amount": dice.number(0, 500, 2)}, {"if_missing": "warn"}]),
        "own": {"take": dice.choice(_OVER_TIME), "of": [dice.choice(measures)]}
        | _some(dice, 0.5, when=_when(dice, measures)),
        "past": {"take": dice.choice(_OVER_TIME), "of": ["usage"], "if_missing": "warn", **window},
        "mixed": {"take": dice.choice(_COMBINED), "of": dice.sample(["mdq", "own", "past"], 2)}
        | _some(dice, 0.5, percent=dice.number(1, 200, 2)),
        "daily": {"take": "product_of", "of": ["mdq", "days"]},
    }
    prices = {
        "top": {"take": "highest", "index": "hub", "published_only": True, "count": Decimal(3)},
        "flat": {"take": "constant", "amount": dice.number(-1, 9, 3)},
        "spot": {"take": "day", "index": "hub"},
        "mix": {
            "take": "mean_of",
            "of": ["spot", "flat"],
            "weights": [dice.number(0, 2, 2), Decimal(1)],
        },
        "low": {
            "take": dice.choice(["lowest", "mean", "first"]),
            "of": ["mix"],
            "published_only": True,
        }
        | {"round_to": Decimal("0.05"), "rounding": dice.choice(["up", "down", "nearest"])},
    }
    return {"quantities": quantities, "prices": prices, "dth_per_mcf": dice.number(0.95, 1.1, 3)}


def _charge(dice, gas):
    daily = dice.chance(0.5)

    def priced():
        indexed = {"price": dice.choice(["top", "low", *["mix"] * daily])}
        indexed |= _some(
            dice, 0.5, price_pct=dice.number(50, 150, 1), least_rate=dice.number(0, 2, 2)
        )
        fixed = {"rate": dice.number(0.01, 2, 5)} | _some(dice, 0.4, rate_term="deal")
        return dice.choice([fixed, fixed, indexed, fixed | indexed])

    charge = {"kind": "quantity", "description": "Fee", "quantity": dice.choice(gas)}
    charge |= {
        "unit": dice.choice(["dth", "therm", "mcf", "ccf"]),
        "each": "day" if daily else "period",
    }
    charge |= _some(dice, 0.4, when=_when(dice, gas))
    if dice.chance(0.3):
        return charge | priced()
    ends = [
        {"up_to": dice.number(1, 900, 1)},
        {"up_to_quantity": "mdq"},
        {"up_to_pct": dice.number(1, 50, 0)},
    ]
    bands = [end | (priced() if dice.chance(0.7) else {}) for end in dice.sample(ends, 3)]
    whole = _some(dice, 0.3, apply="to_whole", bound_in=dice.choice(["lower", "upper"]))
    return charge | whole | {"bands": [*bands, priced()], "percent_of": dice.choice(gas)}


def _tiers(dice, side):
    first = dice.choice([{"up_to_quantity": "mdq"}, {"up_to_pct": dice.number(0, 30, 0)}])
    rest = {f"{side}_pct": dice.number(0, 150, 0), f"{side}_adder": dice.number(-1, 1, 3)}
    return {f"{side}_tiers": [first | {"carry": True}, rest] if dice.chance(0.7) else [rest]}


def tariff_forms(dice, terms):
    named = _definitions(dice, GAS, "meters")
    gas = [*GAS, *named["quantities"]]
    charges = {
        f"fee_{n}": _charge(dice, [*gas, "long_balance", "short_tolerance", "sold"])
        for n in range(3)
    }
    charges["members"] = {"kind": "quantity", "description": "Members", "unit": "meter"}
    charges["members"] |= {
        "quantity": dice.choice(["meters", "meters_after", "sales"]),
        "rate": Decimal(7),
    }
    charges["penalty"] = {
        "kind": "cost",
        "description": "Penalty",
        "cost": "pipeline",
        "assumed": "Invented",
    }
    charges["penalty"] |= _some(dice, 0.5, less=["ofo_noncompliance"]) | _some(
        dice, 0.3, shared_by="usage"
    )
    charges["tax"] = {
        "kind": "percent",
        "description": "Tax",
        "percent": Decimal(5),
        "percent_term": "town",
    }
    charges["tax"] |= _some(dice, 0.7, direction=dice.choice(["short", "long"]))
    for table in filter(None, (terms["cashout"], terms["daily_cashout"])):
        other = {"description": "other", "when": _when(dice, gas)}
        table |= {"instead": [other | _tiers(dice, dice.choice(["short", "long"]))]}
        table |= _some(dice, 0.4, adder=dice.number(0, 1, 2), **_tiers(dice, "long"))
    running = {"price": "mix", **_tiers(dice, "short"), **_tiers(dice, "long")}
    named["prices"] |= terms["prices"]
    return terms | named | {"charges": charges} | _some(dice, 0.4, running_cashout=running)


def rate_forms(dice, terms):
    named = _definitions(dice, ["usage"], "group")
    charges = {
        f"fee_{n}": _charge(dice, ["usage", "usage", *named["quantities"]]) for n in range(2)
    }
    terms["charges"]["curtailment"] |= _some(dice, 0.5, plus_price="spot")
    gaps = {"fill_from": dice.choice(["before", "between"]), "days": Decimal(5)}
    # The model spreads a read's volume evenly.
    changes = {
        "charges": charges | terms["charges"],
        "price_gaps": gaps,
        "spread_by_degree_days": False,
    }
    return terms | named | changes


def add_rows(draw, dice):
    month = days(draw.month, draw.last_day)
    for party in (*draw.groups, *draw.meters):
        for term, most in (("mdq", 900), ("deal", 1), ("town", 7)):
            for since in dice.sample([None, *month[::9]], dice.choice([0, 1, 1, 2])):
                value = None if since and dice.chance(0.2) else dice.number(0, most, 3)
                draw.add("contract_terms", party=party.id, term=term, effective=since, value=value)
    for tariff in draw.tariffs:
        names = [group.id for group in draw.groups if group.tariff is tariff]
        for day in dice.sample(month, 3):
            cost = {"gas_day": day, "last_day": dice.choice([None, month_end(day)])}
            cost |= {
                "direction": dice.choice([None, "short", "long"]),
                "amount": dice.number(-99, 999, 2),
            }
            draw.add(
                "costs",
                tariff=tariff.id,
                cost="pipeline",
                group=dice.choice([None, None, *names]),
                **cost,
            )
            draw.add("charges", group=dice.choice(names), date=day, description="Item", amount=12)
            if len(names) > 1:
                seller, buyer = dice.sample(names, 2)
                trade = {
                    "month": f"{month_of(day):%Y-%m}",
                    "gas_day": day,
                    "dth": dice.number(1, 99, 2),
                }
                draw.add("trades", seller=seller, buyer=buyer, **trade)
