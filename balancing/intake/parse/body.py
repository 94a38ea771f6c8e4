"""The rows under a header, as columns of text, without the rows that are not data."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl
from polars import col

from balancing.facts import Column
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.detect.formats.sheet import OVERFLOW, Sheet, cell
from balancing.intake.detect.header import Header
from balancing.intake.detect.headings import Heading
from balancing.intake.detect.titles import title_lines
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.column import Cells, coded, stripped
from balancing.intake.parse.cells.words import ONLY_TOTAL
from balancing.intake.parse.column_codes import Coding
from balancing.intake.parse.split_numbers import SplitNumbers

_TOTAL = (
    r"(?i)^\W*((grand |sub-? ?|report )?totals?|sum|average)\b|\b((sub)?totals?|average):?\s*$"
    r"|^\W*(avg|mean|min(imum)?|max(imum)?)\W*$"
)
_COMMENT = r"^\s*(#\s|#$|#\pL\p{Ll}|//|```|\*\*\*|[-=_]{3,}|\x1a|(?i:page \d+( of \d+)?$))"
_CLOSING = (
    r"(?i)^\W*(end|eof|trailer|(record |row )?count|\d+ rows?|generated|printed|exported|"
    r"(run|report) date|source)\b"
)
_DATED = ("day", "month", "moment")


@dataclass(frozen=True)
class Body:
    text: pl.DataFrame  # file, row, the layout's columns that the sheet has, and its other cells
    unread: dict[str, Heading]  # the other columns of `text` that have cells
    notes: list[str]  # the lines under the table
    totals: pl.DataFrame  # rows of the same shape that add the others up; `labelled` if they say so


def read_body(sheet: Sheet, header: Header, mapping: Mapping, found: Findings) -> Body:
    columns = [column for column in header.layout.columns if column.name in header.places]
    sheet, width = header.across or sheet, len(header.headings)
    unread = [position for position in range(width) if position not in header.places.values()]
    names, coding = [column.name for column in columns], Coding(sheet, header)
    splits = SplitNumbers(sheet, header, mapping)

    def select(rows: pl.LazyFrame) -> pl.LazyFrame:
        filled = pl.any_horizontal(col(cell(n)).is_not_null() for n in range(width))
        return rows.filter(filled | col(OVERFLOW)).select(
            "row",
            OVERFLOW,
            *map(coding.selected, names),
            *splits.selected(),
            *(col(cell(position)).str.strip_chars().replace("", None) for position in unread),
        )

    text = coding.restored(sheet.body(header.row, width, select))
    for difference in sheet.differences:
        found.warn("total_differs", sheet.name, difference)
    text = text.with_columns(text["row"].rechunk(), file=pl.lit(sheet.name, pl.Categorical()))
    text, totals, notes = _without_asides(text, columns, header, sheet.name, found)
    last_named = max(position for position, each in enumerate(header.headings) if each.text)
    spilt = pl.any_horizontal(
        OVERFLOW, *(col(cell(n)).is_not_null() for n in unread if n > last_named)
    )
    cause = "has more cells than the header; a cell with a separator in it, as 1,234, needs quotes"
    if sheet.separator:
        found.refuse(text, spilt, None, cause)
    splits.check(text, found)
    _refuse_merged(text, sheet, header, found)
    others = {
        cell(at): header.headings[at]
        for at in unread
        if at not in header.read and text[cell(at)].null_count() < text.height
    }
    return Body(text.select("file", "row", *names, *map(cell, unread)), others, notes, totals)


def _refuse_merged(text: pl.DataFrame, sheet: Sheet, header: Header, found: Findings) -> None:
    """A merged cell's value may be meant for each of its rows, or once for them all."""
    cause = "is merged with the cell above; unmerge them, and give each row its own value"
    for name, position in header.places.items():
        if seconds := [top + 1 for at, top in sheet.merged if at == position and top > header.row]:
            found.refuse(text, col("row").is_in(seconds), name, cause)


def keep_rows(text: pl.DataFrame, keep: pl.Series) -> pl.DataFrame:
    """Coded afresh, so that the spellings of dropped rows say nothing about the format."""
    kept = text.filter(keep)
    for name, kind in kept.schema.items():
        if kind == pl.Categorical and name != "file":
            kept = kept.with_columns(kept[name].cast(pl.String).cast(coded()))
    return kept


