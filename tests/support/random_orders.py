"""A random utility's orders: they overlap, start at odd minutes and straddle clock changes."""

from datetime import timedelta, timezone

from tests.model.days import DAY, HOUR, MINUTE, days


def add_orders(draw):
    draw.curtailed_days = set()
    for tariff in draw.tariffs:
        odd_days = [d for d in days(draw.opens, draw.last_day) if len(tariff.clock.hours(d)) != 24]
        cold_days = [draw.day(), draw.day(draw.month), *odd_days]
        for _ in range(draw.choice([0, 1, 2, 4])):
            _ofo(draw, tariff, draw.choice(cold_days))
        for _ in range(draw.choice([0, 1, 2, 4])):
            _curtailment(draw, tariff, draw.choice(cold_days))


def stamp(draw, moment, clock):
    """A moment with the tariff's offset, with another, or with none where that is unambiguous."""
    local = moment.astimezone(clock.zone)
    if draw.chance(0.2) and local.replace(fold=0).utcoffset() == local.replace(fold=1).utcoffset():
        return f"{local:%Y-%m-%dT%H:%M}"
    other = moment.astimezone(timezone(timedelta(hours=draw.choice([0, -5]))))
    return draw.choice([local, other]).isoformat(timespec="minutes")


def _add(draw, tariff, day, **terms):
    """Ten hours into a gas day is the examples' last deadline."""
    into_day = draw.choice([0, 0, 570, 600, 601, draw.randrange(24) * 60, draw.randrange(1440)])
    starts = tariff.clock.start(day) + MINUTE * into_day
    notified = starts - MINUTE * draw.choice([-45, 0, 29, 30, 119, 120, 1500, 1500])
    ends = draw.choice(
        [
            starts + MINUTE * draw.randint(50, 900),
            starts + HOUR * draw.randint(1, 80),
            tariff.clock.end(day + DAY * draw.choice([0, 1, 3, 40])),
        ]
    )
    draw.add(
        "orders",
        order=f"O{len(draw.files['orders']):02}",
        tariff=tariff.id,
        notified_at=stamp(draw, min(notified, ends - MINUTE), tariff.clock),
        starts_at=stamp(draw, starts, tariff.clock),
        ends_at=None if draw.chance(0.1) else stamp(draw, ends, tariff.clock),
        **terms,
    )


def _some_group(draw, tariff):
    return draw.choice([group.id for group in draw.groups if group.tariff is tariff])


def _direction(draw):
    side = draw.choice(["short", "long"])
    return "both" if len(draw.files["orders"]) % 3 == 1 else side


def _ofo(draw, tariff, day):
    stages = (tariff.find(day) or {}).get("ofo", {}).get("stages")
    _add(
        draw,
        tariff,
        day,
        kind=draw.choice(["ofo_economic", "ofo_noneconomic"]),
        group=_some_group(draw, tariff) if draw.chance(0.3) else None,
        direction=_direction(draw),
        tolerance_pct=draw.choice([0, 5, draw.number(0, 20, 2)]),
        stage=draw.choice(sorted(stages)) if stages and draw.chance(0.7) else None,
    )


def _curtailment(draw, tariff, day):
    meters = [meter for meter in draw.meters if meter.rate.tariff == tariff.id]
    if not meters:
        return
    meter, per = draw.choice(meters), draw.choice(["hour", "day"])
    limit = draw.number(0, meter.size / (24 if per == "hour" else 1), 3)
    scope = draw.choice([{}, {}, {"meter": meter.id}, {"group": _some_group(draw, tariff)}])
    limit = 0 if draw.chance(0.1) else limit
    _add(draw, tariff, day, kind="curtailment", limit_therms=limit, per=per, **scope)
    draw.curtailed_days.update(days(day, day + DAY * 2))
