"""An unquoted `1,200` whose tail fell into the next column, so that its row is not too long."""

import polars as pl
from polars import col

from balancing.intake.core.findings import Findings, quoted
from balancing.intake.detect.formats.sheet import Sheet, cell
from balancing.intake.detect.header import Header
from balancing.intake.map.saved_mappings import Mapping

_HEAD, _TAIL, _NUMBER = r"^\s*[-$]*[1-9]\d{0,2}$", r"^\d{3}(\.\d+)?\s*$", r"^\s*[\d.]+\s*$"


class SplitNumbers:
    """Looks at each number that is followed by a column which would take any text."""

    def __init__(self, sheet: Sheet, header: Header, mapping: Mapping) -> None:
        ignored = mapping.answered
        unread = {
            at
            for at, each in enumerate(header.headings)
            if each.text and at not in header.read and each.names[0] not in ignored
        }
        self._header, self._unread = header, unread
        placed = {
            header.places[c.name]: c for c in header.layout.columns if c.name in header.places
        }
        free = {at for at, c in placed.items() if c.optional and c.kind in ("id", "text")} | unread
        self._numbers = {
            at: column.name
            for at, column in placed.items()
            if column.kind == "number"
            and at + 1 in free
            and sheet.separator == ","
            and not header.across
        }

    def selected(self) -> list[pl.Expr]:
        """Beside each such number, the next cell, if that is a number too."""
        following = {at: col(cell(at + 1)) for at in self._numbers}
        return [
            pl.when(text.str.contains(_NUMBER)).then(text).alias(f"after {at}")
            for at, text in following.items()
        ]

    def check(self, text: pl.DataFrame, found: Findings) -> None:
        """A column whose every number could be such a tail is suspect; one of ids has others."""
        for at, name in self._numbers.items():
            tails = text.select("file", "row", head=name, tail=f"after {at}").drop_nulls("tail")
            fits = col("head").str.contains(_HEAD).fill_null(False) & col("tail").str.contains(
                _TAIL
            )
            if tails.is_empty() or not tails.select(fits.all()).item():
                continue
            file, row, head, tail = tails.row(0)
            cause = (
                f"{head.strip()} is followed by {tail.strip()} under "
                f"{quoted(self._header.headings[at + 1].text)}; if that is one number, quote it"
            )
            is_stray = at + 1 in self._unread and tails.height < text.height
            if is_stray:
                remedy = "; if not, have a mapping ignore that column"
                found.refuse(tails.head(1), True, name, cause + remedy)
            elif tails["tail"].n_unique() > 1 or tails.height == 1:
                found.warn("split_number", file, f"row {row}: {cause}")
