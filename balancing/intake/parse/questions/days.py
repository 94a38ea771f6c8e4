"""Unread columns that may give a row other days or times than it is read for."""

import re

import polars as pl
from polars import col

from balancing.gasday import DAY, day_count
from balancing.intake.core.findings import quoted
from balancing.intake.detect.headings import Heading
from balancing.intake.map.reading_times import READ_AT
from balancing.intake.parse.cells.hours import hour_label
from balancing.intake.parse.cells.numbers import as_numbers
from balancing.intake.parse.cells.written_dates import take_apart
from balancing.intake.parse.unread import FLOWS, SAMPLE, Unread

_OF_FLOW = (
    "end thru through until to last stop finish expiry flow delivery gas effective start from "
    "till cutoff production consumption usage for"
)
# Dates and figures that are about the paperwork, and not about the gas.
_PAPERWORK = (
    "created create entered entry submitted submit submission modified updated update changed "
    "posted post posting invoice invoiced due paid payment trade traded run report export exported "
    "extract printed loaded load import imported received sent approved confirmed processed issued "
    "published publication as stamp time bill billed billing statement "
    "contract installed install next previous prior read settlement settle accounting record"
)
_OTHER_COUNTS = "degree deg due late overdue notice payment net terms flag remaining left since"
_ENDED = "off out drop dropped left lifted released rescinded terminated closed cancelled canceled"
_QUANTITIES = "usage consumption production burned used quantity volume dth therms"
_DAY = (
    r"(\d\d?[/.]\d\d?([/.]\d+)?|\d{4}-\d\d-\d\d|"
    r"(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)\w* \d+)"
)
_RANGE = rf"^{_DAY} ?(-|\x{{2013}}|to|thru|through) ?({_DAY}|\d\d?)(,? \d{{4}})?$"
_ONWARD = (
    r"\b(thr(u|ough)|until|till|rest of|balance of) (the )?(month|end|eom|further|\d|"
    r"(mon|tues|wednes|thurs|fri|satur|sun)day)|^bom$"
)
_LONG_TERM = r"month|week|base ?load|season|winter|summer|annual|^([2-9]|\d\d+) ?d(ays?)?$"
_SOME_DAYS = r"\bweek(day|end)s?\b|\bmon(day)? ?(-|to|thru) ?(fri|sat)|^m-f$|business days"
_OF_A_PERIOD = (
    r"^(?!.*\b(daily|(by|per|each) day|updated|published|sent)\b).*\b(weekly|monthly|quarterly|"
    r"yearly|annual|(by|per|each) (week|month)|(week|month|season|year)[ -](to[ -]date|totals?)|"
    r"week (ending|starting|beginning|of)|(7|seven)[ -]day)\b"
)
_WHICH_DAYS = "which days does a row cover? Give its first and last."


def _own_day(unread: Unread) -> str | None:
    """The column of a row's day or month, in a layout that has one date to a row, or a range."""
    layout = unread.header.layout
    if layout.chained or layout.table not in (*FLOWS, "targets", "prices", "weather", "reads"):
        return None
    return next((n for n in ("gas_day", "date", "month") if n in unread.header.places), None)


def _spellings(cells: pl.Series) -> pl.Series:
    return cells.drop_nulls().unique(maintain_order=True).head(SAMPLE).str.to_lowercase()


def longer_period(line: str, frame: pl.DataFrame, unread: Unread) -> str | None:
    """A monthly report may list days, but only two dates in a row show that it does."""
    day = _own_day(unread)
    if unread.header.layout.table not in ("weather", "reads") or not day or day == "month":
        return None
    if not re.search(_OF_A_PERIOD, line) or (frame[day].unique().sort().diff() == DAY).any():
        return None
    return "speaks of a longer period; is each row for one day? Give a row for each day."


def other_length(
    found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread
) -> str | None:
    """A count of days, a term, or a range that is written as text."""
    if not (day := _own_day(unread)):
        return None
    has_end, spellings = "last_day" in unread.header.places, _spellings(cells)
    counts = found.has("days duration repeat") or {"day", "count"} <= set(found.phrase)
    if counts and not found.has(_OTHER_COUNTS + " cycle month" * (day != "month")):
        own = col(day).dt.month_end().dt.day() if day == "month" else pl.lit(1)
        days = frame.with_columns(days=day_count(day) if has_end else own)["days"]
        if (as_numbers(cells.str.replace(r"(?i) ?d(ays?)?$", "")) != days).any():
            return f"counts other days than a row is read for; {_WHICH_DAYS}"
    if has_end:
        return _of_a_range(found, spellings, unread)
    marks = _RANGE
    if unread.header.layout.ranged:
        marks += f"|{_ONWARD}"
        marks += f"|{_LONG_TERM}" * found.has("term strip tenor duration frequency")
        marks += "|^(y|yes|true|x)$" * found.has(
            "recurring recur repeat repeats roll rollover evergreen"
        )
        marks += "|." * (found.has("flow") and unread.header.of(day).has("trade"))
    marks += r"|^(\d\d?/\d\d?|[a-z]{3} \d\d?)$" * (found.has(_OF_FLOW) and not found.has("month"))
    marks += r"|^(\d{4}-\d\d|[a-z]+[ -]\d{2,4})$" * (
        found.has("end thru through until") and found.names[1] != "monthend"
    )
    is_of_papers = found.has("contract invoice statement report") or (
        day != "month" and found.has("bill billing")
    )
    if is_of_papers or not (said := spellings.filter(spellings.str.contains(marks))).len():
        return None
    if day == "month" and said.str.contains(r"^(\d\d?/0?1\b|\d{4}-\d\d-01|[a-z]+ 1\b)").all():
        return None  # calendar months, spelt out
    return f"may give other days of flow; {_WHICH_DAYS}"


