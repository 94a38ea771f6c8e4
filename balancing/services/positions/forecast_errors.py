"""The forecast's running error: what was expected at each first deadline, against what was used."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session

from balancing import units
from balancing.gasday import DAY, days
from balancing.rules.core import spans
from balancing.rules.forecast.history import History
from balancing.rules.statements.positions import group_usage
from balancing.services.core.access import (
    STAFF,
    SUPPLIER,
    Caller,
    group_days,
    require,
    visible_groups,
)
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, Percent
from balancing.store.frames import insert_frame, read_frame
from balancing.store.tables import table_of
from balancing.store.tables.expected_use import PastForecast

PAST = table_of(PastForecast)
KEPT = 70 * DAY  # time for a cycle's reads to come in, and to be seen
SCORED_DAYS = 30
REPLAYED, MOST_REPLAYS = 14 * DAY, 2_000_000  # reads fitted in one run, which must stay short
KNOWN_AFTER = 2 * DAY  # at a first deadline, the latest day read
_KEY = ["group", "gas_day"]
_FORECAST = [*_KEY, "therms", "low", "high"]


@dataclass(frozen=True)
class Score:
    days: int  # counting each group's
    replayed_days: int  # forecast afterwards, from the reads of then and the weather as it came
    error_pct: Percent | None  # the absolute differences, over the gas used
    bias_pct: Percent | None  # above zero if the forecast ran high
    in_band_pct: Percent


@dataclass(frozen=True)
class GroupScore:
    group: str
    by_cycle: bool  # its use is partly spread from longer reads, which is weak evidence
    score: Score


@dataclass(frozen=True)
class ScoredDay:
    gas_day: date
    expected_dth: Dth
    used_dth: Dth


@dataclass(frozen=True)
class RunningError:
    """Over each group's last 30 days that have a forecast, all their reads and no curtailment."""

    read_daily: Score | None  # all the groups that are read daily
    days: list[ScoredDay]  # their totals
    groups: list[GroupScore]


def running_error(ctx: Context, caller: Caller, group: str | None = None) -> RunningError:
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        names = [g["group"] for g in visible_groups(session, caller) if group in (None, g["group"])]
        own_days = group_days(session, caller).in_sql(*PAST.c["group", "gas_day"])
        rows = read_frame(session, PAST.select().where(PAST.c.used.is_not(None), own_days))
    latest = col("gas_day").rank(descending=True).over("group") <= SCORED_DAYS
    rows = rows.filter(col("group").is_in(names), latest).sort(_KEY)
    daily = rows.filter(~col("spread").any().over("group"))
    totals = daily.group_by("gas_day").agg(pl.sum("therms", "used")).sort("gas_day")
    return RunningError(
        read_daily=_score(daily) if daily.height else None,
        days=[ScoredDay(*row) for row in totals.tail(SCORED_DAYS).rows()],
        groups=[
            GroupScore(name, own["spread"].any(), _score(own))
            for (name,), own in rows.group_by("group", maintain_order=True)
        ],
    )


def _score(rows: pl.DataFrame) -> Score:

    miss = col("therms") - col("used")
    used, missed, over, held, replayed = rows.select(
        pl.sum("used"),
        missed=miss.abs().sum(),
        over=miss.sum(),
        held=col("used").is_between("low", "high").sum(),
        replayed=pl.sum("replayed"),
    ).row(0)
    error, bias = (units.as_percent(gas, used) if used else None for gas in (missed, over))
    return Score(rows.height, replayed, error, bias, units.as_percent(held, rows.height))


def past_forecasts(session: Session) -> pl.DataFrame:
    return read_frame(session, sa.select(*PAST.c[(*_FORECAST, "replayed")]))


def rescored(
    past: pl.DataFrame,
    fresh: pl.DataFrame,
    next_days: Mapping[str, date],
    history: History,
    today: date,
) -> pl.DataFrame:
    """The rows to keep. `fresh` stands for each group's day whose first deadline is next."""
    wanted = pl.DataFrame(list(next_days.items()), fresh.select(_KEY).schema, orient="row")
    new = fresh.join(wanted, on=_KEY, how="semi").filter(col("unknown") == 0)
    rows = pl.concat(
        [
            past.filter(col("gas_day") >= today - KEPT).join(wanted, on=_KEY, how="anti"),
            new.select(*_FORECAST, replayed=False),
        ]
    )
    since = rows.select(pl.min("gas_day")).item() or today
    used = group_usage(history.usage, history.enrollments, since, today - DAY)
    known = used.filter(col("metered") == col("meters"), ~col("rests_on_estimate"))
    # A curtailed day's use was not its demand, which is what is forecast.
    cut = history.curtailed.filter(col("first_day") >= since)
    groups = history.enrollments["group"].gather(
        spans.holding(history.enrollments, cut, "first_day")
    )
    known = known.join(cut.select(group=groups, gas_day="first_day"), on=_KEY, how="anti")
    known = known.select(*_KEY, used="usage", spread=col("spread_meters") > 0)
    return rows.join(known, on=_KEY, how="left").with_columns(col("spread").fill_null(False))


def with_replays(past: pl.DataFrame, history: History, today: date) -> pl.DataFrame:
    """So that books that were just loaded already show how the forecast would have done."""
    from balancing.rules.forecast.group_use import forecast

    reads = history.usage.reads
    lacking = set(days(today - REPLAYED, today - DAY)) - set(past["gas_day"])
    cost = reads.height + 2000 * len(history.holidays)  # a group costs as much as many reads
    for day in sorted(lacking, reverse=True)[: max(1, MOST_REPLAYS // max(cost, 1))]:
        then = replace(history.usage, reads=reads.filter(col("last_day") <= day - KNOWN_AFTER))
        rows = forecast(replace(history, usage=then), day, day).groups
        past = past.vstack(rows.filter(col("unknown") == 0).select(*_FORECAST, replayed=True))
    return past


def keep_past(session: Session, rows: pl.DataFrame) -> None:
    session.connection().execute(PAST.delete())
    insert_frame(session, PAST, rows)
