"""Putting every question to a sheet's titles, notes and unread columns."""

import polars as pl
from polars import col

from balancing.errors import Fault
from balancing.facts import TABLES
from balancing.intake.detect.headings import Heading
from balancing.intake.detect.titles import title_lines
from balancing.intake.parse.questions import days, figures
from balancing.intake.parse.questions.remarks import question_of
from balancing.intake.parse.typed import FAULTY
from balancing.intake.parse.unread import FLOWS, SAMPLE, USAGE, Unread

_JUDGES = (
    *(days.other_length, days.other_dates, days.unread_end, days.other_times),
    *(figures.factor, figures.corrected, figures.adjustment),
    *(figures.daily_share, figures.direction),
)
# A bill charges for the same gas under each of these.
_CHARGE = (
    r"(?i)^(natural )?(gas )?(delivery|distribution|supply|commodity|cost( of gas)?)"
    r"( charges?| services?)?$"
)


def ask_about(frame: pl.DataFrame, text: pl.DataFrame, unread: Unread, notes: list[str]) -> None:
    """`frame` is `text`, typed."""
    header = unread.header
    if header.layout.table not in (*TABLES, *FLOWS) or FAULTY in frame.columns or frame.is_empty():
        return
    for line in (*header.titles[1:], *notes):
        question = question_of(line, header, unread.mapping)
        if question := question or days.longer_period(line, frame, unread):
            unread.ask_of_line(line, question)
    if header.layout.table == "weather":
        for found in map(header.of, header.places):
            if question := days.longer_period(" ".join(found.words), frame, unread):
                unread.found.faults.append(Fault(unread.file, question, header.row, found.text))
    unread.judged = [(text[n], found) for n, found in unread.columns.items() if text[n].count()]
    figures.ask_about_bare_factor(frame, unread)
    for cells, found in unread.judged:
        asked = (judge(found, cells, frame, unread) for judge in (*_JUDGES, _remark))
        if question := next(filter(None, asked), None):
            unread.ask(cells.name, question)
    _ask_about_twins(frame, text, unread)


def _remark(found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread) -> str | None:
    if found.has("status name customer address meter account site description"):
        return None
    if "hdd" in unread.header.places and found.has("type kind"):
        is_other = cells.str.contains("(?i)^(forecast|normal|cdd|cooling)$").any()
        return "is not actual heating weather; which rows are?" if is_other else None
    spellings = cells.filter(cells.str.contains(r"\pL{2}")).unique(maintain_order=True)
    lines = title_lines([text] for text in spellings.head(SAMPLE))
    asked = [question_of(line, unread.header, unread.mapping) for line in lines]
    if unread.header.layout.table == "weather":  # of a meter, Monthly may be how it is billed
        asked += [days.longer_period(line, frame, unread) for line in lines]
    return next(filter(None, asked), None)


def _ask_about_twins(frame: pl.DataFrame, text: pl.DataFrame, unread: Unread) -> None:
    """Two rows that only an unread column tells apart are not one row given twice."""
    # Numbers under no header are a row's own number.
    names = [
        name
        for name, found in unread.columns.items()
        if found.text or text[name].str.contains(r"\D").any()
    ]
    if not names or unread.mapping.add_up:
        return
    read = [name for name in frame.columns if name not in ("file", "row", "dth")]
    twins = frame.select(pl.struct(read).hash().is_duplicated()).to_series()
    if not twins.any():
        return
    rows = frame.filter(twins).hstack(text.select(names).filter(twins))
    if unread.header.layout.table in USAGE:
        read += [n for n in names if rows[n].str.contains(_CHARGE).all(ignore_nulls=False)]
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
