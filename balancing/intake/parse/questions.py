"""Unread columns that may change what the rows mean, in a way that only the sender can tell."""

import polars as pl
from polars import col

from balancing.facts import TABLES
from balancing.intake.core.findings import quoted
from balancing.intake.detect.headings import Heading
from balancing.intake.detect.titles import side_of_times
from balancing.intake.map.reading_times import READ_AT
from balancing.intake.parse.cells.written_dates import take_apart
from balancing.intake.parse.typed import FAULTY
from balancing.intake.parse.unread import FLOWS, USAGE, Unread

_SAMPLE = 200
_OF_FLOW = (
    "end thru through until to last stop finish expiry flow delivery gas effective start from"
)
# Dates and figures that are about the paperwork, and not about the gas.
_PAPERWORK = (
    "created create entered entry submitted submit submission modified updated update changed "
    "posted post posting invoice invoiced due paid payment trade traded run report export exported "
    "extract printed loaded load import imported received sent approved confirmed processed issued "
    "published publication as stamp time bill billed billing statement "
    "contract installed install next previous prior read settlement settle accounting record"
)
_REPEATS = r"\b(thr(u|ough)|until|till|rest of|balance of) (the )?(month|end|eom|further|\d)|^bom$"
_FACTORS = "factor multiplier mult multiplr correction corr fpv supercompressibility constant scale"
_NO_FACTORS = "load capacity price cost rate tax charge amount emission emissions co2 fee usd"
_CORRECTED = "corrected corr adjusted adj revised compensated standard std"
_GAS = "volume quantity usage use consumption gas reading read"


def ask_about(frame: pl.DataFrame, text: pl.DataFrame, unread: Unread) -> None:
    """`frame` is `text`, typed."""
    table = unread.header.layout.table
    if table not in (*TABLES, *FLOWS) or FAULTY in frame.columns or frame.is_empty():
        return
    for name, found in list(unread.columns.items()):
        cells = text[name]
        if cells.null_count() == cells.len():
            continue
        for judge in (_other_days, _factor, _corrected, _direction, _other_times):
            if question := judge(found, cells, frame, unread):
                unread.ask(name, question)
                break
    _ask_about_twins(frame, text, unread)


def _has(found: Heading, words: str) -> bool:
    return not set(words.split()).isdisjoint((*found.words, *found.phrase))


def _numbers(cells: pl.Series) -> pl.Series:
    plain = cells.str.replace(r"^(\d+),(\d{1,2}|\d{4,})$", "${1}.${2}").str.replace_all(",", "")
    return plain.cast(pl.Float64, strict=False)  # only judged, and never settled


def _other_days(
    found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread
) -> str | None:
    """In a layout with one date to a row, another date may be its end, or the day of flow."""
    header, layout = unread.header, unread.header.layout
    day = next((name for name in ("gas_day", "date", "month") if name in header.places), None)
    if (
        not day
        or layout.chained
        or layout.table not in (*FLOWS, "targets", "prices", "weather", "reads")
    ):
        return None
    has_end = "last_day" in header.places
    if (
        has_end
        and found.side == "end"
        and "time" in found.phrase
        and not unread.mapping.leaves_out
        and not cells.str.contains(r"\b0?0:00|23:59|24:00").all()
    ):
        return (
            "gives a time; does a range stop as the gas day of its end date begins? Map "
            'leaves_out = "end date".'
        )
    if found.phrase[-1:] == ("days",) and not has_end and not _has(found, "degree deg"):
        days = frame[day].dt.month_end().dt.day() if day == "month" else 1
        if (_numbers(cells) != days).any():
            return (
                "counts other days than a row is read for; which days does a row cover? "
                "Give its first and last."
            )
    sample = (
        frame.select(day).with_columns(cells.alias("cell")).drop_nulls().unique(maintain_order=True)
    )
    pairs = [(own, take_apart(text)) for own, text in sample.head(_SAMPLE).rows()]
    dates = [
        (own, other) for own, other in pairs if other and other.day and 1970 < other.year < 2200
    ]
    of_flow = _has(found, _OF_FLOW) and not _has(found, "contract updated modified changed edited")
    if (
        not dates
        or (len(dates) < len(pairs) and not of_flow)
        or _has(found, "no id number ref code")
    ):
        return None
    if day == "month":
        ends = [other for _, other in dates if 1 < (other.day or 0) < 28]
        return (
            "has dates within a month; are the rows calendar months? Give each row's "
            "first and last day."
            if ends and (of_flow or _has(found, "read"))
            else None
        )
    differing = [
        (own, other)
        for own, other in dates
        if (own.year, {own.month, own.day}) != (other.year, {other.month, other.day})
    ]
    is_later = all((o.year, o.month, o.day or 0) > own.timetuple()[:3] for own, o in differing)
    is_bare = not cells.str.contains(r"^\d+$").any() and not any(other.time for _, other in dates)
    if differing and (
        of_flow or (is_later and is_bare and not has_end and not _has(found, _PAPERWORK))
    ):
        return (
            f"has other dates than {quoted(header.of(day).text)}; on which days does a row's gas "
            f"flow? Map it to {day}{' or last_day' * layout.ranged}."
        )
    return None


