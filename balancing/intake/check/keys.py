"""Each key once, and no two reads, intervals or enrollments of a meter at the same time."""

import polars as pl
from polars import col

from balancing.facts import Table
from balancing.gasday import BEGINNING, FOREVER
from balancing.intake.core.findings import Findings, Row, place, quoted

_SAME_METER = col("meter").to_physical() == col("meter").to_physical().shift()
_APART = {
    "id": "; if both are meant, give each an id",
    "effective": "; if one follows the other, give its first gas day in the column effective",
}
_FIRST = col("first_day").to_physical()
_START = col("start").to_physical()
# Where each row begins, and the first instant after it, as integers.
SPANS = {
    "enrollments": (_FIRST, col("last_day").fill_null(FOREVER).to_physical() + 1),
    "reads": (_FIRST, col("last_day").to_physical() + 1),
    "intervals": (_START, _START + col("minutes") * 60_000_000),
}


def distinct(table: Table, frame: pl.DataFrame, found: Findings) -> pl.DataFrame:
    """The rows without exact repeats. A key with two values is a fault."""
    key = pl.struct(table.key) if len(table.key) > 1 else col(table.key[0])
    if frame.select(key.n_unique()).item() == frame.height:
        return frame
    return _drop_repeats(table, frame.sort(table.key, maintain_order=True), found)


def in_sequence(table: Table, frame: pl.DataFrame, found: Findings) -> pl.DataFrame:
    """`distinct` for a table of spans, sorted by meter (an Enum) and time. Overlaps are faults."""
    start, end = SPANS[table.name]
    meter = col("meter").to_physical()
    follows = (meter > meter.shift()) | (_SAME_METER & (start >= end.shift()))
    if frame.select(follows.all()).item():
        return frame
    frame = _sorted(frame, table)
    if frame.select(follows.all()).item():
        return frame
    frame = _drop_repeats(table, frame, found)
    _refuse_overlaps(table, frame.with_columns(stored=False), found)
    return frame


def with_stored(
    table: Table, frame: pl.DataFrame, stored: pl.DataFrame, found: Findings
) -> pl.DataFrame:
    """New rows in sequence with the stored rows that they do not correct, which lose their `row`.

    A new row that overlaps a stored one is a fault.
    """
    kept = stored.select(frame.columns).join(frame, on=table.key, how="anti")
    if kept.is_empty():
        return frame
    both = pl.concat([frame.with_columns(stored=False), kept.with_columns(stored=True)])
    both = _sorted(both, table)
    _refuse_overlaps(table, both, found)
    return both.with_columns(row=pl.when(~col("stored")).then("row"))


def _sorted(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Sorting one packed integer is several times faster than sorting by two columns."""
    time = col(table.key[1]).to_physical().cast(pl.Int64)
    time = time - time.min()
    if table.name == "intervals":
        time = time // 1_000_000
    meter = col("meter").to_physical().cast(pl.UInt64)
    meters, times = frame.select(meter.max() + 1, time.max() + 1).row(0)
    if meters * times * frame.height >= 2**64:
        return frame.sort(table.key, maintain_order=True)
    index = pl.int_range(pl.len(), dtype=pl.UInt64)
    packed = (meter * times + time.cast(pl.UInt64)) * frame.height + index
    order = frame.select((packed.sort() % frame.height).cast(pl.UInt32)).to_series()
    return pl.DataFrame([column.rechunk().gather(order) for column in frame])


def _with_neighbour(frame: pl.DataFrame, where: pl.Expr, shift: int = 1) -> pl.DataFrame:
    """The rows that `where` picks, each beside its neighbour's columns, named `other ...`."""
    at = frame.select(pl.arg_where(where).cast(pl.Int64)).to_series()
    return frame[at].hstack(frame[at - shift].select(pl.all().name.prefix("other ")))


def _drop_repeats(table: Table, frame: pl.DataFrame, found: Findings) -> pl.DataFrame:
    def alike(names: list[str]) -> pl.Expr:
        return pl.all_horizontal(col(name).eq_missing(col(name).shift()) for name in names)

    def difference(row: Row) -> str:
        names = ", ".join(name for name in table.names if row[name] != row[f"other {name}"])
        given = (name for name in table.key if row[name] not in ("", BEGINNING))
        key = ", ".join(f"{name} {quoted(row[name])}" for name in given)
        advice = "".join(text for name, text in _APART.items() if name in table.key)
        return (
            f"one key with two values: {key} is also in {place(row, 'other ')}, "
            f"with a different {names}{advice}"
        )

    same_key, same_row = alike(list(table.key)), alike(table.names)
    conflicts = _with_neighbour(frame, same_key & ~same_row)
    for name in [name for name in table.names if name not in table.key]:
        differs = col(name).ne_missing(col(f"other {name}"))
        found.refuse(conflicts, differs, name, difference)
        conflicts = conflicts.filter(~differs)
    parties = [column.name for column in table.columns if column.kind == "id"]
    party = col(parties[0]) if table.name != "prices" and parties else col("file")
    repeats = frame.filter(same_row).group_by(party.alias("party"), "file", maintain_order=True)
    found.warn_each(
        "repeated_row",
        repeats.agg(col("row").min(), more=pl.len() - 1),
        col("party"),
        pl.format(
            "{}, row {}: a duplicate, repeated exactly, and counted once{}",
            col("file").cast(pl.String),
            "row",
            pl.when(col("more") > 0)
            .then(pl.format("; so are {} more", "more"))
            .otherwise(pl.lit("")),
        ),
    )
    return frame.filter(~same_key)


def _refuse_overlaps(table: Table, frame: pl.DataFrame, found: Findings) -> None:
    def span(row: Row, prefix: str = "") -> str:
        if table.name == "intervals":
            return f"{row[f'{prefix}minutes']} minutes from {row[f'{prefix}start']:%Y-%m-%dT%H:%MZ}"
        return f"{row[f'{prefix}first_day']} to {row[f'{prefix}last_day'] or 'no end'}"

    def overlap(row: Row) -> str:
        advice = ""
        if "last_day" in row and row["first_day"] == row["other last_day"]:
            advice = "; last_day is inside its period, so the next starts the day after"
            advice += ' (or map leaves_out = "end date")' * (table.name == "reads")
        return (
            f"{span(row)} overlaps {place(row, 'other ')} ({span(row, 'other ')}) "
            f"for meter {quoted(row['meter'])}{advice}"
        )

    start, end = SPANS[table.name]
    clash, stored = _SAME_METER & (start < end.shift()), col("stored")
    found.refuse(_with_neighbour(frame, clash & ~stored), True, table.key[1], overlap)
    runs_into_stored = (clash & stored).shift(-1) & ~stored
    length = "minutes" if table.name == "intervals" else "last_day"
    found.refuse(_with_neighbour(frame, runs_into_stored, -1), True, length, overlap)
