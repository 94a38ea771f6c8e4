"""A set of facts, one frame for each table."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from balancing.facts.history import IDS
from balancing.facts.tables import TABLES

_ADDED_TO_KEYS = (
    *((name, "effective") for name in IDS),
    ("trades", "gas_day"),
    ("charges", "group"),
)


@dataclass(frozen=True)
class Facts:
    """Facts that have been checked: each key once, every id known, nothing overlapping.

    A frame has its table's schema, in any row order. In `reads` and `intervals`, `meter` may be
    a Categorical or, fastest, `meter_ids` in place of text. A meter or a group can have several
    rows; `facts.history` tells which holds when.
    """

    groups: pl.DataFrame
    meters: pl.DataFrame
    enrollments: pl.DataFrame
    nominations: pl.DataFrame
    deliveries: pl.DataFrame
    reads: pl.DataFrame
    intervals: pl.DataFrame
    prices: pl.DataFrame
    weather: pl.DataFrame
    orders: pl.DataFrame
    trades: pl.DataFrame
    charges: pl.DataFrame
    openings: pl.DataFrame
    decisions: pl.DataFrame
    targets: pl.DataFrame
    system: pl.DataFrame
    fixed_bills: pl.DataFrame
    go_live: pl.DataFrame = field(default_factory=TABLES["go_live"].empty)
    normals: pl.DataFrame = field(default_factory=TABLES["normals"].empty)
    costs: pl.DataFrame = field(default_factory=TABLES["costs"].empty)
    contract_terms: pl.DataFrame = field(default_factory=TABLES["contract_terms"].empty)
    curtailment_loads: pl.DataFrame = field(default_factory=TABLES["curtailment_loads"].empty)

    def __post_init__(self) -> None:
        """A program may leave out, or leave null, the columns that a key has gained."""
        for name, added in _ADDED_TO_KEYS:
            rows, column = self[name], TABLES[name].column(added)
            if added not in rows.columns or rows[added].has_nulls():
                given = pl.col(added) if added in rows.columns else pl.lit(None)
                filled = given.cast(column.dtype).fill_null(pl.lit(column.default))
                rows = rows.with_columns(filled.alias(added))
                order = [each for each in TABLES[name].schema if each in rows.columns]
                object.__setattr__(self, name, rows.select(*order, pl.exclude(order)))

    @classmethod
    def of(cls, frames: Mapping[str, pl.DataFrame]) -> "Facts":
        """Tables that are left out are empty."""
        return cls(**{name: table.empty() for name, table in TABLES.items()} | dict(frames))

    def __getitem__(self, table: str) -> pl.DataFrame:
        frame: pl.DataFrame = getattr(self, table)
        return frame


def meter_ids(meters: pl.DataFrame) -> pl.Enum:
    """The meters' ids in order, as a type: millions of reads then sort and join as integers."""
    return pl.Enum(meters["meter"].sort().unique(maintain_order=True))
