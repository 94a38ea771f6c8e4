"""The default watch. It only tells and keeps a record: rules 6 to 8 themselves move the meters."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.facts.history import as_of, with_supplier
from balancing.facts.tables import CONFIRMED
from balancing.gasday import DAY, Month
from balancing.rules.enrollment.record import go_live_day
from balancing.rules.nominations.flows import daily_flows
from balancing.services.admin.go_live import live_from
from balancing.services.core.access import (
    CONTROL,
    STAFF,
    SUPPLIER,
    SYSTEM,
    Caller,
    group_days,
    require,
    visible_groups,
)
from balancing.services.core.audit import audit
from balancing.services.core.cache import DependsOn, cached, whose
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.services.enrollment import default_notices
from balancing.services.notices import posting
from balancing.services.notices.posting import NewNotice
from balancing.services.settlement.group_status import (
    STATUS_TABLES,
    CurrentStatus,
    closed_through,
    first_month,
    in_doubt,
    status_through,
)
from balancing.store.batches import revision, tables_changed
from balancing.store.database import lock
from balancing.store.facts import current
from balancing.store.tables import table_of
from balancing.store.tables.enrollment import DefaultRecord
from balancing.tariff.book import TariffBook

WARN_WITHIN = 7 * DAY  # an older failure day is news to nobody
LOCK = "default watch"
OPEN = ("unconfirmed", "in_default")
_RECORDS = table_of(DefaultRecord)


@dataclass(frozen=True)
class Failure:
    group: str
    supplier: str
    gas_day: date
    failure: int  # its number in the run
    days_to_default: int
    default_on: date  # if every day until then fails too
    cause: str
    running: bool  # it is the latest, and no day since is known to be good


@dataclass(frozen=True)
class DefaultView:
    id: int
    group: str
    third_day: date
    first_day: date  # the first day without the supplier
    meters: int
    status: str  # unconfirmed, in_default, set_aside or undone
    recorded_at: datetime
    closed_at: datetime | None
    awaits_confirmation: bool  # it is before the go-live day, and nobody outside has been told


def watch(ctx: Context) -> None:
    """Warn of failure days, record new defaults, and undo those that later facts have cured."""
    now = ctx.now()
    with ctx.db.read() as session:
        seen, through = revision(session), closed_through(session, ctx.book, now)
        depends_on = DependsOn(STATUS_TABLES, through)
        status = cached(
            ctx, session, "watch", depends_on, lambda: _troubled(session, ctx.book, through)
        )
    with ctx.db.write() as session:
        lock(session, LOCK)
        if {"decisions", "go_live"} & tables_changed(session, seen):
            status = _troubled(session, ctx.book, through)
        warnings = (_warnings(failure, status) for failure in _failures(status, ctx.book))
        posting.post(session, (notice for pair in warnings for notice in pair), now)
        reconcile(session, ctx.book, status, now)


def _troubled(session: Session, book: TariffBook, through: date) -> CurrentStatus:
    """How those groups stand that may ever have failed. The others' meters are not loaded."""
    since = min(first_month(session) or Month.of(through), Month.of(through)).first_day
    return status_through(session, book, through, in_doubt(session, book, since, through))


def groups_at_risk(ctx: Context, caller: Caller) -> list[Failure]:
    """Each group's run of failure days that could still become a default, the longest first."""
    require(caller, SUPPLIER, *STAFF)

    def recent() -> list[Failure]:
        own = (
            None
            if caller.is_staff
            else [row["group"] for row in visible_groups(session, caller, through)]
        )
        if not (groups := in_doubt(session, ctx.book, through - WARN_WITHIN, through, own)):
            return []
        status = status_through(session, ctx.book, through, groups)
        since = date.min if caller.is_staff else go_live_day(status.facts)
        days = group_days(session, caller)
        found = (one for one in _failures(status, ctx.book) if one.gas_day >= since)
        return [one for one in found if days.has(one.group, one.gas_day)]

    with ctx.db.read() as session:
        through = closed_through(session, ctx.book, ctx.now())
        name = ("failures", whose(caller))
        failures = cached(ctx, session, name, DependsOn(STATUS_TABLES, through), recent)
    running = [failure for failure in failures if failure.running]
    return sorted(running, key=lambda failure: (failure.default_on, failure.group))


def list_defaults(ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE) -> Page[DefaultView]:
    require(caller, SUPPLIER, *STAFF)
    decisions = current("decisions")
    confirmed = sa.exists().where(
        decisions.c.party == _RECORDS.c.group,
        decisions.c.gas_day == _RECORDS.c.third_day,
        decisions.c.decision == CONFIRMED,
    )
    with ctx.db.read() as session:
        history = (_RECORDS.c.third_day < live_from(session)) & ~confirmed
        uncertain = history | (_RECORDS.c.status == "unconfirmed")
        awaits = (uncertain & _RECORDS.c.status.in_(OPEN)).label("awaits_confirmation")
        query = sa.select(_RECORDS, awaits)
        if not caller.is_staff:
            own = group_days(session, caller).in_sql(*_RECORDS.c["group", "third_day"])
            query = query.where(own, ~uncertain)
        query = query.order_by(_RECORDS.c.third_day.desc(), _RECORDS.c.id.desc())
        return page(session, query, paging, lambda row: DefaultView(**row._asdict()))


