"""Each group's month so far, worked out once a day and told to its supplier."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import sqlalchemy as sa
from sqlmodel import Session

from balancing import units
from balancing.gasday import DAY, Month
from balancing.services.admin.go_live import live_from
from balancing.services.core.access import (
    STAFF,
    SUPPLIER,
    SYSTEM,
    Caller,
    group_days,
    require,
    visible_groups,
)
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents, Dth
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.services.nominations.deciding import close_cycles
from balancing.services.notices import posting
from balancing.services.settlement.group_drafts import group_draft
from balancing.services.tasks.job_runs import ask_once
from balancing.services.tasks.queue import Step, TaskRecord
from balancing.services.tasks.results import Counted
from balancing.store.facts import current, load_table
from balancing.store.tables import table_of
from balancing.store.tables.nominations import DailyPosition
from balancing.tariff.balancing import Tariff
from balancing.words import leaning

REPORTS_TAKE = timedelta(hours=4)  # from a gas day's end until its deliveries and reads are in
_POSITIONS = table_of(DailyPosition)


@dataclass(frozen=True)
class DayEnd:
    gas_day: date
    group: str
    imbalance_dth: Dth | None  # the month's net so far; long is positive
    usage_dth: Dth | None
    amount: Cents | None  # if the month had closed that day
    estimated: bool
    hold: str | None
    worked_out_at: datetime


def tariffs_in_use(ctx: Context, session: Session) -> list[Tariff]:
    names = {row["tariff"] for row in visible_groups(session, SYSTEM) if not row["external"]}
    return [tariff for name, tariff in ctx.book.tariffs.items() if name in names]


def was_nominated(session: Session, first_day: date, last_day: date) -> bool:
    """With no nomination from anyone, the days were not run here, and there is nothing to tell."""
    rows = current("nominations")
    some = sa.select(rows.c.gas_day).where(rows.c.gas_day.between(first_day, last_day)).limit(1)
    return session.connection().scalar(some) is not None


def ask_for_positions(ctx: Context) -> None:
    """Queue the latest finished day, once. It takes in any days that were missed."""
    with ctx.db.read() as session:
        clocks = [tariff.clock for tariff in tariffs_in_use(ctx, session)]
        if not clocks:
            return
        day = min(clock.gas_day(ctx.now() - REPORTS_TAKE) for clock in clocks) - DAY
        if not was_nominated(session, day.replace(day=1), day):
            return
    ask_once(ctx, "positions", str(day), str(day))


def run_positions(ctx: Context, task: TaskRecord, step: Step) -> Counted:
    day = date.fromisoformat(task.subject)
    step(f"Working out positions to {day}")
    close_cycles(ctx)
    with ctx.db.read() as session:
        groups = set(load_table(session, "groups")["group"])
    settled = group_draft(ctx, groups, Month.of(day), day)
    now = ctx.now()
    ends = [
        DayEnd(
            *(day, row["group"], row["cashed_out"] + row["carried_out"], row["usage"]),
            *(row["amount"], row["estimated"], None, now),
        )
        for row in settled.balances.to_dicts()
    ]
    ends += [
        DayEnd(day, group, None, None, None, False, reason, now)
        for group, reason in settled.holds.select("party", "reason").rows()
    ]
    with ctx.db.write() as session:
        session.connection().execute(_POSITIONS.delete().where(_POSITIONS.c.gas_day == day))
        session.add_all(DailyPosition(**vars(end)) for end in ends)
        lines = {e.group: _in_words(e) for e in ends if e.hold or e.usage_dth or e.imbalance_dth}
        tell_each_supplier(session, now, "position", f"Your position to gas day {day}", lines, day)
    return Counted(len(ends))


def latest_positions(
    ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE, gas_day: date | None = None
) -> Page[DayEnd]:
    """The caller's groups, as they looked after a gas day, or after the latest one."""
    require(caller, SUPPLIER, *STAFF)
    latest = sa.select(sa.func.max(_POSITIONS.c.gas_day)).correlate(None).scalar_subquery()
    query = sa.select(_POSITIONS).where(_POSITIONS.c.gas_day == (gas_day or latest))
    with ctx.db.read() as session:
        query = query.where(group_days(session, caller).in_sql(*_POSITIONS.c["group", "gas_day"]))
        ordered = query.order_by(_POSITIONS.c.group)
        return page(session, ordered, paging, lambda row: DayEnd(**row._asdict()))


def tell_each_supplier(
    session: Session,
    now: datetime,
    topic: str,
    subject: str,
    by_group: dict[str, str],
    about: date,
) -> None:
    """One notice a supplier for a subject, with a line for each of its groups.

    Nothing is sent `about` a gas day before the go-live day, as in a parallel run.
    """
    if about < live_from(session):
        return
    lines: dict[str, list[str]] = {}
    for row in visible_groups(session, SYSTEM, about):
        if told := by_group.get(row["group"]):
            lines.setdefault(row["supplier"], []).append(f"{row['group']}: {told}")
    notices = [
        posting.NewNotice(
            posting.supplier(name), f"{topic}:{subject}", topic, subject, "\n".join(its)
        )
        for name, its in lines.items()
    ]
    posting.post(session, notices, now)


def _in_words(end: DayEnd) -> str:
    if end.imbalance_dth is None or end.amount is None:
        return f"not known, because {end.hold}."
    lean = leaning(end.imbalance_dth) if end.imbalance_dth else "even"
    basis = " Some usage is estimated." if end.estimated else ""
    return f"{lean}; {units.dollars(end.amount)} if the month closed now.{basis}"
