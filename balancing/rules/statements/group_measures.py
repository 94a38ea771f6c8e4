"""What the rules measure for a group, in its month and before it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

import polars as pl
from polars import col

from balancing import units
from balancing.gasday import BEGINNING, DAY, Month
from balancing.rules.core import causes
from balancing.rules.core.terms import by_terms
from balancing.rules.nominations.flows import standing_nominations
from balancing.rules.orders import coverage
from balancing.rules.quantities.measures import (
    DAYS,
    Measures,
    beside,
    contract_term,
    days_of,
    flow_orders,
)
from balancing.tariff.book import TariffBook

_GROUP_DAY = ["group", "gas_day"]
_TRADED = ("bought", "sold", "purchases", "sales")
_SUMS = {
    "usage": col("usage"),
    "nominations": col("nominated"),
    "deliveries": col("delivered"),
    "net_deliveries": col("delivered") - col("retained"),
    **{name: col(name) for name in _TRADED},
    **dict.fromkeys(["imbalance", "short", "long"], col("usage_imbalance") + col("traded")),
}


def with_trades(days: pl.DataFrame, trades: pl.DataFrame) -> pl.DataFrame:
    """With `traded`, the day's own trades' net. A month's trades count on the last of its days."""
    if trades.is_empty():
        return days.with_columns(pl.lit(0, pl.Int64).alias(name) for name in (*_TRADED, "traded"))
    is_daily, none, one = (
        col("gas_day") > BEGINNING,
        pl.lit(0, pl.Int64),
        pl.lit(units.ONE, pl.Int64),
    )
    own = col("dth") * is_daily
    sides = [
        trades.select(
            "month",
            "gas_day",
            group="buyer",
            bought="dth",
            sold=none,
            purchases=one,
            sales=none,
            traded=own,
        ),
        trades.select(
            "month",
            "gas_day",
            group="seller",
            bought=none,
            sold="dth",
            purchases=none,
            sales=one,
            traded=-own,
        ),
    ]
    ends = days.group_by("group", month=col("gas_day").dt.month_start()).agg(end=pl.max("gas_day"))
    sums = (
        pl.concat(sides)
        .join(ends, on=["group", "month"])
        .group_by("group", gas_day=pl.when(is_daily).then("gas_day").otherwise("end"))
        .agg(pl.sum(*_TRADED, "traded"))
    )
    days = days.join(sums, on=_GROUP_DAY, how="left", maintain_order="left")
    return days.with_columns(col(*_TRADED, "traded").fill_null(0))


