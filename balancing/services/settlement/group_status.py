"""How groups stand at this moment, by the rule that settlement uses."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.facts import TABLES, Facts
from balancing.gasday import DAY, Month
from balancing.rules.enrollment.defaults import GroupStatus, doubtful_groups, group_status
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.store.batches import At
from balancing.store.cache import loaded
from balancing.store.facts import current, load_table
from balancing.tariff.balancing import Tariff
from balancing.tariff.book import TariffBook

# All that failure days and defaults depend on.
STATUS_TABLES = (
    *("groups", "meters", "enrollments"),
    *("nominations", "deliveries", "openings", "decisions", "go_live"),
)


@dataclass(frozen=True)
class CurrentStatus:
    facts: Facts  # only STATUS_TABLES
    through: date
    rule: GroupStatus


def closed_through(session: Session, book: TariffBook, now: datetime) -> date:
    """The latest gas day whose last nomination deadline has passed: it can then be a failure."""
    in_use = session.connection().scalars(sa.select(current("groups").c.tariff).distinct())
    return min((_last_closed_day(book.tariffs[name], now) for name in in_use), default=now.date())


def _last_closed_day(tariff: Tariff, now: datetime) -> date:
    day = tariff.clock.gas_day(now)
    terms = tariff.on(day)
    return day if terms and now > terms.nominations.last_deadline(tariff.clock, day) else day - DAY


def current_status(
    session: Session,
    book: TariffBook,
    now: datetime,
    groups: Collection[str] | None = None,
    meters: Collection[str] = (),
) -> CurrentStatus:
    """For all groups, or for some. `meters` are loaded too, even if they are in none of them."""
    return status_through(session, book, closed_through(session, book, now), groups, meters)


def cached_status(ctx: Context, session: Session, groups: Collection[str]) -> CurrentStatus:
    """`current_status` for pages, which ask again and again. `session` must be a `db.read()`."""
    through = closed_through(session, ctx.book, ctx.now())
    return cached(
        ctx,
        session,
        ("status", frozenset(groups)),
        DependsOn(STATUS_TABLES, through),
        lambda: status_through(session, ctx.book, through, groups),
    )


def status_through(
    session: Session,
    book: TariffBook,
    through: date,
    groups: Collection[str] | None = None,
    meters: Collection[str] = (),
) -> CurrentStatus:
    if groups is None:
        facts = Facts.of({name: load_table(session, name) for name in STATUS_TABLES})
    else:
        facts = _facts_of(session, groups, meters)
    return CurrentStatus(facts, through, group_status(facts, book, through))


def _facts_of(session: Session, groups: Collection[str], meters: Collection[str]) -> Facts:
    own, outside = {"group": groups}, ~pl.col("group").is_in(list(groups))
    enrollments = load_table(session, "enrollments", where=own)
    frames = {
        # The other groups count as external, or their unloaded nominations would be failures.
        "groups": load_table(session, "groups").with_columns(external=pl.col("external") | outside),
        "meters": load_table(session, "meters", where={"meter": {*enrollments["meter"], *meters}}),
        "enrollments": enrollments,
        "decisions": load_table(session, "decisions"),
        "go_live": load_table(session, "go_live"),
    }
    for name in ("nominations", "deliveries", "openings"):
        frames[name] = load_table(session, name, where=own)
    return with_months_on_record(session, Facts.of(frames), groups)


def _first_nomination(session: Session, since: date, at: At = None) -> dict[str, Any] | None:
    """The earliest of any group from a day on."""

    def load() -> sa.RowMapping | None:
        rows = current("nominations", at)
        query = sa.select(*rows.c[tuple(TABLES["nominations"].schema)]).order_by(rows.c.gas_day)
        query = query.where(rows.c.gas_day >= since).limit(1)
        return session.connection().execute(query).mappings().first()

    row = loaded(session, ("first nomination", since, at), ["nominations"], load)
    return dict(row) if row else None


def first_nominations(
    session: Session, at: At = None, *, through: Month | None = None, known: Collection[date] = ()
) -> Iterator[dict[str, Any]]:
    """The earliest of each month that has one, but for the `known` months' (by first day)."""
    since = date.min
    while (row := _first_nomination(session, since, at)) and not (
        through and row["gas_day"] > through.last_day
    ):
        month = Month.of(row["gas_day"])
        if month.first_day not in known:
            yield row
        month += 1
        while month.first_day in known:
            month += 1
        since = month.first_day


def with_months_on_record(
    session: Session, facts: Facts, groups: Collection[str], at: At = None
) -> Facts:
    """Facts with only some groups' nominations, and one of another's for each month that they lack.

    The books then open on the same day as with all, and the same months are on record.
    """
    known = set(facts.nominations["gas_day"].unique().dt.month_start())
    others = [r for r in first_nominations(session, at, known=known) if r["group"] not in groups]
    added = pl.DataFrame(others, facts.nominations.schema)
    return replace(facts, nominations=pl.concat([facts.nominations, added]))


def first_month(session: Session) -> Month | None:
    """No group's books open before this month. None if nothing has opened any."""
    stated = session.connection().scalar(sa.select(sa.func.min(current("openings").c.first_day)))
    nomination = _first_nomination(session, date.min)
    days = [day for day in (stated, nomination and nomination["gas_day"]) if day]
    return Month.of(min(days)) if days else None


def in_doubt(
    session: Session,
    book: TariffBook,
    first_day: date,
    last_day: date,
    groups: Collection[str] | None = None,
) -> list[str]:
    """The few groups that can have had a failure day in a range, found without loading a meter."""
    where = None if groups is None else {"group": groups}
    frames = {
        name: load_table(session, name, where=where, first_day=first_day, last_day=last_day)
        for name in ("groups", "nominations", "deliveries")
    }
    return doubtful_groups(Facts.of(frames), book, first_day, last_day)
