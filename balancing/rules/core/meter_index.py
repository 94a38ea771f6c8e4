"""The meters, numbered, and what held for each on any day."""

from functools import cached_property

import polars as pl

from balancing.facts import Facts
from balancing.rules.core import meter_history, spans

_FEW_TIMES = 2  # up to so many rows a meter, searching beats indexing every id


class MeterIndex:
    """`meters` is in id order, so that a meter's number `m` is also its row.

    It has each meter's latest row, with the first and last day of all its service. `history` has
    the rows of those few that have dated ones. `meter_history` describes the columns.
    """

    def __init__(self, facts: Facts) -> None:
        meters, history = meter_history.split(facts.meters)
        self.meters = meters.sort("meter").with_row_index("m")
        self.history = self.numbered(history).with_columns(history["meter"])

    @cached_property
    def rate_ids(self) -> set[str]:
        """The rates that some meter is or was on."""
        return {*self.meters["rate_id"].unique(), *self.history["rate_id"].unique()}

    def numbered(self, frame: pl.DataFrame, column: str = "meter") -> pl.DataFrame:
        """With `m` in place of an id; null for what is not a meter."""
        ids, known = frame[column], self.meters["meter"]
        kind = ids.dtype  # asked once: it copies all of an Enum's categories
        if isinstance(kind, pl.Enum) and kind.categories.equals(known):
            numbers = ids.to_physical()
        elif len(ids) > len(known) * _FEW_TIMES or known.is_empty():
            numbers = ids.cast(pl.String).cast(pl.Enum(known), strict=False).to_physical()
        else:
            ids = ids.cast(pl.String)
            row = known.search_sorted(ids, "left").clip(upper_bound=len(known) - 1)
            numbers = pl.select(pl.when(known.gather(row) == ids).then(row)).to_series()
        return frame.drop(column).with_columns(m=numbers.cast(pl.UInt32))

    def attach(self, frame: pl.DataFrame, *columns: str | pl.Expr) -> pl.DataFrame:
        """With these columns of each row's meter. For those that can change, use `on`."""
        return frame.with_columns(self.meters.select(columns)[frame["m"]])

    def on(self, frame: pl.DataFrame, day: str | pl.Expr, *columns: str | pl.Expr) -> pl.DataFrame:
        """With these columns as of each row's day. Out of service, they are as they last were."""
        usual = self.attach(frame, *columns)
        if self.history.is_empty():
            return usual
        row = spans.holding(self.history, frame, day)
        dated = self.history.select(columns)[row]
        return usual.with_columns(c.zip_with(row.is_not_null(), usual[c.name]) for c in dated)

    @property
    def service(self) -> pl.DataFrame:
        """A row for each stretch of service. Most meters have one."""
        undated = self.meters.filter(pl.col("dated_from").is_null())
        return pl.concat([undated, self.history.select(undated.columns)])

    def rates_by_day(self) -> pl.DataFrame:
        """meter, rate_id, first_day, last_day; the days are null for a meter with no history."""
        undated = self.meters.filter(pl.col("dated_from").is_null()).select("meter", "rate_id")
        dated = self.history.select("meter", "rate_id", "first_day", "last_day")
        return pl.concat([undated, dated], how="diagonal")

    def on_rates(self, frame: pl.DataFrame, rate_ids: list[str]) -> pl.DataFrame:
        """By the latest rate. All of a meter's rates have the same day and kind of period."""
        chosen = self.meters["rate_id"].is_in(rate_ids)
        if chosen.all():
            return frame
        return frame.filter(chosen.gather(frame["m"])) if chosen.any() else frame.clear()
