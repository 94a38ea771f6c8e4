"""What the rules measure for a meter, in its bill's period and before it."""

from dataclasses import dataclass, replace

import polars as pl
from polars import col

from balancing import units
from balancing.gasday import day_count
from balancing.rules.bills.sources import Sources
from balancing.rules.core import causes, spans
from balancing.rules.quantities.measures import (
    DAYS,
    Measures,
    beside,
    contract_term,
    days_of,
    flow_orders,
)
from balancing.rules.usage.daily import Usage


@dataclass(kw_only=True)
class MeterMeasures(Measures):
    KEY = "m"
    usage: Usage
    sources: Sources
    periods: pl.DataFrame  # m, first_day, last_day: one bill for each meter
    curtailed: pl.DataFrame  # see `Curtailed.counted`

    def measure(self, name: str, rows: pl.DataFrame) -> pl.Series:
        if name == "usage":
            return self._used(self.usage, rows)
        days = days_of(rows.with_row_index())
        if name == "over_limit":
            over = days.join(self.curtailed, on=["m", "gas_day"]).group_by("index")
            sums = over.agg(value=(col("used") - col("allowed")).clip(lower_bound=0).sum())
            return beside(rows.with_row_index(), sums, ["index"]).fill_null(0)
        on_supplier = self.sources.on(days, col("gas_day"))["source"] == "supplier"
        days = days.with_columns(counts=on_supplier if name == "supplier_days" else ~on_supplier)
        counts = days.group_by("index", maintain_order=True).agg(pl.sum("counts"))
        return counts["counts"].cast(pl.Int64) * units.ONE

    def volume(self, name: str, rows: pl.DataFrame, dth_per_mcf: int) -> pl.Series | None:
        """As metered, where the read is a volume; else by its own Btu factor, or the tariff's."""
        if name != "usage":
            return None
        theirs = col("m").is_in(rows["m"].unique().implode())
        given = self.facts.reads.select("meter", "first_day", "quantity", "unit", "btu_factor")
        given = self.usage.meter_index.numbered(given).filter(theirs)
        factor = pl.when(col("btu_factor") > 0).then("btu_factor").otherwise(dth_per_mcf)
        mcf = (
            pl.when(unit="mcf")
            .then("quantity")
            .when(unit="ccf")
            .then(units.share(col("quantity"), 1, 10))
            .otherwise(units.share(col("therms"), 10**units.FACTOR, factor))
        )
        reads = self.usage.reads.filter(theirs)
        volumes = reads.join(given, on=["m", "first_day"], how="left", maintain_order="left")
        volumes = volumes.with_columns(therms=mcf).select(reads.columns)
        return self._used(replace(self.usage, reads=volumes), rows)

    def _used(self, usage: Usage, rows: pl.DataFrame) -> pl.Series:
        used = usage.between(rows.with_columns(first_day="from_day", last_day="to_day"))
        is_known = (col("known_days") == day_count()) & col("therms").is_not_null()
        if (unknown := used.filter(~is_known)).height:
            starts = self.periods.select("m", starts="first_day")
            unknown, is_own = unknown.join(starts, on="m"), col("from_day") >= col("starts")
            told = causes.cause("no_weather_to_spread", near="near", **causes.RANGE)
            self.note(unknown.filter(is_own), told, held=True)
            told = causes.cause("short_history", **causes.DAYS)
            self.note(unknown.filter(~is_own), told, held=False)
        return used.select(pl.when(is_known).then("therms")).to_series()

    def warn_of_spread_reads(self) -> None:
        """A day's share of a longer read hides the peak."""
        ends = self.periods.select("m", since="first_day", until="last_day")
        longer = self.usage.reads.filter(col("first_day") < col("last_day")).join(ends, on="m")
        longer = spans.clipped(longer, col("since"), col("until")).unique("m", keep="first")
        self.warnings.append(longer.select("m", causes.cause("peak_from_spread", **causes.RANGE)))

    def term(self, name: str, rows: pl.DataFrame, fall_back: bool = False) -> pl.Series:
        meters = self.usage.meter_index.meters["meter"].gather(rows["m"])
        own = contract_term(self.facts, name, meters, rows["to_day"])
        if not (fall_back and own.has_nulls()):
            return own
        groups = self.sources.on(rows, col("to_day"))["group"]
        return own.fill_null(contract_term(self.facts, name, groups, rows["to_day"]))

    def order_days(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Those of the group that the meter is in that day."""
        groups = self.facts.groups.select("group", "tariff").unique()
        bound = flow_orders(self.facts.orders, self.usage.book, groups, rows)
        days = days_of(rows.select("m", *DAYS)).join(bound, on="gas_day", how="semi")
        days = days.with_columns(self.sources.on(days, col("gas_day"))["group"])
        return days.join(bound, on=["group", "gas_day"])

    def since(self, rows: pl.DataFrame) -> pl.Series:
        """A new customer starts with no history."""
        index = self.usage.meter_index
        starts = index.on(self.periods, "first_day", "customer_from")
        starts = index.attach(starts, "service_from").select(
            "m", value=pl.max_horizontal("customer_from", "service_from")
        )
        return beside(rows, starts, ["m"])
