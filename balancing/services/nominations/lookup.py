"""Looking up nominations: what stands, the versions behind it, and the deadlines."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.facts.tables import CYCLES
from balancing.gasday import DAY, Month, days
from balancing.rules.nominations.cycles import GasDay, Window, latest
from balancing.services.core.access import (
    STAFF,
    SUPPLIER,
    Caller,
    group_days,
    require,
    visible_group,
    visible_groups,
)
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, MonthName
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.services.nominations.contracts import shares_of, version_of
from balancing.services.nominations.estimates import latest_estimate
from balancing.services.nominations.group_days import StoredDays, by_point
from balancing.services.nominations.versions import (
    CONFIRMATIONS,
    VERSIONS,
    Nomination,
    Status,
    as_nomination,
)
from balancing.store.facts import current, matching
from balancing.tariff.balancing import Tariff
from balancing.tariff.book import TariffBook


@dataclass(frozen=True)
class ContractShare:
    contract: str | None
    dth: Dth


@dataclass(frozen=True)
class PointSchedule:
    point: str
    cycle: str | None  # of the standing nomination
    contract: str | None  # if there is only one
    contracts: list[ContractShare]
    nominated_dth: Dth | None
    confirmed_dth: Dth | None
    scheduled_dth: Dth | None
    delivered_dth: Dth | None
    floor_dth: Dth | None  # the least that the open cycle takes
    reason: str | None  # pipeline_cut
    detail: str | None  # the pipeline's own words
    waiting: Nomination | None
    latest: list[ContractShare]  # the contracts as last sent, with any that are pending
    version: str  # of `latest`, to send as `if_version`


@dataclass(frozen=True)
class DaySchedule:
    gas_day: date
    open_cycle: Window | None
    estimate_dth: Dth | None
    points: list[PointSchedule]


@dataclass(frozen=True)
class Schedule:
    group: str
    month: MonthName
    points: list[str]  # those that the tariff lists, and those used in or just before the month
    days: list[DaySchedule]


@dataclass(frozen=True)
class Deadline:
    tariff: str
    zone: str
    gas_day: date
    cycle: str
    closes_at: datetime
    flows_at: datetime


def list_nominations(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    group: str | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
    status: Status | None = None,
    reason: str | None = None,
) -> Page[Nomination]:
    """Every version, newest first."""
    require(caller, SUPPLIER, *STAFF)
    equal = {"group": group, "status": status, "reason": reason}
    query = sa.select(VERSIONS).where(
        *(VERSIONS.c[name] == value for name, value in equal.items() if value),
        VERSIONS.c.gas_day.between(first_day or date.min, last_day or date.max),
    )
    with ctx.db.read() as session:
        if group:
            visible_group(session, caller, group)
        query = query.where(group_days(session, caller).in_sql(*VERSIONS.c["group", "gas_day"]))
        return page(session, query.order_by(VERSIONS.c.id.desc()), paging, as_nomination)


def schedule(ctx: Context, caller: Caller, group: str, month: Month) -> Schedule:
    """A month by day and point, with imported nominations too."""
    require(caller, SUPPLIER, *STAFF)
    now, span = ctx.now(), ((month - 1).first_day, month.last_day)
    with ctx.db.read() as session:
        tariff = ctx.book.tariffs.get(visible_group(session, caller, group)["tariff"])
        estimate = latest_estimate(session, group, month)
        tables = (current("nominations"), current("deliveries"), CONFIRMATIONS, VERSIONS)
        found = [_by_day(session, table, group, *span) for table in tables]
        own = group_days(session, caller)
    for rows in found:
        for gas_day in [day for day in rows if not own.has(group, day)]:
            del rows[gas_day]
    points = {row["point"] for rows in found[0].values() for row in rows}
    scheduled = []
    for gas_day in days(month.first_day, month.last_day):
        day = _gas_day(tariff, gas_day)
        window = day.open_at(now) if day and own.has(group, gas_day) else None
        its_points = _points(day, window, *(rows[gas_day] for rows in found))
        points |= {one.point for one in its_points}
        if tariff and (terms := tariff.on(gas_day)):
            points |= set(terms.nominations.points)
        expected = estimate.on(gas_day) if estimate and own.has(group, gas_day) else None
        scheduled.append(DaySchedule(gas_day, window, expected, its_points))
    return Schedule(group, month, sorted(points), scheduled)


def deadlines(ctx: Context, caller: Caller) -> list[Deadline]:
    """The cycles still open for this gas day and the next two, soonest first."""
    require(caller, SUPPLIER, *STAFF)
    now, found = ctx.now(), []
    with ctx.db.read() as session:
        in_use = {row["tariff"] for row in visible_groups(session, caller)}
    for tariff in (ctx.book.tariffs[name] for name in sorted(in_use & set(ctx.book.tariffs))):
        today = tariff.clock.gas_day(now)
        for gas_day in days(today, today + 2 * DAY):
            if day := _gas_day(tariff, gas_day):
                head = (tariff.id, tariff.clock.zone, gas_day)
                found += [Deadline(*head, **vars(w)) for w in day.windows if w.is_open(now)]
    return sorted(found, key=lambda deadline: deadline.closes_at)


def pipeline_cuts(
    session: Session, book: TariffBook, first_day: date, last_day: date
) -> pl.DataFrame:
    """group, gas_day, point, cut: what is nominated and not scheduled, wherever there is any."""
    within = CONFIRMATIONS.c.gas_day.between(first_day, last_day)
    confirmed = sa.select(*CONFIRMATIONS.c["group", "gas_day"]).where(within).distinct()
    keys = [(group, gas_day) for group, gas_day in session.connection().execute(confirmed)]
    rows = []
    if keys:
        stored = StoredDays(session, keys)
        tariffs = {row["group"]: row["tariff"] for row in matching(session, "groups")}
        for key in keys:
            if day := _gas_day(book.tariffs.get(tariffs.get(key[0], "")), key[1]):
                agreed = by_point(stored.confirmed[key])
                for point, asked in by_point(stored.nominated[key]).items():
                    flow = day.flows(asked, agreed[point])[CYCLES[-1]]
                    rows.append((*key, point, asked[latest(asked)] - flow.scheduled))
    schema = {"group": pl.String, "gas_day": pl.Date, "point": pl.String, "cut": pl.Int64}
    return pl.DataFrame(rows, schema, orient="row").filter(pl.col("cut") > 0)


def _gas_day(tariff: Tariff | None, gas_day: date) -> GasDay | None:
    terms = tariff.on(gas_day) if tariff else None
    return GasDay.of(terms.nominations, tariff.clock, gas_day) if tariff and terms else None


def _by_day(
    session: Session, table: sa.FromClause, group: str, first_day: date, last_day: date
) -> defaultdict[date, list[Any]]:
    query = sa.select(table).where(
        table.c.group == group, table.c.gas_day.between(first_day, last_day)
    )
    found = defaultdict(list)
    for row in session.connection().execute(query.order_by(table.c.get("id"))).mappings():
        found[row["gas_day"]].append(row)
    return found


def _points(
    day: GasDay | None,
    window: Window | None,
    facts: list[Any],
    deliveries: list[Any],
    confirmations: list[Any],
    versions: list[Any],
) -> list[PointSchedule]:
    nominated, confirmed = by_point(facts), by_point(confirmations)
    delivered = {row["point"]: row["dth"] for row in deliveries}
    notes = {(row["point"], row["cycle"]): row["note"] for row in confirmations}
    waiting = [Nomination(**row) for row in versions if row["status"] == "waiting"]
    accepted = [Nomination(**row) for row in versions if row["status"] == "accepted"]
    points = []
    for point in sorted({*nominated, *confirmed, *delivered, *(one.point for one in waiting)}):
        cycle = latest(nominated[point]) if nominated[point] else None
        dth = nominated[point][cycle] if cycle else None
        flows = day.flows(nominated[point], confirmed[point]) if day else {}
        flow = flows.get(CYCLES[-1])
        is_cut = bool(flow and flow.scheduled < (dth or 0))
        own = [one for one in accepted if one.point == point]
        shares = {} if dth is None else shares_of(dth, own)
        sent = shares
        if pending := [one for one in waiting if one.point == point]:
            sent = shares_of(pending[-1].point_dth, own + pending)
        points.append(
            PointSchedule(
                point=point,
                cycle=cycle,
                contract=next(iter(shares)) if len(shares) == 1 else None,
                contracts=[ContractShare(*share) for share in shares.items()],
                nominated_dth=dth,
                confirmed_dth=flow.confirmed if flow else None,
                scheduled_dth=flow.scheduled if flow and cycle else None,
                delivered_dth=delivered.get(point),
                floor_dth=flows[window.cycle].floor if window else None,
                reason="pipeline_cut" if is_cut else None,
                detail=notes[point, latest(confirmed[point])] if is_cut else None,
                waiting=pending[-1] if pending else None,
                latest=[ContractShare(*share) for share in sent.items()],
                version=version_of(sent),
            )
        )
    return points
