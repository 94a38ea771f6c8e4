"""A month that has been worked out, with what it was worked out from."""

from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property

import polars as pl

from balancing.documents.print_model import PrintModel, draft_model
from balancing.facts.history import during
from balancing.rules.core import spans
from balancing.rules.orders import coverage
from balancing.rules.settlement.month_inputs import MonthInputs
from balancing.rules.settlement.result import Settlement
from balancing.rules.usage.daily import Usage


@dataclass(frozen=True)
class WorkedMonth(MonthInputs):
    """It keeps the rules' own intermediate results, for explanations and proof packs."""

    settlement: Settlement

    @classmethod
    def of(cls, inputs: MonthInputs, settlement: Settlement) -> "WorkedMonth":
        given = {field.name: getattr(inputs, field.name) for field in fields(MonthInputs)}
        worked = cls(**given, settlement=settlement)
        vars(worked).update(vars(inputs))  # with all that settling has worked out already
        return worked

    @cached_property
    def print_model(self) -> PrintModel:
        # A held bill's period is not known. It may have begun in the month before.
        groups = during(self.facts.groups, self.month.first_day, self.last_day)
        meters = during(self.facts.meters, (self.month - 1).first_day, self.last_day)
        accounts = [
            groups.select(subject=pl.lit("statement"), party="group", account="supplier"),
            meters.select(subject=pl.lit("bill"), party="meter", account="customer"),
        ]
        return draft_model(self.settlement, self.book, pl.concat(accounts))

    def slices(self, code: str, group: str) -> pl.DataFrame:
        """What a group's lines of a code were made from."""
        found = self.statement_month.slices[code]
        return pl.concat(found, how="diagonal_relaxed").filter(group=group)

    def usage_of(self, meters: pl.Series) -> Usage:
        return self.usage.of_meters(meters)

    def enrolled(self, group: str, first_day: date, last_day: date) -> pl.DataFrame:
        """m, meter, first_day, last_day: each unbroken run of a meter's days in a group."""
        rows = spans.clipped(self.enrollments.filter(group=group), first_day, last_day)
        return runs(rows).agg(pl.first("meter"), *WHOLE_RUN).drop("run")

    @cached_property
    def _bound_days(self) -> pl.DataFrame:
        first_day = self.month.first_day
        bound = coverage.bound_days(self.facts.orders, self.book, first_day, self.last_day)
        return coverage.for_groups(bound, self.books).sort("gas_day", "order")

    def flow_orders(self, group: str, first_day: date, last_day: date) -> pl.DataFrame:
        """The OFOs that bind a group, a row for each gas day."""
        within = pl.col("gas_day").is_between(first_day, last_day)
        return self._bound_days.filter(within, group=group)


WHOLE_RUN = (pl.min("first_day"), pl.max("last_day"))


def runs(ranges: pl.DataFrame) -> "pl.dataframe.group_by.GroupBy":
    """Ranges (m, first_day, last_day), grouped by m and by `run` of consecutive days."""
    follows = spans.shifted("last_day", 1).shift(1).eq_missing(pl.col("first_day"))
    ordered = ranges.sort("m", "first_day").with_columns(run=(~follows).cum_sum())
    return ordered.group_by("m", "run", maintain_order=True)