def _of_a_range(found: Heading, spellings: pl.Series, unread: Unread) -> str | None:
    if unread.header.layout.table in FLOWS and spellings.str.contains(_SOME_DAYS).any():
        return "may leave out some days of a range; which days flow? Give each run its own row."
    is_a_time = found.side == "end" and "time" in found.phrase and not unread.mapping.leaves_out
    if is_a_time and not spellings.str.contains(r"\b0?0:00|23:59|24:00").all():
        return (
            "gives a time; does a range stop as the gas day of its end date begins? Map "
            'leaves_out = "end date".'
        )
    return None


def other_dates(
    found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread
) -> str | None:
    """In a layout with one date to a row, another date may be its end, or the day of flow."""
    header, layout = unread.header, unread.header.layout
    if not (day := _own_day(unread)):
        return None
    if found.has(_QUANTITIES) and not found.has("date") and as_numbers(cells).count():
        return None  # figures, though they could be Excel's days
    has_end = "last_day" in header.places
    sample = (
        frame.select(day).with_columns(cells.alias("cell")).drop_nulls().unique(maintain_order=True)
    )
    pairs = [(own, take_apart(text)) for own, text in sample.head(SAMPLE).rows()]
    dates = [
        (own, other) for own, other in pairs if other and other.day and 1970 < other.year < 2200
    ]
    of_flow = found.has(_OF_FLOW) and not found.has("contract updated modified changed edited")
    if not dates or (len(dates) < len(pairs) and not of_flow) or found.has("no id number ref code"):
        return None
    if day == "month":
        ends = [other for _, other in dates if 1 < (other.day or 0) < 28]
        return (
            "has dates within a month; are the rows calendar months? Give each row's "
            "first and last day."
            if ends and (of_flow or found.has("read"))
            else None
        )
    differing = [
        (own, other)
        for own, other in dates
        if (own.year, {own.month, own.day}) != (other.year, {other.month, other.day})
    ]
    is_later = all((o.year, o.month, o.day or 0) > own.timetuple()[:3] for own, o in differing)
    is_bare = not cells.str.contains(r"^\d+$").any() and not any(other.time for _, other in dates)
    if found.is_exclusive and not has_end:  # the reading before, which opens the period
        of_flow = any((o.year, o.month, o.day) != (own - DAY).timetuple()[:3] for own, o in dates)
    if differing and (
        of_flow or (is_later and is_bare and not has_end and not found.has(_PAPERWORK))
    ):
        return (
            f"has other dates than {quoted(header.of(day).text)}; on which days does a row's gas "
            f"flow? Map it to {day}{' or last_day' * layout.ranged}."
        )
    return None


def unread_end(found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread) -> str | None:
    """Without its end, an enrollment or an order would run on for ever."""
    end = {"enrollments": "last_day", "orders": "ends_at"}.get(unread.header.layout.table)
    is_open = end and end not in unread.header.places
    is_an_end = found.has(_ENDED) and not found.has("deadline due by")
    if is_open and is_an_end and any(map(take_apart, _spellings(cells))):
        return f"may be when a row ends; is it? Map it to {end}."
    return None


def other_times(
    found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread
) -> str | None:
    header, spellings = unread.header, _spellings(cells)
    if header.takes_starts(unread.mapping):
        # The number of the hour that ends at a time is that time's own hour.
        is_same_hour = (
            found.side == "end"
            and (
                (as_numbers(cells) % 24 == frame["start"].dt.hour())
                & (frame["start"].dt.minute() == 0)
            )
            .fill_null(False)
            .all()
        )
        says_end = spellings.str.contains("^(he|end|ending)$").all()
        if is_same_hour or says_end:
            return 'speaks of ending times; does a time end its interval? Map times = "end".'
    is_of_papers = found.has(_PAPERWORK.replace(" time ", " ").replace(" read ", " "))
    is_untimed = header.layout.chained and READ_AT not in frame.columns
    if (
        is_untimed
        and not is_of_papers
        and all(_is_a_time(text, found, frame) for text in spellings)
    ):
        return "has times of day; are they the readings'? Head it Read Time."
    return None


def _is_a_time(text: str, found: Heading, frame: pl.DataFrame) -> bool:
    if re.fullmatch(r"\d{1,4}", text):
        return found.has("hr hour hhmm time") and hour_label(text.zfill(2)) is not None
    if written := take_apart(text):
        on_its_day = frame["date"].dt.day().is_in([written.day or 0]).any()
        return bool(written.time and on_its_day)
    return bool(re.match(r"(1899-12-3. )?\d\d?(:\d\d| ?[ap]\.?m)", text))
