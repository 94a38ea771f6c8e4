"""How groups stand at this moment, by the rule that settlement uses."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.facts import Facts
from balancing.gasday import DAY
from balancing.rules.defaults import Standing, doubtful_groups, standing
from balancing.store.facts import current, load_facts, load_table
from balancing.store.frames import read_frame
from balancing.tariff.balancing import Tariff
from balancing.tariff.book import TariffBook


@dataclass(frozen=True)
class StandingNow:
    facts: Facts  # without reads and intervals
    through: date
    rule: Standing


def last_closed_day(tariff: Tariff, now: datetime) -> date:
    """The latest gas day whose last nomination deadline has passed: it can then be a failure."""
    day = tariff.clock.gas_day(now)
    terms = tariff.on(day)
    return day if terms and now > terms.nominations.last_deadline(tariff.clock, day) else day - DAY


def in_doubt(session: Session, book: TariffBook, now: datetime, within: timedelta) -> list[str]:
    """The few groups that can have had a failure day lately, found without loading any meter."""
    groups = load_table(session, "groups")
    through = _through(groups, book, now)
    flows = {
        table: load_table(session, table, first_day=through - within, last_day=through)
        for table in ("nominations", "deliveries")
    }
    return doubtful_groups(Facts.of({"groups": groups, **flows}), book, through - within, through)


def _through(groups: pl.DataFrame, book: TariffBook, now: datetime) -> date:
    in_use = [book.tariffs[tariff] for tariff in groups["tariff"].unique()]
    return min((last_closed_day(tariff, now) for tariff in in_use), default=now.date())


def standing_now(
    session: Session,
    book: TariffBook,
    now: datetime,
    groups: Collection[str] | None = None,
    meters: Collection[str] = (),
) -> StandingNow:
    """For all groups, or for some. `meters` are loaded too, even if they are in none of them."""
    if groups is None:
        facts = load_facts(session, usage=False)
    else:
        enrolled = load_table(session, "enrollments", where={"group": groups})["meter"]
        facts = load_facts(session, groups=groups, meters={*enrolled, *meters}, usage=False)
        # The earliest nomination of any group sets the day on which the books open.
        every, schema = current("nominations"), facts.nominations.schema
        first = sa.select(*every.c[tuple(schema)]).order_by(every.c.gas_day).limit(1)
        outside = ~pl.col("group").is_in(list(groups))
        facts = replace(
            facts,
            groups=facts.groups.with_columns(external=pl.col("external") | outside),
            nominations=pl.concat(
                [facts.nominations, read_frame(session, first, schema).filter(outside)]
            ),
        )
    through = _through(facts.groups, book, now)
    return StandingNow(facts, through, standing(facts, book, through))