def _without_asides(
    text: pl.DataFrame, columns: list[Column], header: Header, name: str, found: Findings
) -> tuple[pl.DataFrame, pl.DataFrame, list[str]]:
    """Drops blank rows, comments, repeated headers, totals, and notes under the table."""
    anchors = [c for c in columns if not c.optional and c.kind != "number"]
    suspects = list(_might_not_be_data(text, anchors, header))
    if not suspects:
        return text, text.clear(), []
    odd = text.filter(pl.any_horizontal(suspects))
    names = [column.name for column in sorted(columns, key=lambda c: header.places[c.name])]
    odd = odd.with_columns(stripped(names).replace("", None))
    filled = pl.sum_horizontal(col(names).is_not_null())
    first = pl.coalesce(names)
    dated = [col(c.name) for c in anchors if c.kind in _DATED]
    undated = pl.all_horizontal(
        True, *((~d.str.contains(r"\d") | d.str.contains(_TOTAL)).fill_null(True) for d in dated)
    )
    lacking = pl.any_horizontal(False, *(col(c.name).is_null() for c in anchors))
    lacking |= undated & bool(dated)
    labels = [
        col(c.name).str.contains(_TOTAL).fill_null(False) for c in columns if c.kind != "number"
    ]
    # In a row that has other ids, `Total Gas` is a name.
    ids = pl.sum_horizontal(0, *(col(c.name).is_not_null() for c in anchors if c.kind == "id"))
    only_label = pl.any_horizontal(
        False, *(col(name).str.contains(ONLY_TOTAL).fill_null(False) for name in names)
    )
    unnamed = pl.all_horizontal(
        True, *(col(c.name).is_null() for c in anchors if c.kind != "choice")
    )
    repeats = (col(c.name).str.strip_chars("\ufeff") == header.of(c.name).text for c in columns)
    # The rows at the very end, after which there is no data.
    tail = text["row"].tail(odd.height)
    odd = odd.with_columns(
        blank=(filled == 0) & ~col(OVERFLOW),
        comment=(first.str.contains(_COMMENT) & (lacking | (filled == 1))).fill_null(False),
        repeat=pl.all_horizontal(bool(anchors), *repeats).fill_null(False),
        labelled=pl.any_horizontal(False, *labels) & lacking & undated & (only_label | (ids <= 1)),
        at_end=col("row") == tail,
    )
    plain = ~(col("blank") | col("comment") | col("repeat") | col("labelled"))
    words = (first.str.contains(r"\pL\S*\s+\S") & (filled == 1)) | (
        first.str.contains(_CLOSING) & (filled <= 2)
    )
    words &= lacking
    odd = odd.with_columns(note=plain & col("at_end") & words.fill_null(False))
    odd = odd.with_columns(bare_sum=plain & ~col("note") & col("at_end") & unnamed & bool(dated))
    for row, note in odd.filter("note").select("row", first).head(5).iter_rows():
        found.warn(
            "row_not_read", name, f"row {row} was taken for a note, and not read: {quoted(note)}"
        )
    dropped = odd.filter(~plain | col("note") | col("bare_sum"))["row"]
    kept = keep_rows(text, ~text["row"].is_in(dropped.implode())) if dropped.len() else text
    notes = odd.filter(col("note") | col("comment")).select(first).head(100).rows()
    return kept, odd.filter(col("labelled") | col("bare_sum")), title_lines(map(list, notes))


def _might_not_be_data(
    text: pl.DataFrame, anchors: list[Column], header: Header
) -> Iterator[pl.Series]:
    """A quick sieve over distinct spellings: a row that it passes over is surely data."""
    for column in anchors:
        cells = Cells.of(text[column.name])
        pattern = r"^\D*$|(?i:total)" if column.kind in _DATED else r"^\s*($|# |```)"
        suspect = cells.spellings.str.contains(pattern)
        if column is anchors[0]:
            suspect |= cells.spellings.str.ends_with(header.of(column.name).text)
        if suspect.any() or text[column.name].has_nulls():
            yield cells.spread(suspect).fill_null(True)
