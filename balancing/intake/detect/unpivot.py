"""A sheet with days, months or hours across its columns, as one with a row for each cell."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl
from polars import col

from balancing.intake.core.findings import quoted
from balancing.intake.detect.formats.sheet import OVERFLOW, Select, Sheet, cell
from balancing.intake.detect.header import known_names
from balancing.intake.detect.headings import heading
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.hours import hour_label
from balancing.intake.parse.cells.numbers import as_numbers
from balancing.intake.parse.cells.words import ONLY_TOTAL, squash
from balancing.intake.parse.cells.written_dates import take_apart

_TOTALS = "total totals tot sum"
_SUMS = f"{_TOTALS} average avg min max peak mtd ytd"
_ROUNDING = 0.005


@dataclass(frozen=True)
class Labels:
    name: str  # the header of the column that they become
    texts: dict[int, str]  # by position
    month_at: int | None = None  # where each row's month is, if they are days of the month


def month_of(text: str) -> str | None:
    found = take_apart(text.strip())
    return f"{found.year}-{found.month:02}" if found and found.day in (None, 1) else None


def unpivoted(sheet: Sheet, index: int, labels: Labels, figure: str) -> Sheet:
    """With two columns in place of the labelled ones. `index` is the header's place in the head."""
    row, below = sheet.head[index], _below(sheet, index)
    kept = _kept(row, labels)
    said = [text for at, text in enumerate(row) if at not in kept and at != labels.month_at]
    said += [
        below[at] for at in labels.texts if not re.search(r"^\W*\d[\d\W]*$|^th$", below[at].lower())
    ]
    unit = " or ".join(sorted({u for e in map(heading, said) if (u := e.unit or e.foreign_unit)}))
    names = [*(row[at] for at in kept), labels.name, f"{figure} ({unit})" if unit else figure]
    differences: list[str] = []

    def body(skip: int, width: int, select: Select) -> pl.DataFrame:
        text = col(map(cell, range(len(row)))).str.strip_chars().replace("", None)
        wide = sheet.body(index + 1, len(row), lambda rows: rows.with_columns(text))
        marks = (col(cell(at)).str.contains(ONLY_TOTAL) for at in kept)
        is_total = pl.any_horizontal(False, *marks).fill_null(False)
        rows, totals = wide.filter(~is_total), wide.filter(is_total)
        differences[:] = _differences(rows, totals, row, labels)
        return select(_long(rows, row, kept, labels).lazy()).collect()

    head = [*sheet.head[:index], names]
    return replace(sheet, head=head, body=body, merged=(), differences=differences)


def _below(sheet: Sheet, index: int) -> list[str]:
    cells = [text.strip() for row in sheet.head[index + 1 : index + 2] for text in row]
    return cells + [""] * len(sheet.head[index])


def _kept(row: list[str], labels: Labels) -> list[int]:
    """The columns that say whose a row is."""
    others = (at for at in range(len(row)) if at not in labels.texts and at != labels.month_at)
    return [at for at in others if not _is_a_sum(row[at])]


def _is_a_sum(text: str) -> bool:
    found = heading(text)
    return found.has(_SUMS) or (found.unit is not None and not found.phrase)


def stray_among(sheet: Sheet, index: int, labels: Labels, mapping: Mapping) -> str | None:
    """The header of a column that stands among the labelled ones, and whose gas would be lost."""
    row, below = sheet.head[index], _below(sheet, index)
    first, last = min(labels.texts), max(labels.texts)
    opening = hour_label(labels.texts[first]) if labels.name == "Hour" else None
    starts_late = opening is not None and opening.minute == 120
    for at in _kept(row, labels):
        text = row[at].strip()
        if at == first - 1 and not known_names(mapping, [text]):
            is_stray = text[:1].isdigit() or (below[at][:1].isdigit() and (starts_late or not text))
        else:
            is_stray = first < at < last or (
                at > last and bool(re.search(r"(?i)\d|dst|extra", text))
            )
        if is_stray and (text or below[at]) and squash(text) not in mapping.answered:
            return text or "with no header"
    return None


def _differences(
    rows: pl.DataFrame, totals: pl.DataFrame, header: list[str], labels: Labels
) -> Iterator[str]:
    """The first row, and the first column, whose figures do not come to the total that it gives."""
    sums = [
        at
        for at, text in enumerate(header)
        if heading(text).has(_TOTALS) and not re.search(r"(?i)\$|cost|amount|charge|usd", text)
    ]
    if len(sums) != 1 and totals.height != 1:
        return
    figures = pl.DataFrame([as_numbers(rows[cell(at)]) for at in labels.texts])
    if len(sums) == 1:
        added = figures.sum_horizontal()
        for at in ((as_numbers(rows[cell(sums[0])]) - added).abs() > _ROUNDING).arg_true().head(1):
            yield (
                f"row {rows['row'][at]} gives a total of {rows[cell(sums[0])][at]}, but its "
                f"{labels.name.lower()}s add up to {added[at]:.12g}"
            )
    for at in labels.texts if totals.height == 1 else ():
        stated, column = as_numbers(totals[cell(at)])[0], figures[cell(at)].sum()
        if stated is not None and abs(stated - column) > _ROUNDING:
            yield (
                f"row {totals['row'][0]} gives a total of {totals[cell(at)][0]} for "
                f"{quoted(header[at])}, but the rows add up to {column:.12g}"
            )
            return


def _long(wide: pl.DataFrame, header: list[str], kept: list[int], labels: Labels) -> pl.DataFrame:
    """An empty cell gives no row. A row with no figures stays only if it may be a note."""
    ids, figures = ([col(cell(at)) for at in some] for some in (kept, labels.texts))
    repeats = pl.all_horizontal(
        col(cell(at)) == header[at].strip() for at in (*kept[:1], *labels.texts)
    )
    named = pl.sum_horizontal(0, *(each.is_not_null() for each in ids))
    weekdays = (named == 0) & ~pl.any_horizontal(
        f.str.contains(r"\d").fill_null(False) for f in figures
    )
    wide = wide.filter(~repeats.fill_null(False), ~weekdays)
    is_note = (named == 1) & pl.all_horizontal(each.is_null() for each in figures)
    is_note &= pl.any_horizontal(False, *(each.str.contains(r"\s") for each in ids)).fill_null(
        False
    )
    label, value = cell(len(kept)), cell(len(kept) + 1)
    head = [col("row", OVERFLOW), *(each.alias(cell(n)) for n, each in enumerate(ids))]
    parts = [wide.filter(is_note).select(head)]
    for at, written in labels.texts.items():
        day = pl.lit(written)
        if labels.month_at is not None:
            months = wide[cell(labels.month_at)].drop_nulls().unique()
            days = {text: f"{month_of(text) or text}-{written:0>2}" for text in months}
            day = col(cell(labels.month_at)).replace(days)
        rows = wide.drop_nulls(cell(at))
        parts.append(rows.select(*head, day.alias(label), col(cell(at)).alias(value)))
    return pl.concat(parts, how="diagonal").sort("row", maintain_order=True)
