import random
from dataclasses import replace
from datetime import date
from math import cos, pi

import polars as pl
import pytest

from balancing.facts import TABLES, Facts
from balancing.gasday import DAY, FOREVER, days
from balancing.rules.forecast.group_use import forecast
from balancing.rules.forecast.history import history_of
from tests.support.live import central, example_book

DTH = 10_000
FIRST, LAST = date(2026, 1, 21), date(2026, 1, 27)
WEEK = days(FIRST, LAST)


def hdd(day):
    season = 14 + 22 * cos(2 * pi * (day - date(2026, 1, 20)).days / 365)
    return max(0, round(season + random.Random(day.toordinal()).gauss(0, 6)))


def heating(day):
    return 100 + 10 * hdd(day)


def daily(meter, use, since, until=FIRST - 2 * DAY):
    return [(meter, day, day, use(day)) for day in days(since, until)]


def by_cycle(meter, use, since):
    starts = days(since, FIRST - 31 * DAY)[::30]
    return [(meter, d, d + 29 * DAY, sum(map(use, days(d, d + 29 * DAY)))) for d in starts]


def frame(table, rows):
    blank = {column.name: column.default for column in TABLES[table].columns}
    return pl.DataFrame([blank | row for row in rows], TABLES[table].schema)


def history(reads, enrolled=None, weather_until=LAST, orders=()):
    """Each meter is in W1 throughout, unless `enrolled` has its group, first day and last day."""
    enrolled = {read[0]: ("W1", date(2020, 1, 1), FOREVER) for read in reads} | (enrolled or {})
    names = {group for group, *_ in enrolled.values()}
    groups = [{"group": name, "supplier": "S", "tariff": "westfield"} for name in names]
    tables = {
        "groups": groups,
        "meters": [{"meter": meter, "customer": "C", "rate": "D50"} for meter in enrolled],
        "reads": [
            {"meter": m, "first_day": a, "last_day": b, "quantity": int(q * DTH), "unit": "dth"}
            for m, a, b, q in reads
        ],
        "weather": [
            {"date": d, "hdd": hdd(d) * 100} for d in days(date(2023, 1, 1), weather_until)
        ],
        "orders": orders,
    }
    facts = Facts.of({name: frame(name, rows) for name, rows in tables.items()})
    enrollments = pl.DataFrame(
        [(meter, *rest) for meter, rest in enrolled.items()],
        ["meter", "group", "first_day", "last_day"],
        orient="row",
    )
    return history_of(facts, example_book(), enrollments, FIRST)


def dth(found, column="therms", group="W1"):
    return [gas and gas / DTH for gas in found.groups.filter(group=group)[column]]


def expected(reads, **more):
    return dth(forecast(history(reads, **more), FIRST, LAST))


def close_to(use, rel=0.01):
    return pytest.approx([use(day) for day in WEEK], rel=rel)


def noisy(use, seed, spread=0.05):
    return lambda day: use(day) * random.Random(f"{seed}{day}").gauss(1, spread)


def test_it_learns_the_weather_its_lag_the_weekend_and_the_holidays():
    def school(day):
        closed = day.weekday() > 4 or (day.month, day.day) in ((12, 25), (1, 1))
        return 300 - 150 * closed + 7 * hdd(day) + 3 * hdd(day - DAY)

    reads = daily("A", school, date(2024, 1, 1))
    assert expected(reads) == close_to(school, 0.02)
    christmas = date(2025, 12, 25)
    assert dth(forecast(history(reads), christmas, christmas)) == [
        pytest.approx(school(christmas), rel=0.03)
    ]


def test_use_on_the_first_day_or_later_is_never_read():
    reads = daily("A", noisy(heating, 1), date(2025, 11, 1), FIRST - DAY)
    later = [*daily("A", lambda _: 9999, FIRST, LAST), ("B", FIRST - 9 * DAY, FIRST, 9999)]
    assert expected(reads + later) == expected(reads)


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_few_days_give_their_level_and_a_wide_band(count):
    found = forecast(history(daily("A", lambda _: 50, FIRST - (count + 1) * DAY)), FIRST, LAST)
    assert dth(found) == close_to(lambda _: 50)
    assert all(low < 48 for low in dth(found, "low"))


def test_a_meter_that_uses_nothing_is_expected_to_use_nothing():
    assert expected(daily("A", lambda _: 0, date(2025, 12, 1))) == [0] * 7


def test_weather_that_explains_nothing_is_not_followed():
    found = expected(daily("A", noisy(lambda _: 100, 2, 0.2), date(2025, 12, 1)))
    assert found == close_to(lambda _: 100, 0.2)


def test_missing_reads_are_not_taken_for_less_use():
    def larger(day):
        return 3 * heating(day)

    gappy = [r for r in daily("B", larger, date(2025, 11, 1), FIRST - 5 * DAY) if r[1].day % 3]
    whole = [r for r in daily("A", heating, date(2025, 11, 1)) if r[1].day % 10]
    assert expected(whole + gappy) == close_to(lambda day: 4 * heating(day))


