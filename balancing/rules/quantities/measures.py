"""What is known of groups or meters for any run of days. `Quantities` builds on it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import polars as pl
from polars import col

from balancing.facts import Facts
from balancing.gasday import BEGINNING
from balancing.rules.orders import coverage
from balancing.tariff.book import TariffBook

DAYS = ["from_day", "to_day"]


@dataclass(kw_only=True)
class Measures(ABC):
    """Each method takes rows (KEY, from_day, to_day), and gives a value for each, in order."""

    KEY: ClassVar[str]
    facts: Facts
    holds: list[pl.DataFrame] = field(default_factory=list)  # KEY, cause
    warnings: list[pl.DataFrame] = field(default_factory=list)

    @abstractmethod
    def measure(self, name: str, rows: pl.DataFrame) -> pl.Series:
        """Dth or a count, at scale QUANTITY. Null where it is not known."""

    def volume(self, name: str, rows: pl.DataFrame, dth_per_mcf: int) -> pl.Series | None:
        """Mcf, for a measure that is metered by volume."""
        return None

    @abstractmethod
    def term(self, name: str, rows: pl.DataFrame, fall_back: bool = False) -> pl.Series:
        """The contract term on each row's last day, at scale RATE."""

    @abstractmethod
    def order_days(self, rows: pl.DataFrame) -> pl.DataFrame:
        """KEY, gas_day, direction, stage: at least the flow orders that bind on these rows."""

    @abstractmethod
    def since(self, rows: pl.DataFrame) -> pl.Series:
        """The first day that counts as the party's own history; null for no limit."""

    def note(self, rows: pl.DataFrame, its_cause: pl.Expr, *, held: bool) -> None:
        """The cause can use the `DAYS` of `causes`, which are those of each party's rows."""
        if rows.height:
            day = col("to_day")
            parties = rows.group_by(self.KEY).agg(
                first_day=day.min(), last_day=day.max(), count=day.n_unique()
            )
            (self.holds if held else self.warnings).append(parties.select(self.KEY, its_cause))


def contract_term(facts: Facts, name: str, parties: pl.Series, days: pl.Series) -> pl.Series:
    given = facts.contract_terms.filter(term=name).select("party", "effective", "value")
    if given.is_empty():
        return pl.Series(dtype=pl.Int64).clear(len(parties))
    asked = pl.DataFrame({"party": parties, "day": days}).with_row_index().sort("day")
    found = asked.join_asof(
        given.sort("effective"),
        left_on="day",
        right_on="effective",
        by="party",
        check_sortedness=False,
    )
    return found.sort("index")["value"]


def beside(rows: pl.DataFrame, values: pl.DataFrame, on: list[str]) -> pl.Series:
    """The `value` that matches each row."""
    return rows.select(on).join(values, on=on, how="left", maintain_order="left")["value"]


def days_of(rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each day of each row, as `gas_day`."""
    return rows.with_columns(gas_day=pl.date_ranges(*DAYS)).explode("gas_day")


def flow_orders(
    orders: pl.DataFrame, book: TariffBook, groups: pl.DataFrame, rows: pl.DataFrame
) -> pl.DataFrame:
    """group, gas_day and the order's terms, for the OFOs that bind within the rows' days."""
    first_day, last_day = rows.select(pl.min("from_day"), pl.max("to_day")).row(0)
    bound = coverage.bound_days(orders, book, first_day or BEGINNING, last_day or BEGINNING)
    return coverage.for_groups(bound, groups).select(
        "group", "gas_day", col("direction").cast(pl.String), "stage", "tolerance_pct"
    )
