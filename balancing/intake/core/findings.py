"""The faults and warnings of one intake, gathered so that they are reported together."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from balancing.errors import BadInput, Fault
from balancing.findings import NO_FINDINGS, findings_of, warnings_from

SHOWN = 25  # of each kind of fault in a column; the rest are counted

WHERE = pl.format("{}, row {}", pl.col("file").cast(pl.String), "row")
Row = dict[str, Any]


class Unreadable(Exception):
    """A file or sheet of which nothing can be used."""

    def __init__(self, cause: str, row: int | None = None, column: str | None = None) -> None:
        super().__init__(cause)
        self.cause, self.row, self.column = cause, row, column

    def fault(self, file: str) -> Fault:
        return Fault(file, self.cause, self.row, self.column)


@dataclass
class Findings:
    faults: list[Fault] = field(default_factory=list)
    notes: list[pl.DataFrame] = field(default_factory=list)

    def copy(self) -> "Findings":
        return Findings(list(self.faults), list(self.notes))

    def refuse(
        self,
        frame: pl.DataFrame,
        where: pl.Expr | pl.Series | bool,
        column: str | None,
        cause: str | Callable[[Row], str],
    ) -> None:
        """A fault for each row of `frame`, which has `file` and `row`, that `where` picks."""
        where = pl.lit(where) if isinstance(where, bool) else where
        picked = frame.select(pl.col("row").filter(where).len()).item() if frame.height else 0
        if not picked:
            return
        shown = frame.lazy().filter(where).head(SHOWN + 1).collect()
        for row in shown.head(SHOWN).iter_rows(named=True):
            text = cause if isinstance(cause, str) else cause(row)
            self.faults.append(Fault(row["file"], text, row["row"], column))
        if picked > SHOWN:
            more = f"{picked - SHOWN:,} more rows have a fault like that of row {row['row']}"
            self.faults.append(Fault(shown["file"][-1], more, column=column))

    def warn(self, code: str, party: str, reason: str) -> None:
        self.notes.append(warnings_from([(code, party, reason)]))

    def warn_each(
        self, code: str, frame: pl.DataFrame, party: pl.Expr, reason: pl.Expr, **where: pl.Expr
    ) -> None:
        """`where` gives any of the table, meter, point and days concerned."""
        if frame.height:
            rows = frame.select(party=party, reason=reason, code=pl.lit(code), **where)
            self.notes.append(findings_of(rows))

    def warnings(self) -> pl.DataFrame:
        """See `balancing.findings`."""
        return pl.concat([NO_FINDINGS, *self.notes])

    def raise_faults(self) -> None:
        """A cell's first fault is its cause; any later one only follows from it."""
        first: dict[object, Fault] = {}
        for fault in self.faults:
            is_cell = fault.row is not None and fault.column is not None
            first.setdefault((fault.file, fault.row, fault.column) if is_cell else fault, fault)
        if first:
            raise BadInput(sorted(first.values(), key=lambda f: (f.file, f.row is None, f.row)))


def quoted(value: object) -> str:
    """A user's text, made safe and short for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def place(row: Row, prefix: str) -> str:
    """Where the other row of a pair is; its origin is in the columns that start with `prefix`."""
    file, number = row[f"{prefix}file"], row[f"{prefix}row"]
    if row.get(f"{prefix}stored"):
        return f"the stored row {number} of {file}" if number else "a stored row"
    return f"row {number}" if file == row["file"] else f"row {number} of {file}"