def _factor(found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread) -> str | None:
    header = unread.header
    if "unit" not in frame.columns or _has(found, _NO_FACTORS) or "$" in found.text:
        return None
    numbers = _numbers(cells).drop_nulls()
    if numbers.is_empty() or (numbers == 1).all():
        return None
    figure = header.of(header.layout.figure).words if header.layout.figure in header.places else ()
    if {"corrected", "billed", "adjusted"} & set(figure):
        return None
    if header.layout.figure and not frame["unit"].is_in(["ccf", "mcf", "cf"]).any():
        is_a_factor = _has(found, "scale")  # energy has been through the others
    else:
        near_one = numbers.is_between(0.8, 5).all() and cells.str.contains(r"[.,]\d\d").any()
        is_a_factor = _has(found, _FACTORS) or (near_one and not _has(found, f"{_GAS} temp pct"))
        is_a_factor = is_a_factor or (_has(found, "psi psig psia pressure") and numbers.max() != 0)
    if not is_a_factor or found.unit:
        return None
    return (
        "may be a factor; has it been applied to the gas? If not, name it in a mapping's "
        "factor_columns."
    )


def _corrected(found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread) -> str | None:
    header = unread.header
    name = header.layout.figure or "reading"
    is_corrected = _has(found, _CORRECTED) and (
        found.unit or _has(found, _GAS) or len(found.words) == 1
    )
    if header.layout.table not in (*USAGE, *FLOWS) or name not in header.places or not is_corrected:
        return None
    in_energy = header.unit in ("therm", "dth") and found.unit not in ("therm", "dth")
    if _has(header.of(name), _CORRECTED) or _has(found, _NO_FACTORS) or (in_energy and found.unit):
        return None
    if _numbers(cells).null_count() == cells.len():
        return None
    return (
        f"may be the gas to settle, in place of {quoted(header.of(name).text)}; is it? Map "
        f"it to {name}."
    )


def _direction(found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread) -> str | None:
    sides = set(cells.drop_nulls().unique().head(5).str.to_lowercase())
    opposed = ({"receipt", "delivery"}, {"r", "d"}, {"rec", "del"}, {"buy", "sell"}, {"in", "out"})
    if unread.header.layout.table in FLOWS and sides in opposed:
        return "has gas in both directions; which rows count? Say in a mapping which to keep."
    return None


def _other_times(
    found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread
) -> str | None:
    header, layout = unread.header, unread.header.layout
    spellings = cells.drop_nulls().unique().head(_SAMPLE).str.to_lowercase()
    if (
        "start" in header.places
        and "end" not in header.places
        and not unread.mapping.times
        and (side_of_times(spellings.to_list()) == "end" or spellings.to_list() == ["he"])
    ):
        return 'speaks of ending times; does a time end its interval? Map times = "end".'
    if (
        layout.chained
        and READ_AT not in frame.columns
        and not _has(found, _PAPERWORK.replace(" time ", " ").replace(" read ", " "))
        and spellings.str.contains(r"^(1899-12-3. )?\d\d?:\d\d").all()
    ):
        return "has times of day; are they the readings'? Head it Read Time."
    if layout.ranged and "last_day" not in header.places:
        is_traded = (
            "date" in header.places and _has(header.of("date"), "trade") and _has(found, "flow")
        )
        if is_traded or spellings.str.contains(_REPEATS).any():
            return (
                "may give other days of flow; which days does a row cover? Give its first and last."
            )
    return None


def _ask_about_twins(frame: pl.DataFrame, text: pl.DataFrame, unread: Unread) -> None:
    """Two rows that only an unread column tells apart are not one row given twice."""
    names = [name for name, found in unread.columns.items() if found.text]
    if not names or unread.mapping.add_up:
        return
    read = [name for name in frame.columns if name not in ("file", "row", "dth")]
    twins = frame.select(pl.struct(read).hash().is_duplicated()).to_series()
    if not twins.any():
        return
    rows = frame.filter(twins).hstack(text.select(names).filter(twins))
    for name in names:
        apart = rows.filter(col(name).n_unique().over(read) > 1)
        if apart.height:
            pair = apart.filter(pl.struct(read).hash() == pl.struct(read).hash().first())["row"]
            question = (
                f"is all that tells rows {pair[0]} and {pair[1]} apart; do both count? "
                "Give them as one row, or have a mapping add them up or keep only one."
            )
            unread.ask(name, question, pair[1])
            return
