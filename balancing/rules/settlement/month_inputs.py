"""What a month's statements and bills both rest on. Each part is worked out once, when needed."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import polars as pl

from balancing.errors import Refused
from balancing.facts import Facts
from balancing.gasday import FOREVER, Month
from balancing.rules.bills.last_resort import last_resort_spans
from balancing.rules.bills.sources import Sources
from balancing.rules.core.meter_index import MeterIndex
from balancing.rules.enrollment.defaults import GroupStatus, group_status
from balancing.rules.enrollment.openings import openings
from balancing.rules.forecast.missing_usage import with_estimates
from balancing.rules.settlement import scope
from balancing.rules.settlement.absence import Absence
from balancing.rules.statements.carry import GroupBooks, StatementMonth
from balancing.rules.statements.prices import PriceBoard
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook

_NEED_NO_USAGE = ("books", "first_months", "status")


@dataclass(frozen=True)
class MonthInputs:
    facts: Facts
    book: TariffBook
    month: Month
    as_of: date | None
    carry: pl.DataFrame  # group, month, carried_out, as issued
    estimate: bool
    bills: bool  # whether bills are wanted, and so need estimates too
    groups: Collection[str] | None  # those whose statements are wanted, if not all

    def __post_init__(self) -> None:
        if self.as_of and self.as_of < self.month.first_day:
            told = f"The as-of day {self.as_of} is before {self.month} starts."
            raise Refused("as_of_before_month", told)
        if self.as_of and self.as_of > self.month.last_day:
            object.__setattr__(self, "as_of", None)

    def with_usage(self, facts: Facts) -> Self:
        """The same month on facts that differ only in their reads and intervals."""
        more = replace(self, facts=facts)
        vars(more).update((name, it) for name, it in vars(self).items() if name in _NEED_NO_USAGE)
        return more

    @property
    def last_day(self) -> date:
        return self.as_of or self.month.last_day

    @cached_property
    def books(self) -> pl.DataFrame:
        return openings(self.facts, self.month)

    @cached_property
    def first_months(self) -> dict[str, Month]:
        return scope.first_months(self.books, self.book, self.month, self.carry)

    @cached_property
    def status(self) -> GroupStatus:
        return group_status(self.facts, self.book, self.last_day, self.books)

    @cached_property
    def meter_index(self) -> MeterIndex:
        return MeterIndex(self.facts)

    @cached_property
    def enrollments(self) -> pl.DataFrame:
        """m, meter, group, first_day, last_day, ended_by_default; in order."""
        rows = self.status.enrollments
        return self.meter_index.numbered(rows).with_columns(rows["meter"])

    @cached_property
    def usage(self) -> Usage:
        usage = Usage.of(self.facts, self.book, self.meter_index)
        if not self.estimate:
            return usage
        return with_estimates(
            usage, self.enrollments, self.books, self.first_months, self.last_day, bills=self.bills
        )

    @cached_property
    def prices(self) -> PriceBoard:
        return PriceBoard(self.facts.prices, self.last_day, self.as_of or FOREVER)

    @cached_property
    def absence(self) -> Absence:
        return Absence(self.facts, self.status, self.books)

    @cached_property
    def statement_month(self) -> StatementMonth:
        books = self.books
        if self.groups is not None:
            books = books.filter(pl.col("group").is_in(list(self.groups)))
        first_months = {t: first for t, first in self.first_months.items() if t in books["tariff"]}
        return GroupBooks(
            self.facts,
            self.book,
            self.usage,
            self.enrollments,
            books,
            self.carry,
            self.as_of,
            self.absence,
        ).settle(self.month, first_months)

    @cached_property
    def sources(self) -> Sources:
        last_resort = last_resort_spans(self.facts, self.usage, self.enrollments)
        opened = self.books.select(pl.min("opens")).item()
        return Sources(
            self.meter_index,
            self.enrollments,
            last_resort,
            self.status.defaults,
            opened,
            self.facts.groups,
        )