@dataclass(kw_only=True)
class GroupMeasures(Measures):
    KEY = "group"
    book: TariffBook
    month: Month
    groups: pl.DataFrame  # group, tariff, opens, carried_in
    enrollments: pl.DataFrame
    days: pl.DataFrame  # the month's `positions`
    earlier: Callable[[list[str], date], pl.DataFrame]  # some groups', from a day to the month
    cashed: list[pl.DataFrame] = field(default_factory=list)  # group, to_day, cashed_out
    _before: pl.DataFrame | None = None

    @cached_property
    def _month(self) -> pl.DataFrame:
        return with_trades(self.days, self.facts.trades)

    def _days(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The positions of each row's days, with its `index`."""
        asked = days_of(rows.select("group", *DAYS).with_row_index())
        past = asked.filter(col("gas_day") < self.month.first_day)
        if past.is_empty():
            return asked.join(self._month, on=_GROUP_DAY)
        if self._before is None or past.join(self._before, on=_GROUP_DAY, how="anti").height:
            since = Month.of(past.select(pl.min("gas_day")).item()).first_day
            before = self.earlier(past["group"].unique().to_list(), since)
            self._before = with_trades(before, self.facts.trades)
        return asked.join(pl.concat([self._before, self._month]), on=_GROUP_DAY)

    def measure(self, name: str, rows: pl.DataFrame) -> pl.Series:
        if name in ("meters", "meters_after"):
            return self._meters(rows, DAY * (name == "meters_after"))
        if name.endswith(("_balance", "_carried_in")):
            if name.endswith("_balance"):
                net = self.balances(rows, month_trades=True)
            else:
                carried = self.groups.select("group", value="carried_in")
                net = beside(rows, carried, ["group"]).set(
                    rows["to_day"] < self.month.first_day, None
                )
            return (net if name.startswith("long") else -net).clip(lower_bound=0)
        days = self._days(rows)
        if name in _SUMS:
            days = days.with_columns(value=_SUMS[name])
        elif name == "target":
            days = self._targets(days)
        elif name == "outside_point_shares":
            days = self._outside_shares(days)
        else:
            days = self._tolerances(days, name.removesuffix("_tolerance"))
        unknown = days.filter(col("value").is_null(), col("gas_day") < self.month.first_day)
        if unknown.height:
            told = causes.cause("short_history", **causes.DAYS)
            self.note(unknown.with_columns(to_day="gas_day"), told, held=False)
        total = pl.when(col("value").null_count() == 0).then(pl.sum("value"))
        sides = {"imbalance": total.abs(), "short": (-total).clip(0), "long": total.clip(0)}
        sums = days.group_by("index").agg(value=sides.get(name, total))
        return beside(rows.with_row_index(), sums, ["index"])

    def balances(self, rows: pl.DataFrame, *, month_trades: bool) -> pl.Series:
        """The running imbalance as each row's last day ends; long is positive."""
        none = self._month.clear().select("group", to_day="gas_day", cashed_out="usage")
        cashed = pl.concat([none, *self.cashed]).group_by("group", gas_day="to_day")
        traded = col("bought") - col("sold") if month_trades else col("traded")
        change = col("usage_imbalance") + traded - col("cashed_out").fill_null(0)
        running = (
            self._month.join(cashed.agg(pl.sum("cashed_out")), on=_GROUP_DAY, how="left")
            .join(self.groups.select("group", "carried_in"), on="group")
            .sort(_GROUP_DAY)
            .select(
                "group", to_day="gas_day", value=col("carried_in") + change.cum_sum().over("group")
            )
        )
        return beside(rows, running, ["group", "to_day"])

    def _members(self, rows: pl.DataFrame, later: timedelta = timedelta()) -> pl.DataFrame:
        """The enrollments that hold each row's last day, or a day so much later."""
        asked = rows.select("group", "to_day").unique().join(self.enrollments, on="group")
        return asked.filter((col("to_day") + later).is_between("first_day", "last_day"))

    def _meters(self, rows: pl.DataFrame, later: timedelta) -> pl.Series:
        members = self._members(rows, later)
        if later:  # only those that stay count, so that a month needs nothing of the next's
            members = members.join(self._members(rows), on=["group", "to_day", "m"], how="semi")
        counts = members.group_by("group", "to_day").len("value")
        return beside(rows, counts, ["group", "to_day"]).fill_null(0).cast(pl.Int64) * units.ONE

    def _targets(self, days: pl.DataFrame) -> pl.DataFrame:
        targets = self.facts.targets.select(*_GROUP_DAY, value="dth")
        days = days.join(targets, on=_GROUP_DAY, how="left")
        lacking = days.filter(col("value").is_null(), col("gas_day") >= self.month.first_day)
        told = causes.cause("no_target", **causes.DAYS)
        self.note(lacking.with_columns(to_day="gas_day"), told, held=True)
        return days

    def _tolerances(self, days: pl.DataFrame, side: str) -> pl.DataFrame:
        """That of the tightest order against this side; nothing on a day with none."""
        orders = self.order_days(days).filter(coverage.forbids(side))
        tightest = orders.group_by(_GROUP_DAY).agg(pl.min("tolerance_pct"))
        days = days.join(tightest, on=_GROUP_DAY, how="left").with_columns(
            value=pl.lit(0, pl.Int64)
        )
        percent = col("tolerance_pct").fill_null(0)
        allowed = (
            own.with_columns(
                value=units.percent_of(_SUMS[terms.ofo.percent_of or "usage"], percent)
            )
            for terms, own in by_terms(days, self.book)
        )
        return pl.concat([days.clear(), *allowed])

    def _outside_shares(self, days: pl.DataFrame) -> pl.DataFrame:
        """What was nominated under each point's least share of the day, or over its greatest."""
        standing = standing_nominations(self.facts.nominations.join(days, _GROUP_DAY, "semi"))
        found = [days.with_columns(value=pl.lit(0, pl.Int64))]
        for terms, own in by_terms(days, self.book):
            for name, point in terms.nominations.points.items():
                there = standing.filter(point=name).select(*_GROUP_DAY, "dth")
                dth = col("dth").fill_null(0)
                least, most = (
                    units.percent_of(col("nominated"), end.scaled(units.PERCENT)) if end else dth
                    for end in (point.least_pct, point.most_pct)
                )
                outside = (least - dth).clip(0) + (dth - most).clip(0)
                at_point = own.join(there, on=_GROUP_DAY, how="left")
                found.append(at_point.with_columns(value=outside).drop("dth"))
        return pl.concat(found)

    def term(self, name: str, rows: pl.DataFrame, fall_back: bool = False) -> pl.Series:
        own = contract_term(self.facts, name, rows["group"], rows["to_day"])
        if not (fall_back and own.has_nulls()):
            return own
        members = self._members(rows)
        theirs = contract_term(self.facts, name, members["meter"], members["to_day"])
        total = pl.when(col("value").null_count() == 0).then(pl.sum("value"))
        sums = members.with_columns(value=theirs).group_by("group", "to_day").agg(value=total)
        return own.fill_null(beside(rows, sums, ["group", "to_day"]))

    def order_days(self, rows: pl.DataFrame) -> pl.DataFrame:
        return flow_orders(self.facts.orders, self.book, self.groups, rows)

    def since(self, rows: pl.DataFrame) -> pl.Series:
        return beside(rows, self.groups.select("group", value="opens"), ["group"])
