"""The gas that was measured under a curtailment, counted as the bills count it (rule 21)."""

from collections.abc import Sequence
from datetime import date, datetime

import polars as pl
from sqlmodel import Session

from balancing.facts import Facts
from balancing.rules.bills.curtailment import curtailed
from balancing.rules.orders.coverage import enforceable
from balancing.rules.orders.timing import Order, frame_of
from balancing.rules.usage.daily import Usage
from balancing.services.orders.records import order_days
from balancing.store.usage import with_usage
from balancing.tariff.book import TariffBook

PIECE = ["meter", "since", "gas_day"]  # a gas day, or a read of several


def days_so_far(book: TariffBook, rows: Sequence[Order], now: datetime) -> tuple[date, date]:
    firsts, lasts = zip(*(order_days(book, row) for row in rows), strict=True)
    today = max(book.tariffs[name].clock.gas_day(now) for name in {row.tariff for row in rows})
    return min(firsts), max(min(firsts), min(max(lasts), today))


class Measured:
    """`meters` and `covers` are from `curtailed_meters`."""

    def __init__(
        self,
        session: Session,
        book: TariffBook,
        rows: Sequence[Order],
        meters: pl.DataFrame,
        covers: pl.DataFrame,
        now: datetime,
    ) -> None:
        first_day, self._last_day = days_so_far(book, rows, now)
        facts = with_usage(
            session,
            Facts.of({"meters": meters.join(covers, on="meter", how="semi")}),
            meters=set(covers["meter"]),
            first_day=first_day,
            last_day=self._last_day,
        )
        self._usage = Usage.of(facts, book)
        self._clocks = {row.tariff: book.tariffs[row.tariff].clock for row in rows}
        self._numbers = self._usage.meter_index.meters.select(
            "m", "meter", "service_from", "service_to"
        )
        self._covers = (
            covers.select("order", "meter")
            .unique()
            .join(enforceable(frame_of(rows), book).drop("meter"), on="order")
            .join(self._numbers, on="meter")
            .with_columns(since=first_day)
        )

    def days(self) -> pl.DataFrame:
        """PIECE, used, allowed, over, and the `hours` that were measured, of `day_hours`."""
        hours = self.allowed_if_hourly(pl.lit(1, pl.Int64)).rename({"allowed": "hours"})
        over = (pl.col("used") - pl.col("allowed")).clip(lower_bound=0).sum()
        pieces = self._counted(self._covers).group_by(PIECE)
        totals = pieces.agg(pl.sum("used", "allowed"), pl.first("day_hours"), over=over)
        return totals.join(hours, on=PIECE)

    def allowed_if_hourly(self, limit: pl.Expr) -> pl.DataFrame:
        """PIECE, allowed: the least of `limit` over the rows in force, summed by measured hour."""
        covers = self._covers.with_columns(limit_therms=limit, per=pl.lit("hour"))
        return self._counted(covers).group_by(PIECE).agg(pl.sum("allowed"))

    def _counted(self, covers: pl.DataFrame) -> pl.DataFrame:
        found = []
        for tariff, clock in self._clocks.items():
            own = covers.filter(tariff=tariff)
            seen = curtailed(own, self._usage, clock, self._last_day, warn=False)
            counted = seen.counted.drop_nulls("used")
            hours = {day: clock.hours(day) for day in counted["gas_day"].unique()}
            day_hours = pl.col("gas_day").replace_strict(hours, default=None, return_dtype=pl.Int64)
            found.append(counted.with_columns(day_hours=day_hours))
        return pl.concat(found, how="vertical_relaxed").join(self._numbers, on="m")


def by_meter(covers: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """Each covered meter's totals, those most over the limit first. Unmeasured ones are null."""
    totals = days.group_by("meter").agg(
        used_therms=pl.sum("used"),
        allowed_therms=pl.sum("allowed"),
        over_therms=pl.sum("over"),
        through=pl.max("gas_day"),
    )
    holders = covers.sort("effective").unique("meter", keep="first").select("meter", "customer")
    rows = holders.join(totals, on="meter", how="left")
    return rows.sort("over_therms", "meter", descending=[True, False], nulls_last=True)
