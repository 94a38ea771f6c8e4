from datetime import date

import polars as pl
import pytest

from balancing.gasday import days
from balancing.rules.forecast.suggestion import advise, split
from balancing.rules.forecast.weather import weather_for
from balancing.rules.statements.retention import retained
from tests.support.live import example_book

DTH = 10_000
TEN_LEFT = date(2026, 1, 22)


@pytest.fixture
def retention():
    return example_book().tariffs["westfield"].on(TEN_LEFT).retention


def test_the_suggestion_is_the_least_whole_dth_that_covers_the_use_after_retention(retention):
    gas = advise(TEN_LEFT, 1000 * DTH, None, retention).nomination
    left = [g - pl.select(retained(pl.lit(g), retention)).item() for g in (gas - DTH, gas)]
    assert gas == 1016 * DTH
    assert left[0] < 1000 * DTH <= left[1]


@pytest.mark.parametrize(
    ("net", "forbidden", "correction"),
    [
        (-500, (), 50),
        (500, (), -50),
        (-90_000, (), 150),
        (500, ["short"], 0),
        (-500, ["short"], 50),
        (-500, ["long"], 0),
    ],
)
def test_the_imbalance_is_worked_off_evenly_within_bounds_and_never_against_an_order(
    retention, net, forbidden, correction
):
    advice = advise(TEN_LEFT, 1000 * DTH, net * DTH, retention, forbidden)
    assert advice.correction == correction * DTH


def test_unknown_weather_drifts_from_the_last_day_toward_the_recent_mean():
    known = pl.DataFrame(
        {"date": days(date(2026, 1, 1), date(2026, 1, 4)), "hdd": [2000, 2000, 2000, 5600]}
    )
    assert weather_for(known, date(2026, 1, 5), date(2026, 1, 6))["hdd"].to_list()[4:] == [
        4700,
        4100,
    ]


def test_old_weather_is_not_carried_forward():
    known = pl.DataFrame({"date": [date(2026, 1, 1)], "hdd": [4000]})
    assert weather_for(known, date(2026, 7, 1), date(2026, 7, 1)).height == 1


def test_the_points_add_up_to_the_day():
    parts = split(1001 * DTH, {"A": 2, "B": 1, "C": 0})
    assert parts == {"A": 668 * DTH, "B": 333 * DTH, "C": 0}
