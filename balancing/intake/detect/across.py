"""Days, months or hours across the columns, unpivoted so that each cell is a row."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl
from polars import col

from balancing.intake.core.findings import quoted
from balancing.intake.detect.formats.sheet import OVERFLOW, Select, Sheet, cell
from balancing.intake.detect.header import Header, find_header, known_names
from balancing.intake.detect.headings import heading
from balancing.intake.detect.titles import title_lines
from balancing.intake.map.layout import Layout
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.hours import hour_label
from balancing.intake.parse.cells.words import ONLY_TOTAL, squash
from balancing.intake.parse.cells.written_dates import take_apart

_SUMS = {"total", "totals", "tot", "sum", "average", "avg", "min", "max", "peak", "mtd", "ytd"}
_FEWEST_HOURS, _FEWEST_DAYS = 23, 28  # for bare numbers to be a day's hours, or a month's days
_DAY_NUMBER = re.compile(r"(?i)(day|d)?[ _]*0?([1-9]|[12]\d|3[01])(?:st|nd|rd|th|\.0)?")
_MONTH = r"\b[a-z]{3,9}[ ,-]+20\d\d\b|(?<![\d/-])(?:20\d\d-\d\d|\d\d?/20\d\d)(?![\d/-])"


@dataclass(frozen=True)
class _Labels:
    name: str  # the header of the column that they become
    texts: dict[int, str]  # by position
    month_at: int | None = None  # where each row's month is, if they are days of the month


def find_in(
    sheet: Sheet, layouts: Sequence[Layout], mapping: Mapping, meter_known: bool
) -> Header | None:
    """As `find_header`, for a sheet that may have to be unpivoted."""
    name = sheet.name.rpartition("/")[2]
    plain = find_header(sheet.head, layouts, mapping, meter_known, name)
    if layouts[0].figure not in ("quantity", "dth", "therms", "price"):
        return plain
    figure = "Price" if layouts[0].table == "prices" else "Quantity"
    is_whole = plain is not None and not plain.missing
    for index in [plain.row - 1] if plain and is_whole else range(min(len(sheet.head), 20)):
        row = sheet.head[index]
        if is_whole and not any(map(str.isdigit, "".join(row))):
            break
        if not (known_names(mapping, row) or meter_known):
            continue
        labels = _labels(row, title_lines(sheet.head[:index]))
        if labels is None or (is_whole and len(labels.texts) < 2):
            continue
        long, stray = _unpivoted(sheet, index, labels, figure, mapping)
        header = find_header(long.head, layouts, mapping, meter_known, name)
        width = len(long.head[index])
        if header and header.row == index + 1 and {width - 2, width - 1} <= header.read:
            if stray:
                header.doubts[stray] = f"is among the {labels.name.lower()}s, but is not one"
            return replace(header, across=long)
        if plain and is_whole and plain.layout.table != "reads":
            first = quoted(row[min(labels.texts)])
            plain.doubts[labels.name.lower()] = (
                f"the columns from {first} on are not read; if they hold the figures, remove the "
                "other date and total columns"
            )
    return plain


def _labels(row: list[str], titles: list[str]) -> _Labels | None:
    texts = {at: _without_unit(text) for at, text in enumerate(row) if text.strip()}
    years = {year for line in titles for year in re.findall(r"\b20\d\d\b", line)}
    if len(years) == 1:  # `1/13` and `13-Jan` take the title's year
        short = r"(?i)(\w{3,9},? )?(\d\d?/\d\d?|\d\d?-[a-z]{3}|[a-z]{3} \d\d?)|[a-z]{3,9}"
        texts |= {
            at: f"{text}{'/' if '/' in text else ' '}{min(years)}"
            for at, text in texts.items()
            if re.fullmatch(short, text)
        }
    dates = {at: date for at, text in texts.items() if (date := take_apart(text))}
    if days := {at: texts[at] for at, date in dates.items() if date.day and date.year > 1900}:
        firsts = {(dates[at].month, dates[at].day) for at in days}
        is_monthly = len(firsts) > 1 and {day for _, day in firsts} == {1} and max(firsts)[0] <= 12
        return _Labels("Month" if is_monthly else "Date", days)
    if len({date.month for date in dates.values() if not date.day}) > 1:
        return _Labels("Month", {at: texts[at] for at in dates})
    numbers = {at: found for at, text in texts.items() if (found := _DAY_NUMBER.fullmatch(text))}
    if len(numbers) >= _FEWEST_DAYS or any(found[1] for found in numbers.values()):
        return _days_of_month(row, titles, {at: found[2] for at, found in numbers.items()})
    hours = {at: text for at, text in texts.items() if hour_label(text)}
    fewest = _FEWEST_HOURS if all(map(str.isdigit, hours.values())) else 2
    return _Labels("Hour", hours) if len(hours) >= fewest else None


def _without_unit(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    return re.sub(r" ?(\([^()]*\)|[A-Za-z]+)$", "", text) if heading(text).unit else text


def _days_of_month(row: list[str], titles: list[str], numbers: dict[int, str]) -> _Labels | None:
    for at, text in enumerate(row):
        if heading(text).phrase[-1:] == ("month",):
            return _Labels("Date", numbers, at)
    months = {_month(text) for line in titles for text in re.findall(_MONTH, line)} - {None}
    if len(months) != 1:
        return None
    month = months.pop()
    return _Labels("Date", {at: f"{month}-{day:0>2}" for at, day in numbers.items()})


def _month(text: str) -> str | None:
    found = take_apart(text.strip())
    return f"{found.year}-{found.month:02}" if found and found.day in (None, 1) else None


def _unpivoted(
    sheet: Sheet, index: int, labels: _Labels, figure: str, mapping: Mapping
) -> tuple[Sheet, str | None]:
    """With two columns in place of the labelled ones, and a stray header among those."""
    row = sheet.head[index]
    others = [at for at in range(len(row)) if at not in labels.texts and at != labels.month_at]
    sums = [at for at in others if _is_a_sum(row[at])]
    kept = [at for at in others if at not in sums]
    strays = (
        row[at]
        for at in kept
        if (
            at > min(labels.texts)
            or (at == min(labels.texts) - 1 and row[at].strip()[:1].isdigit())
        )
        and row[at].strip()
        and squash(row[at]) not in mapping.answered
        and (at < max(labels.texts) or re.search(r"(?i)\d|dst|extra", row[at]))
    )
    named = (heading(row[at]) for at in (*labels.texts, *sums))
    unit = " or ".join(sorted({u for each in named if (u := each.unit or each.foreign_unit)}))
    names = [*(row[at] for at in kept), labels.name, f"{figure} ({unit})" if unit else figure]

    def body(skip: int, width: int, select: Select) -> pl.DataFrame:
        wide = sheet.body(index + 1, len(row), lambda rows: rows)
        return select(_long(wide, row, kept, labels).lazy()).collect()

    return replace(sheet, head=[*sheet.head[:index], names], body=body, merged=()), next(
        strays, None
    )


def _is_a_sum(text: str) -> bool:
    found = heading(text)
    return bool(_SUMS & set(found.words)) or (found.unit is not None and not found.phrase)


def _long(wide: pl.DataFrame, header: list[str], kept: list[int], labels: _Labels) -> pl.DataFrame:
    """An empty cell gives no row. A row with no figures stays only if it may be a note."""
    text = col(map(cell, range(len(header)))).str.strip_chars().replace("", None)
    wide = wide.with_columns(text)
    ids, figures = ([col(cell(at)) for at in some] for some in (kept, labels.texts))
    is_total = pl.any_horizontal(False, *(each.str.contains(ONLY_TOTAL) for each in ids))
    repeats = pl.all_horizontal(
        col(cell(at)) == header[at].strip() for at in (*kept[:1], *labels.texts)
    )
    named = pl.sum_horizontal(0, *(each.is_not_null() for each in ids))
    weekdays = (named == 0) & ~pl.any_horizontal(
        f.str.contains(r"\d").fill_null(False) for f in figures
    )
    wide = wide.filter(~is_total.fill_null(False), ~repeats.fill_null(False), ~weekdays)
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
            days = {text: f"{_month(text) or text}-{written:0>2}" for text in months}
            day = col(cell(labels.month_at)).replace(days)
        rows = wide.drop_nulls(cell(at))
        parts.append(rows.select(*head, day.alias(label), col(cell(at)).alias(value)))
    return pl.concat(parts, how="diagonal").sort("row", maintain_order=True)
