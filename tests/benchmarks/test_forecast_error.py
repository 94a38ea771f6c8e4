from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from balancing.store.facts import load_facts
from benchmarks.forecast_error import trials
from tests.support.busy import record_winter


def test_a_day_is_foretold_without_its_own_or_the_day_befores_reads_and_weather(live):
    record_winter(live, date(2026, 1, 15))
    with live.db.read() as session:
        facts = load_facts(session, groups=["W1"])
    late = date(2026, 1, 14)

    def doubled(column, day):
        return (pl.col(column) * pl.when(pl.col(day) >= late).then(2).otherwise(1)).alias(column)

    other = replace(
        facts,
        reads=facts.reads.with_columns(doubled("quantity", "last_day")),
        weather=facts.weather.with_columns(doubled("hdd", "date")),
    )
    (one,), (two,) = (trials(given, live.ctx.book) for given in (facts, other))
    assert (two.no_weather, two.week_ago, two.used) == (one.no_weather, one.week_ago, 2 * one.used)
    assert one.expected == pytest.approx(one.used, rel=1e-3)
