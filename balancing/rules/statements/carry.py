"""Statements from month to month: each opens with what the last one carried (rules 13 and 15)."""

from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from balancing.facts import Facts
from balancing.gasday import FOREVER, Month
from balancing.rules.core.causes import month_cause
from balancing.rules.orders import coverage
from balancing.rules.settlement.absence import Absence
from balancing.rules.settlement.scope import carries
from balancing.rules.statements.group_measures import GroupMeasures
from balancing.rules.statements.positions import missing_facts, positions
from balancing.rules.statements.prices import PriceBoard
from balancing.rules.statements.statement import Statements
from balancing.rules.statements.suppliers import supplier_holds
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook


@dataclass(frozen=True)
class StatementMonth:
    """Held groups are in `lines` and `totals` too, with whatever could be worked out."""

    positions: pl.DataFrame
    lines: pl.DataFrame
    totals: pl.DataFrame
    holds: pl.DataFrame  # group, cause
    system: dict[str, int]
    warnings: pl.DataFrame  # group, cause
    measures: GroupMeasures
    slices: dict[str, list[pl.DataFrame]]  # behind each code's lines


@dataclass(frozen=True)
class GroupBooks:
    facts: Facts
    book: TariffBook
    usage: Usage
    enrollments: pl.DataFrame  # by meter number, in order
    books: pl.DataFrame  # see `openings`
    issued_carry: pl.DataFrame
    as_of: date | None
    absence: Absence

    def settle(self, month: Month, first_months: dict[str, Month]) -> StatementMonth:
        carried = self.books.clear().select("group", carried="carry", held=False, estimated=False)
        for earlier in min(first_months.values(), default=month).through(month - 1):
            tariffs = [tariff for tariff, first in first_months.items() if first <= earlier]
            result = self._month(earlier, earlier.last_day, tariffs, carried, charged=False)
            carrying = [name for name in tariffs if carries(self.book.tariffs[name], earlier)]
            carried = result.totals.filter(pl.col("tariff").is_in(carrying), "may_carry").select(
                "group",
                carried="carried_out",
                held=pl.col("group").is_in(result.holds["group"].implode()),
                estimated="estimated",
            )
        return self._month(
            month, self.as_of or month.last_day, list(first_months), carried, charged=True
        )

    def _month(
        self,
        month: Month,
        last_day: date,
        tariffs: list[str],
        carried: pl.DataFrame,
        *,
        charged: bool,
    ) -> StatementMonth:
        groups = self.books.filter(pl.col("tariff").is_in(tariffs), pl.col("opens") <= last_day)
        enrollments = self.enrollments.filter(pl.col("group").is_in(groups["group"].implode()))
        flows = self.absence.status.flows
        days = positions(
            flows, self.book, self.usage, enrollments, groups, month.first_day, last_day
        )
        totals = self._totals(last_day, days, self._opening(month, groups, carried))
        ofos = coverage.bound_days(self.facts.orders, self.book, month.first_day, last_day)
        bound = coverage.for_groups(ofos, groups).join(days, on=["group", "gas_day"], how="semi")
        prices = PriceBoard(self.facts.prices, last_day, self.as_of or FOREVER)
        measures = GroupMeasures(
            facts=self.facts,
            book=self.book,
            month=month,
            groups=groups.join(totals.select("group", "carried_in"), on="group"),
            enrollments=enrollments,
            days=days,
            earlier=partial(self._earlier, month),
        )
        statements = Statements(self.facts, last_day, prices, bound, measures)
        settled = [
            statements.settle(
                self.book.tariffs[name], days.filter(tariff=name), totals.filter(tariff=name)
            )
            for name in tariffs
        ]
        for name, own in zip(tariffs, settled, strict=True) if charged else ():
            statements.add_charges(self.book.tariffs[name], own)
        none = totals.clear().with_columns(cashed_out="net", carried_out="net")
        unknown = month - 1 in self.absence.status.off_record
        waiting = totals.filter(pl.col("carried_in").is_null()).select(
            "group", month_cause("carry_not_on_record" if unknown else "carry_held", month - 1)
        )
        holds = [missing_facts(days, self.usage, enrollments), waiting, *statements.holds]
        holds += measures.holds
        holds.append(self.absence.statement_holds(groups, month, last_day))
        holds.append(supplier_holds(self.facts, self.enrollments, groups, month, last_day))
        return StatementMonth(
            days,
            pl.concat(statements.lines),
            pl.concat([none, *settled]),
            pl.concat(holds).unique(),
            statements.system,
            pl.concat([waiting.clear(), *measures.warnings]).unique(),
            measures,
            statements.slices,
        )

    def _earlier(self, month: Month, names: list[str], since: date) -> pl.DataFrame:
        """Positions before a month. In a month that is not on record, no imbalance is known."""
        theirs = pl.col("group").is_in(names)
        enrollments, groups = self.enrollments.filter(theirs), self.books.filter(theirs)
        usage, eve = self.usage.of_meters(enrollments["m"]), (month - 1).last_day
        status = self.absence.status
        days = positions(status.flows, self.book, usage, enrollments, groups, since, eve)
        unknown = pl.Series([each.first_day for each in status.off_record], dtype=pl.Date)
        is_known = ~pl.col("gas_day").dt.month_start().is_in(unknown.implode())
        flows = ("nominated", "delivered", "usage_imbalance")
        return days.with_columns(pl.when(is_known).then(name) for name in flows)

    def _issued(self, month: Month, name: str) -> pl.DataFrame:
        return self.issued_carry.filter(month=month.first_day).select(
            "group", pl.col("carried_out").alias(name)
        )

    def _opening(self, month: Month, groups: pl.DataFrame, carried: pl.DataFrame) -> pl.DataFrame:
        """With `carried_in`: as the books open, as last month was issued, or as it works out."""
        opens_now = pl.col("opens") >= month.first_day
        worked_out = pl.when(~pl.col("held").fill_null(False)).then(pl.col("carried").fill_null(0))
        return (
            groups.join(carried, on="group", how="left")
            .join(self._issued(month - 1, "issued_before"), on="group", how="left")
            .join(self._issued(month, "issued"), on="group", how="left")
            .select(
                "group",
                "supplier",
                "tariff",
                "issued",
                carried_in=pl.when(opens_now)
                .then("carry")
                .otherwise(pl.coalesce("issued_before", worked_out)),
                carried_estimate=~opens_now
                & pl.col("issued_before").is_null()
                & pl.col("estimated").fill_null(False),
            )
        )

    def _totals(self, last_day: date, days: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
        month = Month.of(last_day)
        trades = self.facts.trades.filter(pl.col("gas_day") <= last_day, month=month.first_day)
        sums = days.group_by("group").agg(
            pl.sum("nominated", "delivered", "retained", "usage"),
            imbalance=pl.when(pl.col("usage_imbalance").null_count() == 0).then(
                pl.sum("usage_imbalance")
            ),
            from_day=pl.min("gas_day"),
            to_day=pl.max("gas_day"),
            may_carry=pl.col("meters").sort_by("gas_day").last() > 0,
            estimated=pl.any("rests_on_estimate"),
        )
        totals = groups.join(sums, on="group")
        for side, name in (("buyer", "bought"), ("seller", "sold")):
            traded = trades.group_by(group=side).agg(pl.sum("dth").alias(name))
            totals = totals.join(traded, on="group", how="left").with_columns(
                pl.col(name).fill_null(0)
            )
        return totals.with_columns(
            net=pl.col("carried_in") + pl.col("imbalance") + pl.col("bought") - pl.col("sold"),
            estimated=pl.col("estimated") | pl.col("carried_estimate"),
        )
