"""A random utility's nominations, deliveries, trades, openings and decisions."""

from tests.model.days import DAY, add_months, days
from tests.model.inputs import CYCLES


def plan_outages(draw, group):
    """Runs of failure days: too short for a default, just enough, or enough for two."""
    group.outages = {}
    for _ in range(4 if draw.churn else draw.choice([0, 0, 1, 1, 2, 3])):
        month_end = draw.choice([draw.month - DAY, draw.last_day])
        start = month_end - DAY * draw.randint(0, 3) if draw.chance(0.3) else draw.day()
        group.outages[start] = draw.choice([1, 2, 3, 3, 3, 4, 7])


def add_flows(draw):
    for group in draw.groups:
        if draw.churn and group is draw.groups[0]:
            draw.add("openings", group=group.id, first_day=draw.last_day + DAY)
            continue
        _nominate(draw, group)
        _decide(draw, group)
        _open_books(draw, group)
        _trade(draw, group)
    for tariff in draw.tariffs:
        if draw.chance(0.2):
            month, figure = f"{draw.month:%Y-%m}", draw.number(-10, 10, draw.choice([0, 4]))
            draw.add("system", tariff=tariff.id, month=month, imbalance_pct=figure)


def _nominate(draw, group):
    failing = {start + DAY * n for start, length in group.outages.items() for n in range(length)}
    points = draw.choice([["PEPL"], ["PEPL", "ANR"]])
    lean, places = draw.choice([0.6, 0.85, 1, 1, 1.05, 1.2, 1.6]), draw.choice([0, 1, 4])
    for day in days(draw.opens + DAY * draw.choice([0] * 8 + [1, 4]), draw.last_day + DAY * 2):
        need = (group.sizes[day] or 10) * lean / 10 / len(points)
        key = {"group": group.id, "gas_day": day}
        if not draw.lost(0.02):
            draw.add("targets", **key, dth=draw.number(0, need, places))
        if day in failing and draw.chance(0.5):
            if draw.chance(0.1):
                draw.add("deliveries", **key, point="ANR", dth=draw.number(0, need, places))
            continue
        for point in points:
            for cycle in sorted(draw.sample(CYCLES, draw.choice([1, 1, 2, 3])), key=CYCLES.index):
                dth = 0 if draw.chance(0.04) else draw.number(need * 0.8, need * 1.2 + 1, places)
                stated = None if cycle == "timely" and draw.chance(0.5) else cycle
                draw.add("nominations", **key, point=point, cycle=stated, dth=dth)
            if draw.lost(0.05 if day in failing else 0.002) or (not dth and draw.chance(0.5)):
                continue
            delivered = dth if draw.chance(0.7) else draw.number(need * 0.3, need * 1.3, 4)
            draw.add("deliveries", **key, point=point, dth=0 if day in failing else delivered)


def _decide(draw, group):
    signed = {"reason": "Pipeline outage", "by": "Gas control"}
    for start in group.outages:
        if draw.chance(0.15):
            day = start + DAY * draw.randint(0, 3)
            decision = {"party": group.id, "gas_day": day, "decision": "default set aside"}
        elif draw.chance(0.2):
            day, party = start + DAY * draw.randint(2, 5), draw.choice([group, *draw.meters[:2]])
            decision = {"party": party.id, "gas_day": day, "decision": "last resort unavailable"}
        else:
            continue
        if decision | signed not in draw.files["decisions"]:
            draw.add("decisions", **decision, **signed)


def _open_books(draw, group):
    if draw.chance(0.2):
        chosen = [draw.month, draw.day(), draw.day(last=draw.last_day + DAY * 20), *group.outages]
        for day in sorted(set(draw.sample(chosen, draw.randint(1, 2)))):
            carry, failures = draw.choice([None, draw.number(-99, 99, 4)]), draw.randint(0, 2)
            draw.add(
                "openings", group=group.id, first_day=day, carry_dth=carry, failure_days=failures
            )


def _trade(draw, seller):
    buyers = [group for group in draw.groups if group.tariff is seller.tariff and group != seller]
    for n in range(draw.choice([0, 0, 1, 3]) if buyers else 0):
        draw.add(
            "trades",
            month=f"{add_months(draw.month, draw.randint(-2, 1)):%Y-%m}",
            seller=seller.id,
            buyer=draw.choice(buyers).id,
            dth=draw.number(1, 300, 4),
            id=n or None,
        )


def spoil_the_record(draw, dice):
    """Months with no nominations, a go-live day, confirmations, and service that ends too soon."""
    if dice.chance(0.2) and draw.opens < draw.month:
        gone = dice.choice([draw.month, add_months(draw.month, -1)])
        rows = draw.files["nominations"]
        rows[:] = [row for row in rows if row["gas_day"].replace(day=1) != gone]
    if dice.chance(0.2):
        draw.add("go_live", go_live_day=dice.day(draw.opens, draw.last_day))
    for group in draw.groups:
        for start in group.outages if dice.chance(0.3) else ():
            decision = {"party": group.id, "gas_day": start + DAY * 2, "reason": "Seen", "by": "Al"}
            draw.add("decisions", decision="default confirmed", **decision)
    if dice.chance(0.15):
        dice.choice(draw.files["meters"])["last_day"] = draw.last_day - DAY * 9
        draw.files["meters"][:] = [
            row | {"first_day": None} if row.get("last_day") else row
            for row in draw.files["meters"]
        ]
