"""A random utility's reads and intervals."""

from tests.model.days import DAY, MINUTE, add_months, days
from tests.support.random_orders import stamp

READ_DAYS = {
    "daily": [1],
    "cycle": [12, 28, 30, 31, 33, 35, 36, 61],
    "mixed": [1, 1, 1, 2, 3, 9],
}


def add_usage(draw, meter):
    has_intervals = draw.chance(0.5)
    idle = draw.chance(0.05)
    day = meter.first or draw.opens - DAY * draw.randint(0, 30 if meter.style == "cycle" else 3)
    while day <= (meter.last or draw.last_day + DAY * 2):
        last = day + DAY * (draw.choice(READ_DAYS[meter.style]) - 1)
        last = min(last, meter.last or last)
        measured = [
            each
            for each in days(day, last)
            if has_intervals and draw.chance(0.8 if each in draw.curtailed_days else 0.02)
        ]
        stands_in = measured == [day] == [last] and draw.chance(0.5)
        for each in measured:
            _gas_day_of_intervals(draw, meter, each, whole=stands_in and not draw.lost(0.1))
        if not stands_in and not draw.lost(0.04 if meter.style == "cycle" else 0.004):
            _read(draw, meter, day, last, 0 if idle else meter.size * len(days(day, last)))
        day = last + DAY


def _read(draw, meter, first, last, usual_therms):
    unit = draw.choice(["therm", "therm", "dth", "ccf", "mcf"])
    usual = usual_therms / (10 if unit in ("dth", "mcf") else 1)
    places = draw.choice([0, 1, 4 if unit == "dth" else 3])
    draw.add(
        "reads",
        meter=meter.id,
        first_day=first,
        last_day=last,
        quantity=draw.number(usual * 0.5, usual * 1.5, places),
        unit=unit,
        btu_factor=draw.number(0.95, 1.1, draw.choice([3, 6])) if unit.endswith("cf") else None,
    )


def _gas_day_of_intervals(draw, meter, day, whole):
    clock, patchy = meter.rate.clock, not whole and draw.chance(0.3)
    usual_minutes, start = draw.choice([60] * 6 + [30, 30, 15, 45, 120]), clock.start(day)
    while minutes := min(usual_minutes, (clock.end(day) - start) // MINUTE):
        if not (patchy and draw.chance(0.2)):
            _interval(draw, meter.id, clock, start, minutes, meter.size * minutes / 1440)
        start += MINUTE * minutes


def _interval(draw, meter, clock, start, minutes, usual):
    # Only the shortest intervals tell three peaks from a half hour, so they hold the month's peak.
    therms = draw.number(usual * 0.3, usual * 1.7, 3) * (2 if minutes == 5 else 1)
    draw.add(
        "intervals", meter=meter, start=stamp(draw, start, clock), minutes=minutes, therms=therms
    )


def add_steam(draw, rate):
    """One meter's month, and a few hours of earlier months for the ratchet."""
    fluctuating, an_hour = draw.chance(0.4), draw.choice([5, 60, 400])
    flag = "yes" if fluctuating else None
    draw.add("meters", meter="S1", customer="Laundry", rate=rate.id, fluctuating=flag)
    usual_minutes = 10 if fluctuating else 30
    for day in days(draw.month, draw.last_day):
        minutes = draw.choice([5, 10] if fluctuating else [10, 15]) if draw.chance(0.1) else None
        minutes = 60 if draw.lost(0.015) else minutes or usual_minutes
        for hour in rate.clock.hours(day):
            if not draw.lost(0.0005):
                _steam_hour(draw, rate.clock, hour, minutes, an_hour)
    for back in draw.sample([1, 2, 6, 11, 12], draw.randint(0, 3)):
        minutes = draw.choice([usual_minutes, usual_minutes, 15, 60])
        for hour in rate.clock.hours(add_months(draw.month, -back))[:3]:
            _steam_hour(draw, rate.clock, hour, minutes, an_hour * draw.choice([1, 2]))


def _steam_hour(draw, clock, hour, minutes, an_hour):
    for minute in range(0, 60, minutes):
        _interval(draw, "S1", clock, hour + MINUTE * minute, minutes, an_hour * minutes / 60)
