"""The meters, numbered."""

import polars as pl

from balancing.facts import Facts

_FEW_TIMES = 2  # up to so many rows a meter, searching beats indexing every id


class MeterIndex:
    """`meters` is in id order, so that a meter's number `m` is also its row."""

    def __init__(self, facts: Facts) -> None:
        self.meters = (
            facts.meters.drop("file", "row")
            .rename({"rate": "rate_id", "first_day": "service_from", "last_day": "service_to"})
            .sort("meter")
            .with_row_index("m")
        )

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

    def attach(self, frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """With these columns of each row's meter."""
        return frame.with_columns(self.meters.select(columns)[frame["m"]])

    def on_rates(self, frame: pl.DataFrame, rate_ids: list[str]) -> pl.DataFrame:
        chosen = self.meters["rate_id"].is_in(rate_ids)
        if chosen.all():
            return frame
        return frame.filter(chosen.gather(frame["m"])) if chosen.any() else frame.clear()
