"""Where a meter's gas comes from each day, and when that changes (rules 8, 18 and 19)."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from balancing.facts.history import with_supplier
from balancing.rules.core import spans
from balancing.rules.core.meter_index import MeterIndex


@dataclass(frozen=True)
class Sources:
    meter_index: MeterIndex
    enrollments: pl.DataFrame  # m, group, first_day, last_day; in order
    last_resort: pl.DataFrame  # m, first_day, last_day; in order
    defaults: pl.DataFrame
    books_open: date | None
    groups: pl.DataFrame  # all their rows

    def on(self, days: pl.DataFrame, day: pl.Expr) -> pl.DataFrame:
        """For each (m, day): source (supplier, last_resort or company), and group."""
        row = spans.holding(self.enrollments, days, day)
        on_last_resort = spans.holding(self.last_resort, days, day).is_not_null()
        return (
            self.enrollments["group"]
            .gather(row)
            .to_frame()
            .with_columns(
                source=pl.when(pl.col("group").is_not_null())
                .then(pl.lit("supplier"))
                .when(on_last_resort)
                .then(pl.lit("last_resort"))
                .otherwise(pl.lit("company"))
            )
        )

    def _with_supplier(self, days: pl.DataFrame, day: pl.Expr) -> pl.DataFrame:
        sources = self.on(days, day).hstack(days.select(day=day))
        return with_supplier(sources, self.groups, "day").drop("day")

    @cached_property
    def _edges(self) -> pl.DataFrame:
        """m, day: every day on which a source can differ from the day before's."""
        return pl.concat(
            frame.select("m", day=day)
            for frame in (self.enrollments, self.last_resort)
            for day in (pl.col("first_day"), spans.shifted("last_day", 1))
        )

    def stretches(self, ranges: pl.DataFrame) -> pl.DataFrame:
        """m, first_day, last_day, source: one range a meter, cut wherever its source can change."""
        if ranges.is_empty():
            return ranges.select("m", "first_day", "last_day", source=pl.lit(""))
        day = pl.col("day")
        since, until = ranges.select(pl.min("first_day"), pl.max("last_day")).row(0)
        inner = (
            self._edges.filter(day > since, day <= until)
            .unique()
            .join(ranges, on="m")
            .filter(day > pl.col("first_day"), day <= pl.col("last_day"))
            .select("m", first_day="day", last_day="last_day")
        )
        cut = spans.in_order(pl.concat([ranges.select(inner.columns), inner]))
        cut = cut.with_columns(
            last_day=pl.when(pl.col("m").shift(-1) == pl.col("m"))
            .then(spans.shifted("first_day", -1).shift(-1))
            .otherwise("last_day")
        )
        return cut.with_columns(self.on(cut, pl.col("first_day"))["source"])

    def moves(self, first_day: date, last_day: date) -> pl.DataFrame:
        """m, day, source, supplier, from_source, from_supplier, after_default, customer_from.

        They are in order. The start and the end of a customer's service are no moves, and nor is
        the sale of a group.
        """
        day = pl.col("day")
        days = self._edges.filter(day.is_between(first_day, last_day)).unique().sort("m", "day")
        days = self._served(self._served(days, spans.shifted("day", -1)), day)
        days = days.filter(day.ne_missing(pl.col("customer_from")))
        before = self._with_supplier(days, spans.shifted("day", -1)).select(
            pl.all().name.prefix("from_")
        )
        defaults = self.defaults.select(from_group="group", day="first_day", after_default=True)
        return (
            days.select("m", "day", "customer_from")
            .hstack(self._with_supplier(days, day))
            .hstack(before)
            .filter(
                (pl.col("source") != pl.col("from_source"))
                | (
                    (pl.col("supplier") != pl.col("from_supplier"))
                    & (pl.col("group") != pl.col("from_group"))
                )
            )
            .join(defaults, on=["from_group", "day"], how="left", maintain_order="left")
            .with_columns(pl.col("after_default").fill_null(False))
        )

    def _served(self, days: pl.DataFrame, day: pl.Expr) -> pl.DataFrame:
        return self.meter_index.on(days, day, "service_from", "service_to", "customer_from").filter(
            (day >= pl.col("service_from")).fill_null(True),
            (day <= pl.col("service_to")).fill_null(True),
        )
