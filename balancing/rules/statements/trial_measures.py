"""Measuring trials: each is a group's day to come, with a delivery and usage that it might have.

A trial is settled as a group of its own, which borrows the real group's terms, orders and past.
"""

from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl
from polars import col

from balancing.facts import Facts
from balancing.gasday import BEGINNING, Month
from balancing.rules.quantities.evaluation import TERM_PER_QUANTITY, Quantities
from balancing.rules.quantities.measures import DAYS, beside, days_of
from balancing.rules.statements.carry import StatementMonth
from balancing.rules.statements.group_measures import GroupMeasures
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.book import TariffBook

_GAS = ("nominated", "delivered", "retained", "usage", "usage_imbalance")
POSITIONS = {"group": pl.String(), "tariff": pl.String(), "gas_day": pl.Date()}
POSITIONS |= dict.fromkeys(_GAS, pl.Int64())
_MONTHS = {"group": pl.String(), "opens": pl.Date(), "month": pl.Date()}
_MONTHS |= dict.fromkeys(["carried_in", "balance"], pl.Int64())


@dataclass(frozen=True)
class Past:
    """For tariffs whose daily rules look back. A day that is not yet measured counts as even."""

    days: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=POSITIONS))
    # The running imbalance so far, in this month and as the next would open. Null if not known.
    months: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_MONTHS))

    @classmethod
    def of(cls, settled: StatementMonth, groups: list[str], since: date) -> "Past":
        measures, own = settled.measures, col("group").is_in(groups)
        month, days = measures.month, settled.positions.filter(own).sort("gas_day")
        running = measures.balances(days.with_columns(to_day="gas_day"), month_trades=False)
        latest = (
            days.select("group", balance=running)
            .group_by("group")
            .agg(col("balance").drop_nulls().last())
        )
        books = measures.groups.filter(own).join(latest, on="group")
        closing = settled.totals.join(settled.holds, on="group", how="anti")
        months = [
            books.with_columns(month=month.first_day, balance=pl.coalesce("balance", "carried_in")),
            books.join(closing.select("group", "carried_out"), on="group", how="left").with_columns(
                month=(month + 1).first_day, carried_in="carried_out", balance="carried_out"
            ),
        ]
        found = [days, *([measures.earlier(groups, since)] if since < month.first_day else [])]
        return cls(
            pl.concat(each.select(*POSITIONS) for each in found),
            pl.concat(each.select(*_MONTHS) for each in months),
        )


def real_measures(
    facts: Facts, book: TariffBook, groups: pl.DataFrame, past: Past
) -> GroupMeasures:
    """Of `groups` (group, tariff) themselves, over all of their past."""
    opens = past.months.select("group", "opens").unique()
    return GroupMeasures(
        facts=facts,
        book=book,
        month=Month.of(BEGINNING),
        groups=groups.join(opens, on="group", how="left"),
        enrollments=facts.enrollments.with_columns(m="meter"),
        days=past.days,
        earlier=lambda *_: past.days.clear(),
    )


@dataclass(kw_only=True)
class TrialMeasures(GroupMeasures):
    """`groups` also has each trial's `real` group, its `day`, and its month's `opening` carry."""

    real: GroupMeasures
    terms: BalancingTerms
    known: dict[tuple[object, ...], pl.DataFrame]  # the real groups' terms, kept between runs

    def _as_real(self, rows: pl.DataFrame) -> pl.DataFrame:
        real = beside(rows, self.groups.select("group", value="real"), ["group"])
        return rows.with_columns(group=real)

    def _days(self, rows: pl.DataFrame) -> pl.DataFrame:
        asked = days_of(rows.select("group", *DAYS).with_row_index())
        own = asked.join(self._month, on=["group", "gas_day"])
        if self.real.days.is_empty():
            return own
        before = (
            asked.join(self.groups.select("group", "real", "day"), on="group")
            .filter(col("gas_day") < col("day"))
            .join(self.real._month.rename({"group": "real"}), on=["real", "gas_day"])
        )
        return pl.concat([own, before.select(own.columns)])

    def measure(self, name: str, rows: pl.DataFrame) -> pl.Series:
        if name in ("meters", "meters_after"):
            return self.real.measure(name, self._as_real(rows))
        if name == "outside_point_shares":  # a nomination outside them is rejected
            return pl.zeros(rows.height, pl.Int64, eager=True)
        if name.endswith("_carried_in"):
            opened = replace(self, groups=self.groups.with_columns(carried_in="opening"))
            return GroupMeasures.measure(opened, name, rows)
        return super().measure(name, rows)

    def term(self, name: str, rows: pl.DataFrame, fall_back: bool = False) -> pl.Series:
        """A quantity of earlier months is the same in all of a day's trials, like a term."""
        rows = self._as_real(rows.select("group", *DAYS))
        asked = rows.unique().sort(rows.columns)
        if (key := (name, fall_back, *asked.rows())) not in self.known:
            quantity = self.terms.quantities.get(name)
            if quantity and (quantity.renews_in or int(quantity.months_ago or 0)):
                quantities = Quantities(self.terms, self.real).within(quantity.unit)
                found = quantities.value(name, asked) * TERM_PER_QUANTITY
            else:
                found = self.real.term(name, asked, fall_back)
            self.known[key] = asked.with_columns(value=found)
        return beside(rows, self.known[key], rows.columns)

    def order_days(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.select("group", *DAYS)
        trials = self.groups.join(rows, on="group", how="semi").select("group", "real")
        bound = self.real.order_days(rows).rename({"group": "real"})
        return trials.join(bound, on="real").drop("real")
