"""What the rows above a header say of a column: `Volumes in therms`, `All times are UTC`."""

import re
import unicodedata
from collections.abc import Iterable

from balancing.facts import Column
from balancing.intake.detect.headings import Heading, heading

_OF_GAS = r"(?:\bin |\b(?:units?(?: of measure)?|uom)\W+|\()(\w\w+(?: feet| btu| of \w+)?)"
# Anywhere in a title, but not as a figure's unit (`MDQ 500 Dth`) or a rate's (`$/Dth`).
_NAMED_GAS = (
    r"(?<![\d/])(?<![\d/] )(?<!per )(?<!by )\b"
    r"(therms|therm(?= (?:report|usage|volumes?|totals?)\b)|thms?|"
    r"dths?|de[kc]atherms|mmbtus?|[cm]cf|mm?dth|mmcf|gjs?|"
    r"gigajoules?|[km]wh|e3m3|m3|bbtu|(?<=standard )cubic feet)\b(?! ?/ ?[cm]cf| per [cm]cf)"
)
_STATED_UNIT = (
    r"^\W*(?:(?:energy|volume|quantity|gas|reporting) )?"
    r"(?:units|units? of measure|uom|unit(?=\W+[a-z]{2,5}$)) ?[:=] ?([^\d\s].{0,30}|10.{0,20})$"
)
_MULTIPLE = r"\bin (thousands)\b(?! of (?:dollars|usd|\$))"
_OF_PRICE = r"((?:c?\$|usd|cad|eur|gbp|dollars|cents|pence|[\u00a2\u20ac\u00a3]) ?(?:/|per) ?\w+)"
_OF_MONEY = r"(?:\bin |\bcurrency\W+)(cents|cad|eur|gbp)\b"
_OF_TIME = (
    r"(?:\btime ?zone|\btz|\btimes(?:tamps)?\b|\bhours?\b)\W*"
    r"(?:(?:are|shown|in|is|ending) )*([\w/:+-]+)"
    r"|^\D*\b(eastern|central|mountain|pacific) (?:\w+ )?time\b"
    r"|^\D*\(([ecmp][sdp]?t|utc|gmt)\)"
)
_OF_DEGREES = (
    r"(celsius|celcius|centigrade|fahrenheit)|(?:[\u00b0\u00ba]|\bdeg(?:rees?)?\.?|\bgrados|"
    r"\bin|\d|\(|"
    r"\b(?:units?|scale)\W) ?([cf])\b(?![.-]\w)|\b(metric)\b"
)
_PERIOD = r"(?:hour|hr|interval|period|time)s?"
_ENDING = (
    rf"\b{_PERIOD}[ -]?end(?:ing|ed)\b(?!\W*(?:\d+[-/]|[a-z]+ \d))|\b(?:hour|interval)[ -]end\b|"
    rf"\bend(?:ing)?[ -](?:time )?of[ -](?:the |each )?(?:hour|interval|period)\b|"
    r"\(he\)|\bhe ?0?1\b|"
    rf"\b(?:are|is|in|as) he\b|\b(?:preceding|previous|prior) (?:hour|interval)|"
    rf"\b(?:times|stamps?) (?:are|is|marks?|shows?) (?:the )?(?:interval |period )?end|"
    rf"\b(?:hour|interval) ends\b"
)
_BEGINNING = (
    rf"\b{_PERIOD}[ -]?(?:beginning|starting)\b|\b(?:start|beginning) of (?:the |each )?hour"
)
_OF_READINGS = (
    r"\b(?:read(?:s|ings?)?|poll(?:s|ed)?|index)\b(?:[a-z ]* (?:at|as of) | time\W+)"
    r"(\d\d?(?::\d\d)? ?[ap]\.?m|\d\d?:\d\d|[01]\d[03]0\b)"
)
_NOT_GAS = ("c", "seconds", "sec", "hours", "cents", "eur", "cad", "gbp", "btu", "lb", "lbs")


def title_lines(rows: Iterable[list[str]]) -> list[str]:
    texts = (" ".join(row)[:500].replace("\u00ba", "\u00b0") for row in rows)
    lines = (" ".join(unicodedata.normalize("NFKC", text).lower().split()) for text in texts)
    return [line for line in lines if line]


def with_titles(found: Heading, column: Column, lines: list[str]) -> Heading:
    """The heading with the unit, scale or zone that the titles give, unless it has its own."""
    if (column.kind == "moment" or column.name in ("hour", "date")) and not found.zone:
        said = [each for each in _said(_OF_TIME, lines) if each.zone]
    elif column.name == "price" and not found.unit:
        said = [e for e in _said(f"{_OF_PRICE}|{_OF_MONEY}", lines) if e.unit or e.foreign_unit]
    elif column.name in ("quantity", "dth", "therms", "reading") and not found.unit:
        said = _units(lines)
    elif column.name in ("dth", "therms"):  # two units, so that it is refused
        stated = _said(f"{_STATED_UNIT}|{_MULTIPLE}", lines)
        said = [each for each in stated if each.foreign_unit and not each.unit]
    elif column.name.endswith(("_temp", "hdd")) and not found.scale:
        if column.name.endswith("hdd"):  # a title on temperatures says nothing of degree days
            lines = [line for line in lines if re.search(r"degree.?days|hdd|base|units", line)]
        said = _said(_OF_DEGREES, [re.sub(r"metric|\bsi\b", "celsius", line) for line in lines])
    else:
        return found
    texts = list({(e.unit, e.foreign_unit, e.zone, e.scale): e.text for e in said}.values())
    return heading(f"{found.text} ({' or '.join(texts)})") if texts else found


def side_of_times(lines: list[str]) -> str | None:
    """Whether the titles say that a time is an interval's start or its end."""
    if any(re.search(_BEGINNING, line) for line in lines):
        return "start"
    return "end" if any(re.search(_ENDING, line) for line in lines) else None


def time_of_readings(lines: list[str]) -> str | None:
    """As in `Readings are taken at 9 AM`."""
    found = (re.search(_OF_READINGS, line) for line in lines)
    return next((match[1] for match in found if match), None)


def _said(pattern: str, lines: list[str]) -> list[Heading]:
    found = (match for line in lines for match in re.finditer(pattern, line))
    return [heading(match[match.lastindex or 0]) for match in found]


def _units(lines: list[str]) -> list[Heading]:
    """What follows `Units:` counts even if it is unknown, so that the file is refused."""
    lines = [re.sub(r"cubic met(er|re)s?|\b10\W?3 ?m3", "(m3)", line) for line in lines]
    for pattern in (_OF_GAS, _NAMED_GAS):
        said = [
            e for e in _said(pattern, lines) if e.unit or e.foreign_unit not in (None, *_NOT_GAS)
        ]
        if said := [each for each in said if not each.text.isdigit() or each.text == "000"]:
            return said
    return _said(_STATED_UNIT, lines)
