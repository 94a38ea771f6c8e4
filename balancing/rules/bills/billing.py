"""The bills of one rate under one version of its terms, while their lines are worked out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import polars as pl

from balancing import units
from balancing.facts import Facts
from balancing.gasday import Month, day_count
from balancing.rules.bills.meter_measures import MeterMeasures
from balancing.rules.bills.sources import Sources
from balancing.rules.core import lines as line
from balancing.rules.core.causes import Cause
from balancing.rules.statements.prices import PriceBoard
from balancing.rules.usage.daily import Usage
from balancing.tariff.figure import Described
from balancing.tariff.rate import ONE_OFF, Rate, RateTerms

BILL_LINES = {"m": pl.UInt32(), **line.COLUMNS}
BILL_HOLDS = {"m": pl.UInt32(), "cause": Cause}
NO_NOTE = pl.lit(None, pl.String)
DAYS = day_count()
PERIOD_DAYS = day_count("period_from", "period_to")
DAYS_IN_FORCE = day_count("from_day", "to_day")


@dataclass
class Billing:
    facts: Facts
    usage: Usage
    sources: Sources
    month: Month
    rate: Rate
    terms: RateTerms
    curtailed: pl.DataFrame  # see `Curtailed.counted`
    one_offs: pl.DataFrame  # see `month_charges`
    prices: Callable[[], PriceBoard]
    # One of `parts.stretches` for each meter, in which from_day and to_day are under these terms.
    periods: pl.DataFrame
    lines: dict[str, list[pl.DataFrame]] = field(default_factory=dict)
    holds: list[pl.DataFrame] = field(default_factory=list)
    warnings: list[pl.DataFrame] = field(default_factory=list)

    @cached_property
    def measures(self) -> MeterMeasures:
        return MeterMeasures(
            facts=self.facts,
            usage=self.usage,
            sources=self.sources,
            periods=self.periods.select("m", "first_day", "last_day"),
            curtailed=self.curtailed,
            holds=self.holds,
            warnings=self.warnings,
        )

    @cached_property
    def days(self) -> tuple[date, date]:
        first_day, last_day = self.periods.select(pl.min("from_day"), pl.max("to_day")).row(0)
        return first_day, last_day

    @cached_property
    def is_split(self) -> bool:
        """Whether some period is partly under other terms."""
        return bool(self.periods.select((DAYS_IN_FORCE < DAYS).any()).item())

    @cached_property
    def is_shared(self) -> bool:
        """Whether some bill has only a part of its period."""
        return bool(self.periods.select((DAYS < PERIOD_DAYS).any()).item())

    def prorated(self, value: pl.Expr) -> pl.Expr:
        """Rule 32: a figure for the whole period, for this bill's share of its days."""
        return units.share(value, DAYS, PERIOD_DAYS) if self.is_shared else value

    def prorating(self, what: str) -> pl.Expr:
        note = line.words(what, " for ", DAYS, " of the period's ", PERIOD_DAYS, " days")
        return pl.when(DAYS < PERIOD_DAYS).then(note) if self.is_shared else NO_NOTE

    def weighted(self, value: pl.Expr) -> pl.Expr:
        """Rule 23: what these terms give for the whole period, for their share of its days."""
        return units.share(value, DAYS_IN_FORCE, DAYS) if self.is_split else value

    def weighting(self) -> pl.Expr:
        note = pl.format("in force for {} of the period's {} days", DAYS_IN_FORCE, DAYS)
        return pl.when(DAYS_IN_FORCE < DAYS).then(note) if self.is_split else NO_NOTE

    def within(self, rows: pl.DataFrame, day: str) -> pl.DataFrame:
        """Rows (m, day, ...) that fall in their meter's period under these terms."""
        days = self.periods.select("m", "from_day", "to_day")
        return rows.join(days, on="m").filter(pl.col(day).is_between("from_day", "to_day"))

    def in_order(self) -> list[pl.DataFrame]:
        """One-offs are worked out first, so that a tax can name them, but are listed last."""
        codes = sorted(self.lines, key=lambda code: code == ONE_OFF)
        return [frame for code in codes for frame in self.lines[code]]

    def hold(self, rows: pl.DataFrame, cause: pl.Expr) -> None:
        if rows.height:
            self.holds.append(rows.select("m", cause))

    def warn(self, rows: pl.DataFrame, cause: pl.Expr) -> None:
        if rows.height:
            self.warnings.append(rows.select("m", cause))

    def add(
        self,
        code: str,
        charge: Described,
        rows: pl.DataFrame,
        *,
        quantity: units.Operand,
        unit: str,
        rate: units.Operand,
        rule: str,
        citation: tuple[line.Text, line.Text],
        detail: line.Text = "",
        reference: line.Text | None = None,
        working: line.Text | None = None,
    ) -> None:
        described = charge.description
        description = (
            described + detail if isinstance(detail, str) else line.words(described, detail)
        )
        self.lines.setdefault(code, []).append(
            line.lines(
                rows,
                "m",
                code=code,
                description=description,
                quantity=quantity,
                unit=unit,
                rate=rate,
                rule=charge.rule or rule,
                citation=citation,
                reference=reference,
                working=working,
            )
        )


def notes(*parts: pl.Expr) -> pl.Expr:
    """The parts that are not null, as one working; null if all are."""
    given = [part for part in parts if part is not NO_NOTE]
    if len(given) < 2:
        return given[0] if given else NO_NOTE
    return pl.concat_str(given, separator="; ", ignore_nulls=True).replace("", None)
