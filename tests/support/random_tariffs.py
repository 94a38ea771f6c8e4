"""Random tariff folders that use every option, with versions that change in mid-month."""

import json
from datetime import date, time
from decimal import Decimal

from tests.model.days import DAY, add_months
from tests.model.settle import EXAMPLES
from tests.support.random_forms import rate_forms, tariff_forms

GAS_DAYS = [("America/Chicago", 9), ("America/Los_Angeles", 7), ("Europe/London", 5), ("UTC", 0)]
MONTHLY_PRICES = ["average", "highest", "lowest", "hub_mean", "dearer", "cheaper", "blend"]
DAILY_PRICES = ["day", "hub_day", "day_or_mean", "highest"]


def write_tariffs(draw, folder, dice=None):
    """With `dice`, the first versions also get `random_forms`, and the rest is drawn the same."""
    folder.mkdir(parents=True)
    for n in range(2):
        zone, hour = draw.choice(GAS_DAYS)
        heading = {"kind": "tariff", "id": f"T{n}", "day": {"zone": zone, "starts": time(hour)}}
        first, *later = _versions(draw, _balancing_terms, hour)
        _write(folder, heading, [tariff_forms(dice, first) if dice else first, *later])
        for letter in "ab"[: n + 1]:
            heading = {"kind": "rate", "id": f"R{n}{letter}", "tariff": f"T{n}"}
            first, *later = _versions(draw, _rate_terms, _kinds_of_charge(draw))
            _write(folder, heading, [rate_forms(dice, first) if dice else first, *later])
    steam = (EXAMPLES / "steam-2.toml").read_text(encoding="utf-8")
    if draw.chance(0.5):
        dearer = {"demand": {"rate": draw.number(100, 200, 2)}, "tax": _percent(draw, tax=True)}
        steam += _version({"effective": draw.day(draw.month), "charges": dearer})
    (folder / "steam-2.toml").write_text(steam, encoding="utf-8")
    return folder


def _versions(draw, terms, shape):
    """A later version or a season changes some tables, each drawn afresh."""

    def changes():
        drawn = terms(draw, shape)
        return {key: drawn[key] for key in drawn if draw.chance(0.6)}

    versions = [{"effective": draw.day() if draw.lost(0.05) else date(2020, 1, 1)}]
    versions[0] |= terms(draw, shape)
    if draw.chance(0.3):
        months = sorted({draw.month.month, add_months(draw.month, -1).month})
        versions[0]["seasons"] = {"peak": {"months": [draw.choice(months)], **changes()}}
    for day in sorted({draw.day(), draw.day(draw.month)}):
        if day > versions[-1]["effective"] and draw.chance(0.4):
            versions.append({"effective": day, **changes()})
    if draw.lost(0.05):
        versions[-1]["until"] = max(versions[-1]["effective"], draw.last_day - DAY * 3)
    return versions


def _maybe(draw, value, likelihood=0.5):
    """`false` in a tariff file removes a key."""
    return value if draw.chance(likelihood) else False


def _balancing_terms(draw, hour):
    def penalty():
        plus = _maybe(draw, draw.choice(DAILY_PRICES), 0.3)
        return {"rate": draw.number(0, 30, 2), "plus_price": plus}

    def cycle(hours_in, **more):
        return {"deadline": time(hour + hours_in), "flow_starts": time(hour + 13), **more}

    one = Decimal(1)
    return {
        "retention": {
            "percent": draw.number(0, 3, 4),
            "step_dth": _maybe(draw, draw.choice([one, one / 10]), 0.3),
            "rounding": draw.choice(["nearest", "up", "down"]),
        },
        "delivery_imbalance": {"rate": draw.number(0, 1, 6), "tolerance_pct": draw.number(0, 9, 2)},
        "default": {
            "failure_days": draw.number(2, 4, 0),
            "waiting_days": _maybe(draw, draw.number(0, 3, 0), 0.3),
            "delivered_under_pct": _maybe(draw, draw.number(30, 80, 1), 0.3),
        },
        "notice": {
            "curtailment_minutes": draw.number(0, 200, 0),
            "ofo_minutes": draw.number(0, 800, 0),
            "short_notice": "defer",
        },
        "ofo": {
            "economic": penalty(),
            "noneconomic": penalty(),
            "stages": {"1": penalty(), "2": penalty()},
            "exempt_dth": _maybe(draw, draw.number(0, 100, 0), 0.3),
        },
        "daily_usage": draw.choice(["spread", "target"]),
        "price_gaps": {"fill_from": draw.choice(["before", "after"]), "days": draw.number(2, 5, 0)},
        "prices": _price_formulas(draw),
        "cashout": _cashout(draw, MONTHLY_PRICES),
        "ofo_cashout": _maybe(draw, _stated(_cashout(draw, MONTHLY_PRICES)), 0.4),
        "daily_cashout": _maybe(draw, _stated(_cashout(draw, DAILY_PRICES)), 0.3),
        "nominations": {
            "cycles": {"timely": cycle(4, day_before=True), "id3": cycle(draw.choice([2, 10]))}
        },
        "month_end": dict.fromkeys(
            ["measurement_closes", "drafts_by", "trading_closes", "payment_days"], one * 5
        )
        | {"correction_months": one},
    }


