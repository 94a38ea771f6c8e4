"""Running the forecast's job, as the timetable would."""

from balancing.services.positions.expected_use import ask_for_expected_use


def run_forecast(live, at=None):
    """Gives how many tasks it took."""
    if at:
        live.clock.set(at)
    ask_for_expected_use(live.ctx)
    return live.work()


def enter_weather(live, hdd_by_day):
    days = [{"gas_day": day, "hdd": hdd} for day, hdd in hdd_by_day.items()]
    return live.control.put("/forecast/weather", json={"days": days})
