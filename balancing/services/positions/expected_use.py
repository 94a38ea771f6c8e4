"""Working out every group's expected use for today and tomorrow, away from any page."""

from dataclasses import replace
from datetime import date

from sqlmodel import Session

from balancing import units
from balancing.gasday import DAY
from balancing.rules.forecast import suggestion
from balancing.rules.usage.daily import Usage
from balancing.services.core.context import Context
from balancing.services.positions.daily_positions import tariffs_in_use
from balancing.services.settlement.group_status import current_status
from balancing.services.tasks.job_runs import ask_once
from balancing.services.tasks.queue import Step, TaskRecord
from balancing.services.tasks.results import Counted
from balancing.store.database import lock
from balancing.store.facts import fact, load_table
from balancing.store.tables import table_of
from balancing.store.tables.expected_use import ExpectedUse
from balancing.store.usage import with_usage

HISTORY = 92 * DAY  # three reads of a meter read by cycle
HOURS_APART = 6


def _to_a_therm(gas: int) -> int:
    therm: int = 10**units.THERMS
    return units.divide(gas, therm) * therm


def _days(ctx: Context, session: Session) -> tuple[date, date] | None:
    todays = [tariff.clock.gas_day(ctx.now()) for tariff in tariffs_in_use(ctx, session)]
    return (min(todays), max(todays) + DAY) if todays else None


def ask_for_expected_use(ctx: Context) -> None:
    """Queue it every few hours, for new reads, and at once for a new gas day or forecast."""
    with ctx.db.read() as session:
        if not (days := _days(ctx, session)):
            return
        # By batch and not by value, since a forecast can change back.
        forecasts = [(fact(session, "weather", date=day) or {}).get("batch_id") for day in days]
    now = ctx.now()
    occasion = f"{days[0]}:{now.date()}:{now.hour // HOURS_APART}:{forecasts}"
    ask_once(ctx, "expected_use", str(days[0]), occasion)


def run_expected_use(ctx: Context, task: TaskRecord, step: Step) -> Counted:
    step(f"Working out expected use from {task.subject}")
    return Counted(work_out_expected_use(ctx))


def work_out_expected_use(ctx: Context) -> int:
    with ctx.db.read() as session:
        if not (days := _days(ctx, session)):
            return 0
        status = current_status(session, ctx.book, ctx.now())
        facts = replace(status.facts, weather=load_table(session, "weather"))
        facts = with_usage(session, facts, first_day=days[0] - HISTORY, last_day=days[1])
    usage = Usage.of(facts, ctx.book)
    weather = suggestion.weather_through(facts.weather, days[1])
    enrolled = usage.meter_index.numbered(status.rule.enrollments)
    expected = suggestion.expected_use(usage.reads, enrolled, weather, *days)
    rows = [
        ExpectedUse(
            gas_day=day,
            group=group,
            therms=_to_a_therm(therms),
            meters=meters,
            unknown_meters=unknown,
        )
        for group, day, therms, meters, unknown in expected.rows()
    ]
    table = table_of(ExpectedUse)
    with ctx.db.write() as session:
        lock(session, "expected use")
        session.connection().execute(table.delete())
        session.add_all(rows)
    return len(rows)