def _price_formulas(draw):
    formulas = {
        "hub_mean": {"take": "mean", "index": "hub"},
        "hub_day": {"take": "day", "index": "hub"},
        "dearer": {"take": "greater_of", "of": ["average", "hub_mean"]},
        "cheaper": {"take": "lesser_of", "of": ["lowest", "hub_mean"]},
        "blend": {"take": "mean_of", "of": ["highest", "lowest", "dearer"]},
        "day_or_mean": {"take": "greater_of", "of": ["day", "hub_mean"]},
    }
    for formula in formulas.values():
        formula["multiplier"] = _maybe(draw, draw.number(0.5, 1.5, 3), 0.3)
        formula["adder"] = _maybe(draw, draw.number(-1, 1, 6), 0.3)
    return formulas


def _cashout(draw, prices):
    tiers, bound = [], 0
    for at in range(draw.randint(1, 4)):
        bound += draw.number(1, 12, 2)
        if at == 0 and draw.chance(0.5):
            tiers.append({"up_to_pct": bound, "carry": True})
            continue
        tier = {"short_pct": draw.number(100, 160, 2), "long_pct": draw.number(40, 100, 2)}
        tier |= {
            f"{side}_price": _maybe(draw, draw.choice(prices), 0.3) for side in ("short", "long")
        }
        tiers.append(tier | {"up_to_pct": bound})
    del tiers[-1]["up_to_pct"]
    return {
        "price": draw.choice(prices),
        "percent_of": draw.choice(["usage", "deliveries", "nominations"]),
        "apply": draw.choice(["by_slice", "by_slice", "to_whole"]),
        "exempt_dth": _maybe(draw, draw.number(0, 300, 0), 0.3),
        "system_band_pct": _maybe(draw, draw.number(1, 30, 0), 0.3 * (prices is MONTHLY_PRICES)),
        "tiers": [{key: value for key, value in tier.items() if value} for tier in tiers],
    }


def _kinds_of_charge(draw):
    optional = ["meter_fee", "last_resort", "switching", "nta", "minimum", "rider", "tax"]
    return {code for code in optional if draw.chance(0.6)}, draw.chance(0.4)


def _percent(draw, **terms):
    return {"kind": "percent", "description": "Levy", "percent": draw.number(1, 9, 3), **terms}


def _rate_terms(draw, shape):
    codes, monthly_gas = shape
    months = [f"{add_months(draw.month, -back):%Y-%m}" for back in range(6) if not draw.lost(0.1)]
    gas_cost = {"monthly": {month: draw.number(0, 1, 6) for month in ["2019-01", *months]}}
    bounds = sorted(map(Decimal, draw.sample([50, 500, 2_001, 40_000], draw.randint(0, 3))))
    blocks = [{"up_to_therms": bound} for bound in bounds] + [{}]
    first, last = draw.choice([("10-15", "05-14"), ("01-10", "03-20"), ("01-01", "12-31")])
    charges = {
        "customer_charge": {
            "kind": "fixed",
            "by_meter_group": {str(n): draw.number(10, 900, 2) for n in (1, 2, 3)},
            "prorate": draw.chance(0.7),
        },
        "meter_fee": {"kind": "fixed", "amount": draw.number(1, 50, 2), "only_if": "amr"},
        "delivery": {
            "kind": "per_therm",
            "blocks": [block | {"rate": draw.number(0.05, 0.3, 6)} for block in blocks],
        },
        "supply": {"kind": "supply", "source": "company"}
        | (gas_cost if monthly_gas else {"rate": draw.number(0, 1, 4)}),
        "last_resort": {"kind": "supply", "source": "last_resort", "rate": draw.number(0, 2, 4)},
        "switching": {
            "kind": "switching",
            "counts": draw.choice(["any_source", "between_suppliers"]),
            "amount": draw.number(5, 30, 2),
            "free_per_year": _maybe(draw, draw.number(0, 2, 0)),
        },
        "nta": {"kind": "weather", "priced_as": "delivery", "first": first, "last": last}
        | {"assumed": "Invented"},
        "curtailment": {"kind": "curtailment", "rate": draw.number(1, 5, 3)},
        "minimum": {
            "kind": "minimum",
            "amount": draw.number(100, 2_000, 2),
            "of": ["customer_charge", "delivery"],
        },
        "rider": _percent(draw, of=draw.choice([["delivery"], ["supply", "one_off"]])),
        "tax": _percent(draw, tax=True),
    }
    always = {"customer_charge", "delivery", "supply", "curtailment"}
    return {
        "charges": {c: {"description": c} | charges[c] for c in charges if c in codes | always},
        "long_period": _maybe(
            draw, {"over_days": draw.number(30, 40, 0), "standard_days": draw.number(28, 31, 0)}
        ),
        "spread_by_degree_days": _maybe(draw, {"base": draw.number(1, 15, 1)}, 0.3),
        "payment": {"days": Decimal(17)},
    }


def _write(folder, heading, versions):
    text = _pairs(heading | {"name": "Invented"}) + _version(_stated(versions[0]))
    text += "".join(map(_version, versions[1:]))
    (folder / f"{heading['id']}.toml").write_text(text, encoding="utf-8")


def _stated(table):
    """A table that may be new has nothing to remove."""
    return {
        key: _stated(value) if isinstance(value, dict) and key != "seasons" else value
        for key, value in table.items()
        if value is not False
    }


def _version(table):
    return "\n[[version]]\n" + _pairs(table)


def _pairs(table):
    return "".join(f"{key} = {_toml(value)}\n" for key, value in table.items())


def _toml(value):
    match value:
        case Decimal():
            return f'{{ value = {value:f}, assumed = "Invented" }}'
        case dict():
            return "{ " + ", ".join(f"{key} = {_toml(part)}" for key, part in value.items()) + " }"
        case list():
            return "[" + ", ".join(map(_toml, value)) + "]"
        case date() | time():
            return value.isoformat()
    return json.dumps(value)
