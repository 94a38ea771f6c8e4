from datetime import date

import pytest

from balancing.intake.weather_service import degree_days
from balancing.services.positions.weather_fetching import fetch_weather
from jobs.timetable import all_jobs
from tests.support.cli import SHARED
from tests.support.forecasting import enter_weather
from tests.support.live import central, example_book
from tests.support.weather_service import grid_forecast

RECORDED = SHARED / "data" / "nws_gridpoint.json"


def name_grid_point(live, point="ind/58, 69"):
    return live.admin.put("/forecast/grid-point", json={"grid_point": point})


def week(live):
    return [(day["hdd"], day["source"]) for day in live.control.get("/forecast/weather").json()]


@pytest.fixture
def fetched(live, weather_service):
    live.clock.set("2026-01-14 10:00")
    weather_service.body = grid_forecast("2026-01-14", [30, 10.5, 70, None, 20])
    name_grid_point(live).raise_for_status()
    fetch_weather(live.ctx)
    return live


def test_nothing_is_fetched_until_an_admin_names_a_grid_point(live, weather_service):
    assert live.control.put("/forecast/grid-point", json={"grid_point": "A"}).status_code == 403
    assert "as in IND/58,69" in name_grid_point(live, "../points/1,2").json()["detail"]
    fetch_weather(live.ctx)
    assert weather_service.asked == []
    assert "weather" not in all_jobs(sending=False)


def test_it_gives_each_gas_days_degree_days_each_hour_and_never_a_fact(fetched, weather_service):
    assert week(fetched)[:3] == [("35", "nws"), ("54.5", "nws"), ("0", "nws")]
    assert [source for _, source in week(fetched)[3:5]] == ["recent_weather", "nws"]
    assert fetched.facts("weather") == []
    for minutes in (59, 1):
        fetched.clock.advance(minutes=minutes)
        fetch_weather(fetched.ctx)
    assert weather_service.asked == [("/gridpoints/IND/58,69", "Citygate")] * 2

    name_grid_point(fetched, None)
    fetch_weather(fetched.ctx)
    assert (len(weather_service.asked), week(fetched)[0]) == (2, (None, None))


def test_a_persons_figure_stands_over_the_services_and_the_newer_of_theirs_wins(fetched):
    enter_weather(fetched, {"2026-01-15": "60", "2026-01-16": "61"}).raise_for_status()
    fetched.clock.advance(hours=1)
    fetched.record(weather=[{"date": date(2026, 1, 16), "hdd": 4000}])
    fetched.clock.advance(hours=1)
    fetch_weather(fetched.ctx)
    assert week(fetched)[:3] == [("35", "nws"), ("60", "entered"), ("40", "on_file")]

    enter_weather(fetched, {"2026-01-15": None, "2026-01-16": "62"})
    assert week(fetched)[1:3] == [("54.5", "nws"), ("62", "entered")]
    assert "Load past weather as a file" in enter_weather(fetched, {"2026-01-13": "5"}).text


def test_a_failure_is_named_and_leaves_the_last_forecast_standing(fetched, weather_service):
    good = weather_service.body
    for status, body, cause in [
        (404, b"", "has no grid point IND/58,69"),
        (500, b"", "HTTP status 500"),
        (200, b"<html>", "not JSON"),
        (200, good.replace(b"degC", b"K"), "cannot be read, at properties.temperature.uom"),
        (200, good.replace(b"PT12H", b"soon"), "cannot be read"),
        (200, grid_forecast("2026-01-14", [900]), "cannot be right"),
        (200, grid_forecast("2026-01-14", [None]), "covers no whole gas day"),
        (200, grid_forecast("2026-01-14", [1], central("2026-01-10 09:00")), "an old forecast"),
    ]:
        weather_service.status, weather_service.body = status, body
        fetched.clock.advance(hours=1)
        fetch_weather(fetched.ctx)
        assert cause in fetched.control.get("/forecast/settings").json()["fetch_error"]
        assert week(fetched)[0] == ("35", "nws")

    weather_service.body = good
    fetched.clock.advance(minutes=10)
    fetch_weather(fetched.ctx)
    assert fetched.control.get("/forecast/settings").json()["fetch_error"] is None


@pytest.mark.skipif(not RECORDED.is_file(), reason="the public data is not here")
def test_a_recorded_forecast_gives_its_whole_gas_days():
    clock = example_book().tariffs["westfield"].clock
    found = degree_days(RECORDED.read_bytes(), clock, central("2022-02-03 22:00"))
    assert [day.day for day in found] == [4, 5, 6, 7, 8, 9]
    assert all(500 < hdd < 2500 for hdd in found.values())  # north Florida in February
