"""One date or time as it is written, taken apart but not yet placed on the calendar."""

import re
import unicodedata
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import lru_cache

SECOND = 1_000_000
WHOLE_DAY = 86_400 * SECOND
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), 1)
    for spelling in (name, name[:3], "sept" if number == 9 else name)
}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "edt": -4, "est": -5, "cdt": -5, "cst": -6}
_ZONES |= {"mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_TIME = re.compile(
    r"(?P<day>.+?)(?:t|,? +(?:at +)?|:)(?P<h>\d{1,2})"
    r"(?::(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<part>\d{1,9}))?)?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>[a-z]{1,3})? ?"
    r"(?:(?P<sign>[+-])(?P<oh>\d{1,2})(?::?(?P<om>[0-5]\d))?)?",
    re.ASCII,
)
_COMPACT = re.compile(r"(\d{8})[t ]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?", re.ASCII)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Written:
    year: int
    month: int  # month and day are as month first would have them
    day: int | None
    mark: str | None = None  # what stands between them, if they could be the other way round
    short_year: bool = False
    time: int | None = None  # microseconds into the day
    offset: int | None = None  # minutes east of UTC


@lru_cache(maxsize=2**16)
def take_apart(text: str, from_1904: bool = False) -> Written | None:
    if len(text) > 60:
        return None
    text = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-").replace("\u2013", "-")
    text = _WEEKDAY.sub("", " ".join(text.split()))
    if not text.isascii():
        return None
    if counted := _counted(text, from_1904):
        return counted
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5] or ''}"
    timed = _TIME.fullmatch(text)
    day = _day(timed["day"] if timed else text)
    return _with_time(day, timed) if day and timed else day


def _counted(text: str, from_1904: bool) -> Written | None:
    """Excel's days since 1900 or 1904, or Unix seconds or milliseconds."""
    if re.fullmatch(r"1\d{9}(\d{3})?", text):
        at = datetime.fromtimestamp(int(text[:10]), UTC)
        return replace(_of(at + timedelta(milliseconds=int(text[10:] or 0))), offset=0)
    serial = re.fullmatch(r"(\d{5}|2958465)(?:[.,](\d+))?", text)
    if not serial:
        return None
    digits = serial[2] or ""
    seconds = Fraction(int(digits or 0), 10 ** len(digits)) * 86_400
    step = 60 if len(digits) < 6 else 1  # few decimals cannot hold seconds
    whole = min(int(serial[1]) + 1462 * from_1904, 2_958_400)
    at = _EXCEL_EPOCH + timedelta(days=whole, seconds=round(seconds / step) * step)
    return _of(at) if digits else replace(_of(at), time=None)


def _of(at: datetime) -> Written:
    time = (at.hour * 3600 + at.minute * 60 + at.second) * SECOND + at.microsecond
    return Written(at.year, at.month, at.day, time=time)


def _day(text: str) -> Written | None:
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?|(\d{4})[-/. ](\d\d?)(?:[-/. ](\d\d?))?", text):
        year, month, day = found.groups()[:3] if found[1] else found.groups()[3:]
        return Written(int(year), int(month), int(day) if day else None)
    if found := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", text):
        short = len(found[4]) == 2
        return Written(_year(found[4]), int(found[1]), int(found[3]), found[2], short)
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return Written(int(found[2]), int(found[1]), None)
    parts = re.findall(r"[a-z]+|\d+|[^-/., ']", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    names = [part for part in parts if not part.isdigit()]
    numbers = [part for part in parts if part.isdigit()]
    if len(names) != 1 or names[0] not in _MONTHS or len(numbers) not in (1, 2):
        return None
    *days, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    if len(year) not in (2, 4) or any(len(day) > 2 for day in days):
        return None
    return Written(_year(year), _MONTHS[names[0]], int(days[0]) if days else None)


def _year(text: str) -> int:
    return int(text) if len(text) == 4 else int(text) + (1900 if int(text) >= 70 else 2000)


def _with_time(day: Written, timed: re.Match[str]) -> Written | None:
    hour, minute, second = (int(timed[part] or 0) for part in "hms")
    if timed["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if timed["half"] == "p" else 0)
    time = (hour * 3600 + minute * 60 + second) * SECOND + int(f"{timed['part'] or '':0<6.6}")
    zone = timed["zone"]
    if minute > 59 or second > 59 or time > WHOLE_DAY or (zone and zone not in _ZONES):
        return None
    offset = _ZONES[zone] * 60 if zone else None
    if timed["sign"]:
        size = int(timed["oh"]) * 60 + int(timed["om"] or 0)
        if offset or size > 14 * 60:
            return None
        offset = -size if timed["sign"] == "-" else size
    return replace(day, time=time, offset=offset)
