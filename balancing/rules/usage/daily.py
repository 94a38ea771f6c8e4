"""Usage in therms, by meter and day (rules 1 to 3)."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import polars as pl

from balancing import units
from balancing.facts import Facts
from balancing.facts.tables import READ_BASES
from balancing.gasday import day_count
from balancing.rules.core import spans
from balancing.rules.core.meter_index import MeterIndex
from balancing.rules.core.terms import in_force
from balancing.rules.usage import intervals
from balancing.rules.usage.degree_days import degree_days
from balancing.tariff.book import TariffBook

# What a row of `Usage.reads` is: a read on file, a day of intervals, or an estimate of our own.
ReadBasis = pl.Enum([*READ_BASES, "intervals", "filled"])
_ESTIMATED = (pl.col("basis") == "estimated") | (pl.col("basis") == "filled")


def to_therms(reads: pl.DataFrame) -> pl.Series:
    """Rule 1. `quantity` has four decimals, so a number of Dth is already a gas integer."""
    tenfold = pl.col("unit").is_in(["dth", "mcf"])
    quantity = pl.col("quantity")
    therms = reads.select(
        therms=pl.when(tenfold).then(quantity).otherwise(quantity // units.QUANTITY_PER_GAS)
    ).to_series()
    volumes = reads["unit"].is_in(["ccf", "mcf"]).arg_true()
    if volumes.is_empty():
        return therms
    divisor = pl.when(tenfold).then(1).otherwise(units.QUANTITY_PER_GAS) * 10**units.FACTOR
    heat = reads.select("quantity", "unit", "btu_factor")[volumes].select(
        units.share(quantity, pl.col("btu_factor"), divisor)
    )
    return therms.scatter(volumes, heat.to_series())


@dataclass(frozen=True)
class Usage:
    meter_index: MeterIndex
    book: TariffBook
    weather: pl.DataFrame
    reads: pl.DataFrame  # m, first_day, last_day, therms, basis; in order, never overlapping
    intervals: pl.DataFrame  # see `intervals.placed`

    @classmethod
    def of(cls, facts: Facts, book: TariffBook, meter_index: MeterIndex | None = None) -> "Usage":
        meter_index = meter_index or MeterIndex(facts)
        reads = meter_index.numbered(facts.reads.select("meter", "first_day", "last_day")).select(
            "m",
            "first_day",
            "last_day",
            therms=to_therms(facts.reads),
            basis=pl.Series(READ_BASES, dtype=ReadBasis).gather(facts.reads["basis"].to_physical()),
        )
        by_reads = [rate.id for rate in book.rates.values() if rate.period == "reads"]
        reads = spans.in_order(meter_index.on_rates(reads, by_reads))
        usage = cls(
            meter_index, book, facts.weather, reads, intervals.placed(facts, book, meter_index)
        )
        whole = intervals.whole_days(usage.intervals)
        unread = whole.filter(spans.holding(reads, whole, "first_day").is_null())
        usage = usage.with_reads(unread.filter("estimated"), "estimated")
        return usage.with_reads(unread.filter(~pl.col("estimated")), "intervals")

    def with_reads(self, reads: pl.DataFrame, basis: str) -> "Usage":
        if reads.is_empty():
            return self
        added = reads.with_columns(basis=pl.lit(basis, ReadBasis)).select(self.reads.columns)
        return replace(self, reads=spans.in_order(pl.concat([self.reads, added])))

    def of_meters(self, meters: pl.Series) -> "Usage":
        """That of some meters, by number."""
        theirs = pl.col("m").is_in(meters.implode())
        return replace(
            self, reads=self.reads.filter(theirs), intervals=self.intervals.filter(theirs)
        )

    def by_day(self, first_day: date, last_day: date) -> pl.DataFrame:
        """m, gas_day, therms, spread, estimated, for the days that have usage. In no order."""
        reads = self.reads.filter(pl.col("last_day") >= first_day, pl.col("first_day") <= last_day)
        one_day = pl.col("first_day") == pl.col("last_day")
        daily = reads.filter(one_day)
        by_cycle = pl.col("basis") == "spread"
        if (daily["basis"] == "filled").any():
            amr = self.meter_index.on(daily, "first_day", "amr")["amr"]
            by_cycle |= (pl.col("basis") == "filled") & ~amr
        longer = self._weighted(reads.filter(~one_day))
        longer = longer.with_columns(read_from="first_day", read_to="last_day")
        days = spans.each_day(spans.clipped(longer, first_day, last_day))
        so_far = [self._through(days, spans.shifted("gas_day", back)) for back in (0, -1)]
        return pl.concat(
            [
                daily.select(
                    "m", gas_day="first_day", therms="therms", spread=by_cycle, estimated=_ESTIMATED
                ),
                days.select(
                    "m", "gas_day", therms=so_far[0] - so_far[1], spread=True, estimated=_ESTIMATED
                ).drop_nulls("therms"),
            ]
        )

    def between(self, ranges: pl.DataFrame) -> pl.DataFrame:
        """Ranges (m, first_day, last_day) with their `therms`, `known_days` and `estimated`.

        `therms` is that of the known days, and null if weather needed to spread a read is missing.
        """
        if self.reads.is_empty() or ranges.is_empty():
            nothing = pl.lit(0, pl.Int64)
            return ranges.with_columns(therms=nothing, known_days=nothing, estimated=False)
        ends = ranges.select(
            spans.key(spans.shifted("first_day", -1)).append(spans.key("last_day"))
        )
        totals = self._running(ends.to_series())
        within = totals.tail(ranges.height) - totals.head(ranges.height)
        return ranges.with_columns(
            within["therms"], within["known_days"], estimated=within["estimated_days"] > 0
        )

    def unknown_days(self, ranges: pl.DataFrame) -> pl.DataFrame:
        """A row, as `gas_day`, for each day of the ranges that no read covers."""
        days = spans.each_day(ranges)
        return days.filter(spans.holding(self.reads, days, "gas_day").is_null())

    @cached_property
    def _totals(self) -> pl.DataFrame:
        """Running totals to the end of each read, across all meters."""
        any_estimated = self.reads.select(_ESTIMATED.any()).item()
        days = pl.col("last_day").to_physical() - pl.col("first_day").to_physical() + 1
        return self.reads.select(
            key=spans.key("first_day"),
            therms=pl.col("therms").cum_sum(),
            known_days=days.cum_sum(),
            estimated_days=(days * _ESTIMATED).cum_sum() if any_estimated else 0,
        )

    def _running(self, wanted: pl.Series) -> pl.DataFrame:
        """The running totals to each key's day: those of the latest read, less its later days."""
        row = self._totals["key"].search_sorted(wanted, side="right").clip(lower_bound=1) - 1
        totals = self._totals[row]
        later = (spans.key("last_day") - wanted).clip(0, day_count())
        reads = self._weighted(self.reads[row]).with_columns(
            read_from="first_day", read_to="last_day", later=later
        )
        cut = (pl.col("last_day").cast(pl.Int32) - pl.col("later")).cast(pl.Int32).cast(pl.Date)
        return reads.select(
            therms=totals["therms"] - pl.col("therms") + self._through(reads, cut),
            known_days=totals["known_days"] - pl.col("later"),
            estimated_days=totals["estimated_days"] - pl.col("later") * _ESTIMATED,
        )

    def _weighted(self, reads: pl.DataFrame) -> pl.DataFrame:
        """With `base`, where a read is spread by degree days.

        The meter's rate on the read's first day decides, in its version of the read's last day.
        """
        base = None
        for rate in self.book.rates_among(self.meter_index.rate_ids):
            for edition in rate.editions():
                if spread := edition.terms.spread_by_degree_days:
                    is_on = (pl.col("rate_id") == rate.id).alias("on_rate")
                    on_rate = self.meter_index.on(reads, "first_day", is_on)["on_rate"]
                    within = in_force(edition, "last_day")
                    weight = pl.lit(spread.base.scaled(units.DEGREE_DAYS), pl.Int64)
                    base = pl.when(within & on_rate).then(weight).otherwise(base)
        return reads if base is None else reads.with_columns(base=base)

    def _through(self, reads: pl.DataFrame, day: pl.Expr) -> pl.Expr:
        """Rule 2: the therms of a read from its first day to the end of `day`."""
        therms, first = pl.col("therms"), pl.col("read_from")
        days, all_days = (
            (day.cast(pl.Int32) - first.cast(pl.Int32) + 1),
            day_count(first, "read_to"),
        )
        even = therms * days // all_days
        if "base" not in reads.columns:
            return even
        base = pl.col("base")
        weight = base * days + degree_days(self.weather, "hdd", first, day)
        whole = base * all_days + degree_days(self.weather, "hdd", first, pl.col("read_to"))
        weighted = (units.wide(therms) * weight // whole).cast(pl.Int64)
        return (
            pl.when(base.is_null() | (days == 0) | (days == all_days))
            .then(even)
            .otherwise(weighted)
        )
