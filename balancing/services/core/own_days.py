"""The days on which a group is a supplier's, or a meter a customer's. They see no others."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.facts import Facts
from balancing.facts.history import IS_DATED, in_service, with_until
from balancing.gasday import BEGINNING, DAY, FOREVER, Month
from balancing.rules.core.meter_index import MeterIndex
from balancing.store.cache import loaded
from balancing.store.facts import load_table, matching

Span = tuple[str, date, date]  # a group or a meter, and a first and last day


@dataclass(frozen=True)
class OwnDays:
    spans: Collection[Span] | None  # None for staff, who see every day

    def has(self, name: str, first_day: date, last_day: date | None = None) -> bool:
        """A day, or some day of a range."""
        return self.within(name, first_day, last_day or first_day) is not None

    def within(self, name: str, first_day: date, last_day: date) -> tuple[date, date] | None:
        """The first and the last own day of a range."""
        if self.spans is None:
            return first_day, last_day
        shared = [(max(a, first_day), min(b, last_day)) for own, a, b in self.spans if own == name]
        days = [day for first, last in shared if first <= last for day in (first, last)]
        return (min(days), max(days)) if days else None

    def by_month(self) -> "OwnDays":
        """For what is dated by the first day of its month."""
        if self.spans is None:
            return self
        return OwnDays(
            [(n, a if a == BEGINNING else Month.of(a).first_day, b) for n, a, b in self.spans]
        )

    def in_sql(
        self,
        name: sa.ColumnElement[Any],
        first_day: sa.ColumnElement[Any],
        last_day: sa.ColumnElement[Any] | None = None,
    ) -> sa.ColumnElement[bool]:
        """`has`, on columns. A last day that is null is an open end."""
        if self.spans is None:
            return sa.true()
        end = first_day if last_day is None else sa.func.coalesce(last_day, FOREVER)
        always, some = self._split()
        parts = (sa.and_(name == own, first_day <= b, end >= a) for own, a, b in some)
        return sa.or_(name.in_(always), *parts)

    def in_frame(self, name: pl.Expr, day: pl.Expr) -> pl.Expr:
        if self.spans is None:
            return pl.lit(True)
        always, some = self._split()
        parts = ((name == own) & day.is_between(a, b) for own, a, b in some)
        return pl.any_horizontal(name.is_in(always), *parts)

    def _split(self) -> tuple[list[str], list[Span]]:
        spans = self.spans or ()
        always = {name for name, *days in spans if days == [BEGINNING, FOREVER]}
        return sorted(always), [span for span in spans if span[0] not in always]


EVERY_DAY = OwnDays(None)


def of_groups(session: Session, supplier: str | None) -> OwnDays:
    def load() -> OwnDays:
        rows = with_until(load_table(session, "groups"))
        own = rows.filter(pl.col("supplier").eq_missing(supplier))
        return _joined(own.select("group", "effective", "until").rows())

    return loaded(session, ("days of groups", supplier), ["groups"], load)


def of_meters(session: Session, customer: str | None) -> OwnDays:
    """A meter with no dated row is its customer's on every day, in service or not."""
    ids = {row["meter"] for row in matching(session, "meters", customer=customer or "")}
    rows = load_table(session, "meters", where={"meter": ids})
    dated = rows.filter(IS_DATED.any().over("meter"))
    served = in_service(dated).filter(pl.col("customer").eq_missing(customer))
    days = pl.col("first_day").fill_null(BEGINNING), pl.col("last_day").fill_null(FOREVER)
    undated = [(meter, BEGINNING, FOREVER) for meter in ids - set(dated["meter"])]
    return _joined([*undated, *served.select("meter", *days).rows()])


def of_supplied_meter(session: Session, supplier: str | None, meter: str) -> OwnDays:
    """The days for which a meter is enrolled in a group while that group is the supplier's."""
    groups = of_groups(session, supplier)
    enrolled = (
        groups.within(row["group"], row["first_day"], row["last_day"] or FOREVER)
        for row in matching(session, "enrollments", meter=meter)
    )
    return OwnDays([(meter, *days) for days in enrolled if days])


def customer_since(session: Session, meter: str, day: date) -> date:
    """When the customer of a day came to a meter. What lies before is somebody else's."""
    index = MeterIndex(
        Facts.of({"meters": load_table(session, "meters", where={"meter": [meter]})})
    )
    since = index.on(index.meters.select("m"), pl.lit(day), "customer_from")["customer_from"]
    return max([BEGINNING, *since.drop_nulls()])


def _joined(spans: list[Span]) -> OwnDays:
    found: list[Span] = []
    for name, first_day, last_day in sorted(spans):
        if found and found[-1][0] == name and found[-1][2] + DAY == first_day:
            first_day = found.pop()[1]
        found.append((name, first_day, last_day))
    return OwnDays(found)
