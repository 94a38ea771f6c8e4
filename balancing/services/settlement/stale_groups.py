"""Which groups' statements the facts that came after a revision can have changed."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.gasday import DAY
from balancing.services.settlement.drafts import settled_together
from balancing.store import chunks
from balancing.store.batches import BATCHES, between, tables_changed
from balancing.store.facts import current
from balancing.store.tables.facts import VERSIONS
from balancing.store.versions import MOST_LISTED, touching_days
from balancing.tariff.book import TariffBook

_OF_A_GROUP = ("nominations", "deliveries", "targets")
_OF_A_METER = ("meters", "enrollments", "reads", "intervals")
_ONLY_FOR_BILLS = ("fixed_bills", "normals", "curtailment_loads")
_NEXT_MONTH = 31 * DAY


@dataclass(frozen=True)
class Reach:
    """The latest days that some statements look at."""

    last_day: date
    prices_to: date
    weather_to: date  # a read that ends after the last day is spread by its weather too


def stale_groups(
    session: Session, book: TariffBook, groups: set[str], revision: int, reach: Reach
) -> set[str]:
    """Of `groups`. It names too many sooner than too few, and all for a table it does not know.

    The caller checks that the same months are on record, which one nomination can change for all.
    """
    connection, touched, recent = session.connection(), set[str](), between(revision)
    # An interval's date is in UTC, and a nomination before a later opening row opens the books.
    opens = connection.scalar(sa.select(sa.func.max(current("openings").c.first_day)))
    limits = {
        "intervals": reach.last_day + DAY,
        "nominations": max(reach.last_day, opens or reach.last_day),
        "prices": reach.prices_to,
        "weather": reach.weather_to,
        # One may be dated the day on which a default would take effect.
        "decisions": reach.last_day + _NEXT_MONTH,
        # A charge can ask who stays after the last day.
        "enrollments": reach.last_day + _NEXT_MONTH,
    }
    for table in tables_changed(session, revision).difference(_ONLY_FOR_BILLS):
        rows, until = VERSIONS[table], limits.get(table, reach.last_day)
        is_new = rows.c.batch_id.in_(sa.select(BATCHES.c.id).where(recent))
        # A row is dated by its key, so a correction cannot move it from an earlier day.
        changed = sa.select(rows).where(is_new, *touching_days(rows, table, None, until))
        if table in _OF_A_GROUP:
            touched.update(connection.scalars(changed.with_only_columns(rows.c.group).distinct()))
        elif table in _OF_A_METER:
            some = changed.with_only_columns(rows.c.meter).limit(MOST_LISTED)
            meters, ever = connection.scalars(some).all(), VERSIONS["enrollments"]
            bulk = [c for c in chunks.listed(session, table, recent, None) if c.first_day <= until]
            if bulk or len(meters) == MOST_LISTED:
                return groups
            theirs = sa.select(ever.c.group).where(ever.c.meter.in_(set(meters)))
            touched.update(connection.scalars(theirs))
        elif connection.scalar(
            sa.select((_ofos(is_new, until) if table == "orders" else changed).exists())
        ):
            return groups
    return settled_together(session, book, None, touched) & groups if touched else set()


def _ofos(is_new: sa.ColumnElement[bool], last_day: date) -> sa.Select[Any]:
    """Every version of the changed orders that was an OFO which could bind up to a day."""
    rows, earlier = VERSIONS["orders"], VERSIONS["orders"].alias("earlier")
    return sa.select(earlier).where(
        earlier.c.order.in_(sa.select(rows.c.order).where(is_new)),
        earlier.c.kind != "curtailment",
        earlier.c.starts_at <= datetime.combine(last_day + DAY, time.max, UTC),
    )
