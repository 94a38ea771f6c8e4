"""What a month's statements and bills both rest on. Each part is worked out once, when needed."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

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
from balancing.rules.statements.carry import GroupBooks
from balancing.rules.statements.prices import PriceBoard
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook


@dataclass(frozen=True)
class MonthInputs:
    facts: Facts
    book: TariffBook
    month: Month
    as_of: date | None
    carry: pl.DataFrame  # group, month, carried_out, as issued
    estimate: bool
    bills: bool  # whether bills are wanted, and so need estimates too

    @classmethod
    def checked(
        cls,
        facts: Facts,
        book: TariffBook,
        month: Month,
        as_of: date | None,
        carry: pl.DataFrame | None,
        estimate: bool,
        bills: bool,
    ) -> "MonthInputs":
        if as_of and as_of < month.first_day:
            raise Refused("as_of_before_month", f"The as-of day {as_of} is before {month} starts.")
        as_of = as_of if as_of and as_of <= month.last_day else None
        carry = scope.NO_ISSUED_CARRY if carry is None else carry
        return cls(facts, book, month, as_of, carry, estimate, bills)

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
        return group_status(self.facts, self.book, self.last_day)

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
    def group_books(self) -> GroupBooks:
        return GroupBooks(
            self.facts,
            self.book,
            self.usage,
            self.enrollments,
            self.books,
            self.carry,
            self.as_of,
            self.absence,
        )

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