def reconcile(
    session: Session,
    book: TariffBook,
    status: CurrentStatus,
    now: datetime,
    groups: Collection[str] | None = None,
) -> None:
    """Bring the records into line with the rule, and tell everyone concerned. Hold `LOCK`."""
    rule, key = status.rule, ("group", "third_day", "first_day")
    # Of a long run that waits to be confirmed, only the first default would take any meter.
    waiting = rule.unconfirmed.join(rule.lost_days, on=key, how="semi")
    found: dict[tuple[str, date, date], date | None] = dict.fromkeys(
        rule.defaults.select(key).rows()
    )
    found |= {(g, third, first): day for g, third, first, day in waiting.rows()}
    excused = set(rule.failures.filter("set_aside").select("group", "gas_day").rows())
    records = {
        (record.group, record.third_day, record.first_day): record
        for record in session.exec(select(DefaultRecord).where(_RECORDS.c.status.in_(OPEN)))
        if record.third_day <= status.through and (groups is None or record.group in groups)
    }
    for gone in sorted(records.keys() - found.keys()):
        record = records[gone]
        record.status, record.closed_at = "set_aside" if gone[:2] in excused else "undone", now
        posting.post(session, default_notices.lifted(session, record), now)
        audit(session, SYSTEM, now, f"default.{record.status}", record.group, third_day=gone[1])
    for its_key, unnominated in sorted(found.items()):
        group, third_day, first_day = its_key
        record = records.get(its_key) or DefaultRecord(
            group=group,
            third_day=third_day,
            first_day=first_day,
            meters=0,
            status="",
            recorded_at=now,
        )
        its_status = "unconfirmed" if unnominated else "in_default"
        changed = record.status != its_status
        if changed:
            record.status = its_status
            record.meters = rule.lost_days.filter(group=group, first_day=first_day).height
            session.add(record)
            session.flush()
            audit(session, SYSTEM, now, "default.record", group, third_day=third_day)
        if unnominated:
            posting.post(session, [default_notices.unconfirmed(record, unnominated)], now)
        elif changed or _newly_announced(session, status, record):
            posting.post(session, default_notices.defaulted(status, book, record), now)


def _newly_announced(session: Session, status: CurrentStatus, record: DefaultRecord) -> bool:
    told = posting.told_of(session, f"default {record.id}")
    return default_notices.is_announced(status, record) and all(to.holder == "staff" for to in told)


def _failures(status: CurrentStatus, book: TariffBook) -> Iterator[Failure]:
    """The recent failure days short of a default."""
    since = status.through - WARN_WITHIN
    flows = daily_flows(status.facts, since, status.through)
    awaited = set(flows.drop_nulls("unreported").select("group", "gas_day").rows())
    recent = (
        status.rule.failures.filter(pl.col("gas_day") > since)
        .join(flows, on=["group", "gas_day"], how="left")
        .join(as_of(status.facts.groups).select("group", "tariff"), on="group")
        .pipe(with_supplier, status.facts.groups, "gas_day")
        .select("group", "supplier", "tariff", "gas_day", "failure", "nominated", "delivered")
    )
    for group, supplier, tariff, day, count, nominated, delivered in recent.sort("gas_day").rows():
        terms = book.tariffs[tariff].on(day)
        if terms and terms.default and count < (limit := int(terms.default.failure_days)):
            cause = "too little was delivered" if delivered else "nothing was delivered"
            cause = "nothing was nominated" if nominated is None else cause
            running = day == status.through or (group, day + DAY) in awaited
            default_on = day + (limit - count) * DAY
            yield Failure(group, supplier, day, count, limit, default_on, cause, running)


def _warnings(it: Failure, status: CurrentStatus) -> list[NewNotice]:
    subject = f"Group {it.group}: failure day {it.failure} of {it.days_to_default}, {it.gas_day}"
    body = (
        f"For group {it.group} of {it.supplier}, {it.cause} for gas day {it.gas_day}. "
        f"If every day through {it.default_on} fails, the group is in default and its "
        "enrollments end."
    )
    key = f"failure:{it.group}:{it.gas_day}:{it.failure}"
    told = [posting.staff(CONTROL)]
    if it.gas_day >= go_live_day(status.facts):
        told.append(posting.supplier(it.supplier))
    return [NewNotice(to, key, "failure_day", subject, body, it.group) for to in told]
