"""Working out the week's forecast for every group, away from any page."""

import hashlib
from datetime import timedelta

import polars as pl

from balancing.services.core import access
from balancing.services.core.context import Context
from balancing.services.positions import forecast_errors, targets
from balancing.services.positions.daily_positions import tariffs_in_use
from balancing.services.positions.forecast_inputs import forecast_days, load_history, next_timely
from balancing.services.positions.weather import FORECASTS, known_weather
from balancing.services.settlement.group_status import closed_through, current_status
from balancing.services.tasks.job_runs import ask_once
from balancing.services.tasks.queue import TASKS, Step, TaskRecord, newest
from balancing.services.tasks.results import Counted
from balancing.store.batches import BATCHES, last_change
from balancing.store.database import lock
from balancing.store.frames import insert_frame
from balancing.store.tables import table_of
from balancing.store.tables.expected_use import SYSTEM, ExpectedUse

# A change of these is followed at once. The others can arrive all day long, so they are gathered.
_AT_ONCE = ("weather", "groups", "meters", "enrollments", "decisions", "go_live")
_GATHERED, GATHER_MINUTES = ("reads", "intervals", "deliveries"), 15
HOURS_APART = 6


def ask_for_expected_use(ctx: Context) -> None:
    """Queue it when what it goes by has changed, when a target is due, and every few hours."""
    now = ctx.now()
    gathered = now.replace(second=0, microsecond=0) - timedelta(minutes=now.minute % GATHER_MINUTES)
    with ctx.db.read() as session:
        waiting = newest(session, TASKS.c.kind == "expected_use", TASKS.c.state == "waiting")
        if waiting or not (week := forecast_days(ctx, session)):
            return
        ahead = FORECASTS.select().where(FORECASTS.c.gas_day >= week[0])
        occasion = (
            (week, now.date(), now.hour // HOURS_APART, closed_through(session, ctx.book, now)),
            [targets.stage(tariff, now) for tariff in tariffs_in_use(ctx, session)],
            last_change(session, _AT_ONCE),
            last_change(session, _GATHERED, BATCHES.c.recorded_at < gathered),
            sorted(map(tuple, session.connection().execute(ahead))),
        )
    ask_once(ctx, "expected_use", str(week[0]), hashlib.sha256(repr(occasion).encode()).hexdigest())


def run_expected_use(ctx: Context, task: TaskRecord, step: Step) -> Counted:
    step(f"Working out expected use from {task.subject}")
    return Counted(work_out_expected_use(ctx, replay=True))


def work_out_expected_use(ctx: Context, *, replay: bool = False) -> int:
    """It also publishes the targets that are due, and brings the running error up to date."""
    from balancing.rules.forecast.group_use import forecast

    now = ctx.now()
    with ctx.db.read() as session:
        if not (week := forecast_days(ctx, session)):
            return 0
        status = current_status(session, ctx.book, now)
        history = load_history(ctx, session, status, known_weather(session), week[0])
        past = forecast_errors.past_forecasts(session)
        timely = {tariff.id: next_timely(tariff, now) for tariff in tariffs_in_use(ctx, session)}
        next_days = {
            group["group"]: day[0]
            for group in access.visible_groups(session, access.SYSTEM)
            if (day := timely.get(group["tariff"]))
        }
    found = forecast(history, *week, to_a_therm=True)
    rows = pl.concat(
        [found.groups, found.system.with_columns(group=pl.lit(SYSTEM))], how="diagonal"
    )
    rows = rows.rename({"unknown": "unknown_meters"})
    table = table_of(ExpectedUse)
    with ctx.db.write() as session:
        lock(session, "expected use")
        session.connection().execute(table.delete())
        insert_frame(session, table, rows.with_columns(pl.col("therms").fill_null(0)))
    targets.publish_targets(ctx, found.groups, found.weather)
    if replay:
        past = forecast_errors.with_replays(past, history, week[0])
    past = forecast_errors.rescored(past, found.groups, next_days, history, week[0])
    with ctx.db.write() as session:
        lock(session, "expected use")
        forecast_errors.keep_past(session, past)
    return found.groups.height
