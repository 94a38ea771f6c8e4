"""One date or time as it is written, taken apart but not yet placed on the calendar."""

import re
import unicodedata
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import lru_cache

from balancing.intake.parse.cells.zones import zone_named

SECOND = 1_000_000
WHOLE_DAY = 86_400 * SECOND
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), 1)
    for spelling in (name, name[:3], "sept" if number == 9 else name)
}
_TIME = re.compile(
    r"(?P<day>.+?)(?:t|,? (?:at |- )?|[:_])(?P<h>\d{1,2})"
    r"(?::(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<part>\d{1,9}))?)?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)? ?\(?(?P<zone>[a-z][a-z/_ ]*?)? ?"
    r"(?:(?P<sign>[+-])(?P<oh>\d{1,2})(?::?(?P<om>[0-5]\d))?)?\)?",
    re.ASCII,
)
_WEEKDAY = r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?"
# Rarer forms, each rewritten in turn as a usual one.
_RESPELT = (
    (r"[\u2010-\u2013\u2212]", "-"),
    (r"^#(.*)#$", r"\1"),  # Access
    (rf"^{_WEEKDAY},? |,? \(?{_WEEKDAY}\)?$", ""),
    (r" ?/ ?", "/"),
    (r"(:\d\d ?[ap])$", r"\1m"),
    (r"^(\d{7,13})\.0+$", r"\1"),  # a number that became a float
    (r"^(\d\d?)(\d\d)((?:19|20)\d\d)$", r"\1/\2/\3"),  # no month is 19 or 20
    (r"^(\d{4}-\d\d-\d\d)(z|[+-]\d\d:\d\d)$", r"\1 00:00\2"),  # XML
    (r"^(\d{8})[t ]?(\d\d)(\d\d)(\d\d)(?!\d)", r"\1 \2:\3:\4"),
    (r"^(\d{8})[t ]?(\d\d)(\d\d)(?!\d)", r"\1 \2:\3"),
    (r"^(\d+[-/]\d+[-/]\d+)[t ](\d\d)[.h]?(\d\d)(?![\d.])", r"\1 \2:\3"),
    (r"^(\d{4}-\d\d-\d\d)t(\d\d)$", r"\1 \2:00"),
    (r"^(\w+[-/]\w+[-/]\d+)[- ](\d\d)\.(\d\d)\.(\d\d)", r"\1 \2:\3:\4"),  # DB2 and Oracle
    (r"^([a-z]+ \d\d?) (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{4})$", r"\1 \3 \2"),  # Unix and Java
    (r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (?:on )?(.*\d)$", r"\2 \1"),
    (r"(?<=[+-]\d\d)(:?\d\d) ?(\[[a-z/_]+\]|\([a-z ]+\))$", r"\1"),  # the offset says it all
)
_ISO_DAY = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[t ]\d\d:[\d:]+(z|[+-][\d:]+)?", re.ASCII)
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
    zone: str | None = None  # in place of an offset


@lru_cache(maxsize=2**16)
def take_apart(text: str, from_1904: bool = False) -> Written | None:
    if plain := _ISO_DAY.fullmatch(text):
        return Written(int(plain[1]), int(plain[2]), int(plain[3]))
    if len(text) > 80:
        return None
    text = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    if not _ISO_TIME.fullmatch(text):
        for rare, usual in _RESPELT:
            text = re.sub(rare, usual, text)
    if not text.isascii():
        return None
    if counted := _counted(text, from_1904):
        return counted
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
    parts = re.findall(r"[a-z]+|\d+|[^-/., ']", re.sub(r"(?<=\d)(st|nd|rd|th)\b( of\b)?", "", text))
    names = [part for part in parts if not part.isdigit()]
    numbers = [part for part in parts if part.isdigit()]
    if len(names) != 1 or names[0] not in _MONTHS or len(numbers) not in (1, 2):
        return None
    *days, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    if len(year) not in (2, 4) or any(len(day) > 2 for day in days):
        return None
    short = len(year) == 2 and parts[0].isdigit()
    return Written(_year(year), _MONTHS[names[0]], int(days[0]) if days else None, None, short)


def _year(text: str) -> int:
    return int(text) if len(text) == 4 else int(text) + (1900 if int(text) >= 70 else 2000)


def _with_time(day: Written, timed: re.Match[str]) -> Written | None:
    hour, minute, second = (int(timed[part] or 0) for part in "hms")
    if timed["half"]:
        if hour not in (range(13) if timed["half"] == "a" else range(1, 24)):
            return None
        hour = hour % 12 + (12 if timed["half"] == "p" else 0)
    time = (hour * 3600 + minute * 60 + second) * SECOND + int(f"{timed['part'] or '':0<6.6}")
    zone = timed["zone"] and zone_named(timed["zone"])
    if minute > 59 or second > 59 or time > WHOLE_DAY or (timed["zone"] and not zone):
        return None
    if not timed["sign"]:
        return replace(day, time=time, zone=zone)
    size = int(timed["oh"]) * 60 + int(timed["om"] or 0)
    if zone not in (None, "UTC") or size > 14 * 60:
        return None
    return replace(day, time=time, offset=-size if timed["sign"] == "-" else size)
