"""Titles, notes and cells whose words bear on the rows, but are too loose to be obeyed."""

import re
from collections.abc import Iterator

from balancing.intake.detect.header import Header
from balancing.intake.detect.titles import side_of_times
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.unread import FLOWS, USAGE

_GAS = r"(nominations?|noms|deliveries|reads|readings|bills|trades|volumes|quantities|rows)"
_NOT_STANDING = (
    rf"^\W*(status\W+)?(rejected|cancell?ed|void(ed)?|withdrawn|pending|forecast(ed)?)( {_GAS})?"
    r"( report| only| for .*)?\W*$"
)
_MULTIPLE = (
    r"(?<!\d{4} )(\bx|\u00d7) ?1,?0+\b|"
    r"\bin (hundreds|thousands|millions)\b(?! of (cu|dollars|usd|\$|btu))"
)
_OTHER_UNIT = r"\b(is|are) in (gj|gigajoules|[km]wh|m3|mmcf|mdth)\b"
_FACTOR = (
    r"\b(multiplier|meter constant|(pressure|correction|billing) factor)( is| of)?\W+"
    r"(?!1(\.0*)?(?![\d.,]))\d|\b(is|are) (uncorrected|not corrected)|^uncorrected\b"
)
_PER_DAY = r"^(average|avg\.?) (daily \w+|\w+ (per|a) day)\W*$|\b(is|are) (daily averages|per day)"
_RANGE_TOTAL = r"\btotals? (for|over) (the )?(period|range|term)|^(period|range|term) total$"
_EXCLUSIVE = r"\b(end|to|thru) dates? (is |are )?(exclusive|excluded|not included)"
_AN_END = (
    r"(?<!east )(?<!west )(?<!north )(?<!south )(?<!month )(?<!week )(?<!year )"
    r"\b(end|ends|ending|he|fin|preceding|previous|prior|up to|before|trailing|close of)\b"
)
_A_TIME = r"\b(hours?|heure|intervals?|times?|(time)?stamp(s|ed)?|minutes)\b"
_NOT_OF_THE_ROWS = r"\b(month|year|week|run|office|adjustments?|was|were|start|shift)\b"
_A_DATE = r"\d[-/]\d|\b20\d\d\b"
_CUMULATIVE = (
    r"^\W*cumulative (gas |heating )?(usage|use|volumes?|therms|consumption|degree|hdd)|"
    r"\b(is|are) cumulative"
)
_OTHER_BASE = (
    r"(\bbase |degree.days? at |\W(?=\d\d ?- ?(mean|avg|average))|^(?=\d\d.degree))"
    r"(?!65)[4-7]\d(?![\d/:])"
)
_OPENS_THE_DAY = r"\b(start|beginning) of (the |each )?(gas )?day\b"


def question_of(line: str, header: Header, mapping: Mapping) -> str | None:
    """`line` is in lower case."""
    return next((ask for said, ask in _open_to(header, mapping) if re.search(said, line)), None)


def _open_to(header: Header, mapping: Mapping) -> Iterator[tuple[str, str]]:
    """What could be said against the way that this sheet is read, and the question to ask then."""
    layout, places = header.layout, header.places
    if layout.table in (*FLOWS, *USAGE, "trades"):
        yield _NOT_STANDING, "says that rows do not stand; do they count?"
        if not (mapping.factor or mapping.factor_columns):
            yield (
                f"{_MULTIPLE}|{_OTHER_UNIT}",
                "gives another unit; what is the gas in? Map a factor.",
            )
            if places.keys().isdisjoint(("multiplier", "pressure_factor")):
                yield _FACTOR, "speaks of a factor; has it been applied? Map a factor, or 1 if so."
    if layout.figure in ("quantity", "therms", "dth", "hdd"):
        yield _CUMULATIVE, "speaks of running totals; is each figure for its own row alone?"
    if layout.table == "reads" and "gas_day" not in places and layout.figure:
        yield _PER_DAY, "speaks of gas a day; is each figure for its whole period?"
    if layout.ranged and "last_day" in places and not mapping.ranges:
        yield _RANGE_TOTAL, 'speaks of totals; is a figure for each day? Map ranges = "each day".'
    has_ends = "last_day" in places and (layout.ranged or layout.table == "reads")
    if has_ends and not (mapping.leaves_out or header.of("last_day").is_exclusive):
        yield _EXCLUSIVE, 'speaks of end dates; are they outside? Map leaves_out = "end date".'
    if layout.chained and not (header.times or mapping.leaves_out):
        yield (
            _OPENS_THE_DAY,
            'gives a time; does a reading open its date? Map leaves_out = "end date".',
        )
    if header.takes_starts(mapping) and side_of_times(header.titles) is None:
        yield (
            rf"^(?!.*({_A_DATE}))(?=.*{_A_TIME})(?!.*{_NOT_OF_THE_ROWS}).*{_AN_END}|"
            r"\b(hour|interval)[ -]ending\b|end of period",
            'speaks of ending times; does a time end its interval? Map times = "start" or "end".',
        )
    if {"hour", "date"} <= places.keys() and not (mapping.hours or header.of("date").has("gas")):
        yield (
            r"\bgas day\b",
            'speaks of the gas day; is hour 1 its first hour? Map hours = "gas day" or "clock".',
        )
    if (
        layout.table == "prices"
        and "date" not in mapping.columns
        and header.of("date").names[1] == "date"
    ):
        yield (
            r"\bfor (next.day|the next day|day.ahead)",
            "speaks of the next day; is Date the day of flow? Map it to date.",
        )
    if "hdd" in places and not mapping.base_temperature:
        yield _OTHER_BASE, "speaks of another base; does your tariff use it? Map base_temperature."
