"""The default watch. It only tells and keeps a record: rules 6 to 8 themselves move the meters."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.facts.tables import NO_LAST_RESORT
from balancing.gasday import DAY, Month
from balancing.rules.nominations.flows import daily_flows
from balancing.services.core.access import (
    CONTROL,
    STAFF,
    SUPPLIER,
    SYSTEM,
    Caller,
    require,
    visible_groups,
)
from balancing.services.core.audit import audit
from balancing.services.core.cache import DependsOn, cached, whose
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.services.notices import posting
from balancing.services.notices.posting import NewNotice, Recipient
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
from balancing.store.tables import table_of
from balancing.store.tables.enrollment import DefaultRecord
from balancing.tariff.book import TariffBook

# Older ones come from imported history, and are news to nobody outside.
WARN_WITHIN, TELL_WITHIN = 7 * DAY, 31 * DAY
LOCK = "default watch"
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
    status: str  # in_default, set_aside or undone
    recorded_at: datetime
    closed_at: datetime | None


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
        if "decisions" in tables_changed(session, seen):
            status = _troubled(session, ctx.book, through)
        warnings = (_warnings(failure) for failure in _failures(status, ctx.book))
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
        own = None if caller.is_staff else [row["group"] for row in visible_groups(session, caller)]
        if not (groups := in_doubt(session, ctx.book, through - WARN_WITHIN, through, own)):
            return []
        return list(_failures(status_through(session, ctx.book, through, groups), ctx.book))

    with ctx.db.read() as session:
        through = closed_through(session, ctx.book, ctx.now())
        name = ("failures", whose(caller))
        failures = cached(ctx, session, name, DependsOn(STATUS_TABLES, through), recent)
    running = [failure for failure in failures if failure.running]
    return sorted(running, key=lambda failure: (failure.default_on, failure.group))


def list_defaults(ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE) -> Page[DefaultView]:
    require(caller, SUPPLIER, *STAFF)
    query = sa.select(_RECORDS).order_by(_RECORDS.c.third_day.desc(), _RECORDS.c.id.desc())
    with ctx.db.read() as session:
        if not caller.is_staff:
            own = [row["group"] for row in visible_groups(session, caller)]
            query = query.where(_RECORDS.c.group.in_(own))
        return page(session, query, paging, lambda row: DefaultView(**row._asdict()))


def reconcile(
    session: Session,
    book: TariffBook,
    status: CurrentStatus,
    now: datetime,
    groups: Collection[str] | None = None,
) -> None:
    """Bring the records into line with the rule, and tell everyone concerned. Hold `LOCK`."""
    found = set(status.rule.defaults.select("group", "third_day", "first_day").rows())
    excused = set(status.rule.failures.filter("set_aside").select("group", "gas_day").rows())
    for record in session.exec(select(DefaultRecord).filter_by(status="in_default")).all():
        if (key := (record.group, record.third_day, record.first_day)) in found:
            found.remove(key)
        elif record.third_day <= status.through and (groups is None or record.group in groups):
            record.status = "set_aside" if key[:2] in excused else "undone"
            record.closed_at = now
            posting.post(session, _lifted(session, record), now)
            audit(session, SYSTEM, now, f"default.{record.status}", record.group, third_day=key[1])
    for group, third_day, first_day in sorted(found):
        meters = dropped_meters(status, book, group, first_day)
        record = DefaultRecord(
            group=group,
            third_day=third_day,
            first_day=first_day,
            meters=meters.height,
            recorded_at=now,
        )
        session.add(record)
        session.flush()
        posting.post(session, _defaulted(status, record, meters), now)
        audit(session, SYSTEM, now, "default.record", group, third_day=third_day)


def dropped_meters(
    status: CurrentStatus, book: TariffBook, group: str, first_day: date
) -> pl.DataFrame:
    """meter, customer, last_resort: those whose enrollment a default ended."""
    offering = [
        rate.id
        for rate in book.rates.values()
        if (terms := rate.on(first_day)) and terms.has_last_resort
    ]
    refused = status.facts.decisions.filter(
        pl.col("gas_day").is_between(first_day - DAY, first_day), decision=NO_LAST_RESORT
    )["party"].implode()
    available = ~pl.col("meter").is_in(refused) & ~pl.col("group").is_in(refused)
    return (
        status.rule.enrollments.filter("ended_by_default", group=group, last_day=first_day - DAY)
        .join(status.facts.meters, on="meter")
        .select("meter", "customer", last_resort=pl.col("rate").is_in(offering) & available)
    )


def _failures(status: CurrentStatus, book: TariffBook) -> Iterator[Failure]:
    """The recent failure days short of a default."""
    since = status.through - WARN_WITHIN
    flows = daily_flows(status.facts, since, status.through)
    awaited = set(flows.drop_nulls("unreported").select("group", "gas_day").rows())
    recent = (
        status.rule.failures.filter(pl.col("gas_day") > since)
        .join(flows, on=["group", "gas_day"], how="left")
        .join(status.facts.groups, on="group")
        .select("group", "supplier", "tariff", "gas_day", "failure", "nominated", "delivered")
    )
    for group, supplier, tariff, day, count, nominated, delivered in recent.sort("gas_day").rows():
        terms = book.tariffs[tariff].on(day)
        if terms and count < (limit := int(terms.default.failure_days)):
            cause = "too little was delivered" if delivered else "nothing was delivered"
            cause = "nothing was nominated" if nominated is None else cause
            running = day == status.through or (group, day + DAY) in awaited
            default_on = day + (limit - count) * DAY
            yield Failure(group, supplier, day, count, limit, default_on, cause, running)


def _warnings(it: Failure) -> list[NewNotice]:
    subject = f"Group {it.group}: failure day {it.failure} of {it.days_to_default}, {it.gas_day}"
    body = (
        f"For group {it.group} of {it.supplier}, {it.cause} for gas day {it.gas_day}. "
        f"If every day through {it.default_on} fails, the group is in default and its "
        "enrollments end (rules 6 and 7)."
    )
    key = f"failure:{it.group}:{it.gas_day}:{it.failure}"
    told = (posting.supplier(it.supplier), posting.staff(CONTROL))
    return [NewNotice(to, key, "failure_day", subject, body, it.group) for to in told]


def _defaulted(
    status: CurrentStatus, record: DefaultRecord, meters: pl.DataFrame
) -> list[NewNotice]:
    supplier = status.facts.groups.filter(group=record.group)["supplier"].item()
    summary = (
        f"Group {record.group} of {supplier} defaulted on gas day {record.third_day} (rule 7). "
        f"The enrollments of its {record.meters:,} meter(s) end with {record.first_day - DAY}."
    )
    news: dict[Recipient, str] = {posting.staff(CONTROL): summary}
    if record.third_day >= status.through - TELL_WITHIN:
        news[posting.supplier(supplier)] = summary
        sources = {
            True: "supply of last resort until the end of that bill period, then company supply",
            False: "company supply",
        }
        lists = meters.group_by("customer", "last_resort").agg("meter").sort("last_resort")
        for customer, last_resort, ids in lists.rows():
            to = posting.customer(customer)
            news.setdefault(
                to, f"Your supplier, {supplier}, has defaulted. Your gas keeps flowing."
            )
            news[to] += (
                f"\nFrom gas day {record.first_day}, {posting.listing(ids)} will be on "
                f"{sources[last_resort]}."
            )
    subject, about = f"{supplier} is in default: group {record.group}", f"default {record.id}"
    return [NewNotice(to, about, "default", subject, body, about) for to, body in news.items()]


def _lifted(session: Session, record: DefaultRecord) -> list[NewNotice]:
    why = "was set aside" if record.status == "set_aside" else "is undone by later reports"
    subject = f"The default of group {record.group} on {record.third_day} {why}"
    body = f"{subject}. It ends no enrollment, and no meter is billed as if it had."
    about = f"default {record.id}"
    told = posting.told_of(session, about)
    return [NewNotice(to, f"{about} lifted", "default", subject, body, about) for to in told]
