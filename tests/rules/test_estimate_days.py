from datetime import date, timedelta

import polars as pl

from balancing.rules.forecast.estimate import estimate_days
from balancing.rules.forecast.load_fit import fit_loads

START = date(2025, 9, 1)  # a Monday


def day(number):
    return START + timedelta(days=number)


def hdd(number):
    return number // 4 + number * 7 % 11


def weather(days=200):
    return pl.DataFrame(
        {"date": map(day, range(days)), "hdd": [hdd(n) * 100 for n in range(days)]},
        {"date": pl.Date, "hdd": pl.Int64},
    )


def history(therms_on, days, length=1, m=0):
    reads = [
        (
            m,
            day(first),
            day(first + length - 1),
            1000 * sum(map(therms_on, range(first, first + length))),
        )
        for first in days[::length]
    ]
    schema = {"m": pl.UInt32, "first_day": pl.Date, "last_day": pl.Date, "therms": pl.Int64}
    return pl.DataFrame(reads, schema, orient="row")


def estimate(reads, numbers, known=200, m=0):
    wanted = pl.DataFrame(
        {"m": m, "gas_day": [day(n) for n in numbers]}, {"m": pl.UInt32, "gas_day": pl.Date}
    )
    found = estimate_days(reads, wanted, weather(known)).sort("gas_day")
    return [round(gas / 1000, 1) for gas in found["therms"]]


def heated(number):
    return 20 + 3 * hdd(number)


def test_the_fit_finds_base_load_and_slope():
    (fit,) = fit_loads(history(heated, range(60)), weather()).select("base", "slope", "fit").rows()
    assert fit == (20_000, 3_000_000, 10_000)


def test_the_fit_gives_no_negative_slope_or_base():
    falling = history(lambda n: 200 - hdd(n), range(60))
    steep = history(lambda n: max(0, 9 * hdd(n) - 90), range(60), m=1)
    fits = fit_loads(pl.concat([falling, steep]), weather())
    assert fits["slope"][0] == 0 and fits["base"][1] == 0 and fits["slope"][1] > 0


def test_the_largest_allowed_reads_do_not_wrap():
    reads = history(lambda n: 99_000_000 + 9000 * hdd(n), range(200))
    assert fit_loads(reads, weather()).select("base", "fit").row(0) == (99_000_000_000, 10_000)


def test_days_after_cycle_reads_follow_the_weather():
    assert estimate(history(heated, range(120), 30), [120, 135]) == [heated(120), heated(135)]


def test_days_before_and_between_reads_are_estimated_too():
    reads = pl.concat([history(heated, range(50, 80)), history(heated, range(10, 40))])
    assert estimate(reads, [2, 45]) == [heated(2), heated(45)]


def test_a_plant_that_rests_at_weekends_is_expected_to_again():
    assert estimate(history(lambda n: 10 if n % 7 > 4 else 100, range(28)), [32, 33]) == [100, 10]


def test_a_lasting_change_of_level_is_followed():
    assert estimate(history(lambda n: 100 if n < 70 else 40, range(140)), [140], known=0) == [40]


def test_with_no_weather_for_a_day_the_recent_rate_stands_in():
    (therms,) = estimate(history(heated, range(120), 30), [125], known=120)
    assert sum(map(heated, range(60, 120))) / 60 < therms < sum(map(heated, range(90, 120))) / 30


def test_one_read_gives_its_daily_rate():
    assert estimate(history(lambda _: 12, range(30), 30), [31]) == [12]


def test_a_meter_with_no_reads_gets_no_estimate_and_borrows_none():
    reads = pl.concat([history(lambda _: 5, range(9)), history(lambda _: 900, range(9), m=2)])
    assert estimate(reads, [10], m=1) == []
    assert estimate(reads, [10], m=0) == [5]
    assert estimate(reads.clear(), [10]) == []
