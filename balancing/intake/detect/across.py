"""Finding days, months or hours across a sheet's columns."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from balancing.intake.core.findings import quoted
from balancing.intake.detect.formats.sheet import Sheet
from balancing.intake.detect.header import Header, find_header, known_names
from balancing.intake.detect.headings import heading
from balancing.intake.detect.titles import title_lines
from balancing.intake.detect.unpivot import Labels, month_of, stray_among, unpivoted
from balancing.intake.map.layout import Layout
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.hours import hour_label
from balancing.intake.parse.cells.written_dates import take_apart

_FEWEST_HOURS, _FEWEST_DAYS = 23, 28  # for bare numbers to be a day's hours, or a month's days
_DAY_NUMBER = re.compile(r"(?i)(day|d)?[ _]*0?([1-9]|[12]\d|3[01])(?:st|nd|rd|th|\.0)?")
_OF_THE_PRINTING = r"\b(printed|generated|created|exported|prepared|run (date|on)|copyright)\b"
_BEFORE_A_LABEL = (
    r"(?i)^(qty|quantity|volume|usage|nom|gd|gas day|therms|dth)[ _](?=he ?\d|\d+[-/]\d)"
)
_MONTH = r"\b[a-z]{3,9}[ ,-]+20\d\d\b|(?<![\d/-])(?:20\d\d-\d\d|\d\d?/20\d\d)(?![\d/-])"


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
        long = unpivoted(sheet, index, labels, figure)
        header = find_header(long.head, layouts, mapping, meter_known, name)
        width = len(long.head[index])
        if header and header.row == index + 1 and {width - 2, width - 1} <= header.read:
            if stray := stray_among(sheet, index, labels, mapping):
                header.doubts[stray] = f"is among the {labels.name.lower()}s, but is not one"
            return replace(header, across=long)
        if plain and is_whole and plain.layout.table != "reads":
            first = quoted(row[min(labels.texts)])
            plain.doubts[labels.name.lower()] = (
                f"the columns from {first} on are not read; if they hold the figures, remove the "
                "other date and total columns"
            )
    return plain


def _labels(row: list[str], titles: list[str]) -> Labels | None:
    texts = {at: _without_unit(text) for at, text in enumerate(row) if text.strip()}
    titles = [line for line in titles if not re.search(_OF_THE_PRINTING, line)]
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
        spanned = {dates[at].month for at in days}
        is_yearless = any(texts[at] != _without_unit(row[at]) for at in days)
        if is_yearless and {1, 12} <= spanned and len(spanned) < 4:
            return None  # the turn of a year, under a title that gives only one of the two
        firsts = {(dates[at].month, dates[at].day) for at in days}
        is_monthly = len(firsts) > 1 and {day for _, day in firsts} == {1} and max(firsts)[0] <= 12
        return Labels("Month" if is_monthly else "Date", days)
    if len({date.month for date in dates.values() if not date.day}) > 1:
        return Labels("Month", {at: texts[at] for at in dates})
    numbers = {at: found for at, text in texts.items() if (found := _DAY_NUMBER.fullmatch(text))}
    if len(numbers) >= _FEWEST_DAYS or any(found[1] for found in numbers.values()):
        return _days_of_month(row, titles, {at: found[2] for at, found in numbers.items()})
    hours = {at: text for at, text in texts.items() if hour_label(text)}
    fewest = _FEWEST_HOURS if all(map(str.isdigit, hours.values())) else 2
    return Labels("Hour", hours) if len(hours) >= fewest else None


def _without_unit(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    if (bare := re.sub(_BEFORE_A_LABEL, "", text)) != text:
        return bare
    return re.sub(r" ?(\([^()]*\)|[A-Za-z]+)$", "", text) if heading(text).unit else text


def _days_of_month(row: list[str], titles: list[str], numbers: dict[int, str]) -> Labels | None:
    for at, text in enumerate(row):
        if heading(text).phrase[-1:] == ("month",):
            return Labels("Date", numbers, at)
    months = {month_of(text) for line in titles for text in re.findall(_MONTH, line)} - {None}
    if len(months) != 1:
        return None
    month = months.pop()
    return Labels("Date", {at: f"{month}-{day:0>2}" for at, day in numbers.items()})
