"""The meters, numbered."""

import polars as pl

from balancing.facts import Facts
from balancing.facts.frames import meter_ids


class Roster:
    """`meters` is in id order, so that a meter's number `m` is also its row."""

    def __init__(self, facts: Facts) -> None:
        self.ids = meter_ids(facts.meters)
        self.meters = (
            facts.meters.drop("file", "row")
            .rename({"rate": "rate_id", "first_day": "service_from", "last_day": "service_to"})
            .sort("meter")
            .with_row_index("m")
        )

    def numbered(self, frame: pl.DataFrame, column: str = "meter") -> pl.DataFrame:
        """With `m` in place of an id; null for what is not a meter."""
        ids = frame[column]
        if ids.is_empty():  # a cast would index every id first
            return frame.drop(column).with_columns(m=pl.Series(dtype=pl.UInt32))
        if ids.dtype != self.ids:
            ids = ids.cast(pl.String).cast(self.ids, strict=False)
        return frame.drop(column).with_columns(m=ids.to_physical().cast(pl.UInt32))

    def attach(self, frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """With these columns of each row's meter."""
        return frame.with_columns(self.meters.select(columns)[frame["m"]])

    def on_rates(self, frame: pl.DataFrame, rate_ids: list[str]) -> pl.DataFrame:
        chosen = self.meters["rate_id"].is_in(rate_ids)
        if chosen.all():
            return frame
        return frame.filter(chosen.gather(frame["m"])) if chosen.any() else frame.clear()
