"""Dated changes to a random utility's meters and groups."""

from tests.model.days import DAY, add_months, days

CHANGES = ["tenant", "tenant", "rate", "rate", "size", "load", "tax", "amr", "move out", "same"]


def add_history(draw, dice, schedules):
    """Tenants come and go, with and without a vacancy, and groups are sold or begin late."""
    for row in list(draw.files["meters"]):
        earliest = draw.month if row["meter"] == "S1" else add_months(draw.month, -1)
        some = dice.sample(days(earliest, draw.last_day), dice.choice([0, 1, 1, 2, 3]))
        if some and row["meter"] != "S1" and dice.chance(0.1):
            row["effective"] = min(some) - DAY * dice.choice([9, 90])
        for day in sorted(some):
            row = changed_meter(dice, row, day, schedules)
            draw.add("meters", **row)
    for row in list(draw.files["groups"]):
        day = dice.choice([draw.month, draw.month, add_months(draw.month, -1), dice.day()])
        if dice.chance(0.4):
            draw.add("groups", **row | {"supplier": "Dogwood Gas", "effective": day})
        elif dice.chance(0.1):
            row["effective"] = day


def changed_meter(dice, row, day, schedules):
    """A row of meters.csv that follows another from a day."""
    rate = schedules[row["rate"]]
    alike = [
        name
        for name, other in sorted(schedules.items())
        if bool(other.tariff) and bool(rate.tariff) and other.clock == rate.clock
    ]
    tenant = dice.choice(["Baker", "Cooper", f"Customer {row['meter']}"])
    changes = {
        "tenant": {
            "customer": tenant,
            "first_day": dice.choice([None, day + DAY * 4]),
            "last_day": None,
        },
        "rate": {"rate": dice.choice(alike or [rate.id])},
        "size": {"meter_group": dice.randint(1, 3)},
        "load": {"base_load": dice.number(0, 20, 3)},
        "tax": {"tax_exempt": "no" if row.get("tax_exempt") == "yes" else "yes"},
        "amr": {"amr": "no" if row.get("amr") == "yes" else "yes"},
        "move out": {"first_day": None, "last_day": day - DAY},
        "same": {"late_charge_exempt": "yes"},
    }
    return row | changes[dice.choice(CHANGES)] | {"effective": day}
