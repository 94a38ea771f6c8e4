"""Loading what a forecast of use goes by. The board and the suggestion load it alike."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date, datetime
from functools import partial

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.facts import TABLES
from balancing.facts.frames import meter_ids
from balancing.gasday import DAY
from balancing.rules.forecast.history import LONGEST, History, history_of
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.services.positions.daily_positions import tariffs_in_use
from balancing.services.settlement.group_status import CurrentStatus
from balancing.store.facts import load_table
from balancing.store.tables.facts import VERSIONS
from balancing.store.usage import load_usage
from balancing.tariff.balancing import Tariff

DAYS_AHEAD = 7
SHORTEST = 92 * DAY  # three reads of a meter read by cycle
MOST_ROWS = 8_000_000  # of reads, and of intervals: a large utility goes by a shorter history


def forecast_days(ctx: Context, session: Session) -> tuple[date, date] | None:
    """The first and last of the week that starts with the gas day now flowing."""
    flowing = [tariff.clock.gas_day(ctx.now()) for tariff in tariffs_in_use(ctx, session)]
    return (min(flowing), min(flowing) + (DAYS_AHEAD - 1) * DAY) if flowing else None


def first_deadline(tariff: Tariff, day: date) -> datetime | None:
    terms = tariff.on(day)
    cycles = terms.nominations.cycles.values() if terms else ()
    return min((cycle.closes(tariff.clock, day) for cycle in cycles), default=None)


def next_timely(tariff: Tariff, now: datetime) -> tuple[date, datetime] | None:
    """The gas day whose first deadline comes next, and that deadline."""
    for ahead in range(DAYS_AHEAD):
        day = tariff.clock.gas_day(now) + ahead * DAY
        if (deadline := first_deadline(tariff, day)) and now <= deadline:
            return day, deadline
    return None


def load_history(
    ctx: Context,
    session: Session,
    status: CurrentStatus,
    weather: pl.DataFrame,
    first_day: date,
    meters: Collection[str] | None = None,
) -> History:
    """For a forecast from `first_day`, of all the meters of `status` or only some."""
    rows = VERSIONS["meters"]
    counts = sa.select(sa.func.count(), sa.func.count().filter(rows.c.amr)).select_from(rows)
    count = partial(session.connection().execute, counts)
    everyone, daily = cached(
        ctx, session, "meters read", DependsOn(["meters"]), lambda: count().one()
    )
    usage, ids = {}, meter_ids(status.facts.meters)
    for table, rows_a_day in (("reads", daily + everyone // 20), ("intervals", 24 * daily)):
        span = max(SHORTEST, min(LONGEST, MOST_ROWS // max(rows_a_day, 1) * DAY))
        found = load_usage(session, table, None, meters, first_day - span, first_day, ids)
        usage[table] = found.select(*TABLES[table].schema)
    facts = replace(status.facts, weather=weather, orders=load_table(session, "orders"), **usage)
    return history_of(facts, ctx.book, status.rule.enrollments, first_day)