def test_a_meter_takes_its_history_to_its_new_group_on_the_day_that_it_moves():
    reads = daily("A", heating, date(2025, 11, 1))
    reads += daily("B", lambda day: 2 * heating(day), date(2026, 1, 10))
    reads += daily("C", lambda day: 5 * heating(day), date(2025, 11, 1))
    moves = {"B": ("W1", WEEK[2], FOREVER), "C": ("W1", date(2025, 1, 1), WEEK[4])}
    times = dict(zip(WEEK, [6, 6, 8, 8, 8, 3, 3], strict=True))
    assert expected(reads, enrolled=moves) == close_to(lambda day: times[day] * heating(day))


def test_cycle_reads_give_each_day_its_own_weather_and_their_part_is_told_apart():
    reads = daily("A", lambda _: 40, date(2025, 12, 1))
    for n in range(5):
        reads += by_cycle(f"C{n}", heating, date(2025, 1, 1) + 6 * n * DAY)
    found = forecast(history(reads), FIRST, LAST)
    assert dth(found, "by_cycle") == close_to(lambda day: 5 * heating(day), 0.03)
    assert dth(found) == pytest.approx([gas + 40 for gas in dth(found, "by_cycle")], rel=1e-4)


def test_a_meter_with_no_read_is_counted_and_never_taken_for_zero():
    new = {"B": ("W1", FIRST, FOREVER), "C": ("W2", FIRST, FOREVER)}
    found = forecast(history(daily("A", heating, date(2026, 1, 1)), new), FIRST, FIRST)
    assert found.groups.select("group", "meters", "unknown").rows() == [("W1", 2, 1), ("W2", 1, 1)]
    assert dth(found, group="W2") == [None]


def test_it_follows_a_new_level_of_use():
    def doubled(day):
        return noisy(heating, 3, 0.02)(day) * (2 if day >= date(2026, 1, 5) else 1)

    assert expected(daily("A", doubled, date(2024, 6, 1))) == close_to(doubled, 0.12)


def test_use_under_a_curtailment_is_not_taken_for_demand():
    order = {"order": "C", "kind": "curtailment", "tariff": "westfield", "meter": "A"}
    order |= {"notified_at": central("2026-01-17 08:00"), "starts_at": central("2026-01-17 12:00")}
    reads = daily("A", lambda d: 5 if d >= date(2026, 1, 17) else heating(d), date(2025, 12, 1))
    assert expected(reads, orders=[order]) == close_to(heating)


def test_the_band_holds_about_four_days_in_five_and_widens_without_a_weather_forecast():
    use = noisy(heating, 4)
    past = history(daily("A", use, date(2025, 6, 1)))
    held = []
    for day in days(date(2025, 11, 1), date(2026, 1, 19)):
        _, _, _, low, high, *_ = forecast(past, day, day).groups.row(0)
        held.append(low <= use(day) * DTH <= high)
    assert 0.7 <= sum(held) / len(held) <= 0.9

    blind = replace(past.usage, weather=past.usage.weather.filter(pl.col("date") < FIRST))
    told, guessed = (forecast(h, FIRST, LAST).groups for h in (past, replace(past, usage=blind)))
    assert ((guessed["high"] - guessed["low"]) > 1.5 * (told["high"] - told["low"])).all()


def test_the_system_is_the_groups_sum_and_their_own_errors_partly_offset():
    reads = [r for m in "AB" for r in daily(m, noisy(heating, m), date(2025, 9, 1))]
    found = forecast(history(reads, {"B": ("W2", FIRST, FOREVER)}), FIRST, FIRST)
    (system,), groups = found.system.to_dicts(), found.groups.sum().row(0, named=True)
    assert system["therms"] == pytest.approx(groups["therms"], abs=1)
    assert 0.6 < (system["high"] - system["low"]) / (groups["high"] - groups["low"]) < 0.85


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(3))
def test_any_ragged_history_gives_an_ordered_band_within_reason(seed):
    chance, reads, enrolled = random.Random(seed), [], {}
    for meter in map(str, range(40)):
        enrolled[meter] = (chance.choice(["W1", "W2"]) if int(meter) < 4 else meter, FIRST, FOREVER)
        day = FIRST - chance.choice([1, 3, 9, 40, 200, 500]) * DAY
        stop = day + chance.choice([0, 5, 100, 999]) * DAY
        lengths = chance.choice([[1], [1, 1, 1, 9], [30], [29, 33, 200]])
        rates = chance.choice([[0], [0] * 20 + [1000], [0.001], [1, 1000], [7]])
        while day <= stop:
            length = chance.choice(lengths)
            if chance.random() < 0.9:
                reads.append((meter, day, day + (length - 1) * DAY, chance.choice(rates) * length))
            day += length * DAY
    found = forecast(history(reads, enrolled, LAST - seed**5 * DAY), FIRST, LAST)
    for _, _, gas, low, high, _, meters, unknown in found.groups.rows():
        if unknown < meters:
            assert 0 <= low <= gas <= high
            assert gas <= 3 * 1000 * DTH * meters
