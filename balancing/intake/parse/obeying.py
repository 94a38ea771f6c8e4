"""Unread columns that are obeyed: a status, a basis, a unit, a fuel or a contract."""

import re

import polars as pl
from polars import col

from balancing.intake.core.findings import quoted
from balancing.intake.detect.headings import heading
from balancing.intake.map.ranges import CONTRACT
from balancing.intake.parse.body import Body, keep_rows
from balancing.intake.parse.cells.column import coded, stripped
from balancing.intake.parse.estimates import with_estimates, with_stated_basis
from balancing.intake.parse.statuses import (
    BLANK,
    ORIGINAL,
    REBILL,
    STANDS,
    STATUS,
    UNSURE,
    statuses_in,
)
from balancing.intake.parse.unread import FEW, FLOWS, USAGE, WEATHER, Unread, first_row

_MAY_LEAVE_OUT = (*FLOWS, *USAGE, "targets", "trades", "prices", "charges")
_HAVE_STATUS = (*_MAY_LEAVE_OUT, "enrollments", "orders", "fixed_bills")
_CONTRACT = "contract contracts contr ctrct cntr package pkg k agreement deal upstream"
_OF_A_CONTRACT = "quantity volume mdq date type price rate status end term"
_OTHER_FUEL = r"(?i)^\W*(electric\w*|\w* ?water|fuel oil|propane)\b"
_UNIT_HEADER = r"(energy|gas|qty|volume|measurement)(units?|uom)(code)?|meas\w*basis\w*"
_IN_CELSIUS = r"(?i) ?\x{b0}? ?c\s*$"


def obeyed(body: Body, text: pl.DataFrame, unread: Unread) -> pl.DataFrame:
    """The text with what the unread columns say of its status, basis, unit, fuel and contract."""
    layout = unread.header.layout
    if layout.table in FLOWS:
        text = _with_contracts(text, unread)
    for name, found in list(unread.columns.items()):
        spellings = text[name].drop_nulls().unique(maintain_order=True)
        if layout.table in USAGE:
            text = with_estimates(text, name, spellings, unread, body.notes)
            if "fuel" not in text.columns and spellings.len() <= FEW:
                is_fuel = spellings.str.contains(_OTHER_FUEL).any()
                is_headed = found.names[1] in ("service", "utility", "product")
                if is_fuel and (is_headed or spellings.str.contains(r"(?i)\bgas\b").any()):
                    unread.used[name] = "fuel"
                    text = text.with_columns(fuel=col(name).cast(coded()))
        if name in unread.columns and layout.table in _HAVE_STATUS:
            text = _with_status(text, name, statuses_in(found, spellings, layout), unread)
        if name in unread.columns and 0 < spellings.len() <= FEW:
            text = _with_unit(text, name, spellings, unread)
        if name in unread.used:
            unread.columns.pop(name, None)
    if layout.table in USAGE and "basis" not in text.columns:
        text = with_stated_basis(text, unread, body.notes)
    return _without_scale(text, unread) if layout.table in WEATHER else text


def _without_scale(text: pl.DataFrame, unread: Unread) -> pl.DataFrame:
    """Temperatures that are all written as `-5 C` are in Celsius."""
    temperatures = col("^.*_temp$").cast(pl.String)
    marked = text.select(temperatures.str.contains(_IN_CELSIUS).all())
    if (
        not marked.width
        or not all(marked.row(0))
        or not text.select(temperatures).count().sum_horizontal().item()
    ):
        return text
    unread.mapping = unread.mapping.model_copy(update={"degrees": "C"})
    return text.with_columns(temperatures.str.replace(_IN_CELSIUS, ""))


def _with_contracts(text: pl.DataFrame, unread: Unread) -> pl.DataFrame:
    names = [
        name
        for name, found in unread.columns.items()
        if found.has(_CONTRACT) and not (found.has(_OF_A_CONTRACT) or found.unit)
    ]
    if not names:
        return text
    for name in names:
        del unread.columns[name]
        unread.used[name] = CONTRACT
    parts = [col(name).cast(pl.String) for name in (CONTRACT, *names) if name in text.columns]
    whole = pl.concat_str(parts, separator=" / ", ignore_nulls=True).replace("", None)
    text = text.with_columns(whole.alias(CONTRACT))
    is_total = text[CONTRACT].str.contains(r"(?i)\b(sub-?)?totals?\b").fill_null(False)
    return keep_rows(text, ~is_total) if is_total.any() else text


def _with_status(
    text: pl.DataFrame, name: str, kinds: dict[str, str], unread: Unread
) -> pl.DataFrame:
    layout = unread.header.layout
    kinds = {spelling: kind for spelling, kind in kinds.items() if kind != STANDS}
    answer = (
        f"Remove those that do not{'' if layout.live else ', or say in a mapping which to keep'}."
    )
    blanks = text.filter(col(name).is_null()) if kinds.pop(BLANK, None) else text.clear()
    if layout.figure in blanks.columns:  # a day with no price has nothing to confirm
        blanks = blanks.filter(stripped(layout.figure) != "")
    may_leave_out = layout.table in _MAY_LEAVE_OUT and not layout.live
    for spelling, kind in kinds.items():
        if kind == UNSURE or not (may_leave_out or kind in (REBILL, ORIGINAL)):
            question = f"do the rows marked {quoted(spelling)} count? {answer}"
            unread.ask(name, question, first_row(text, name, spelling))
            return text
    if blanks.height:
        question = f"is empty, though other rows are marked; do the unmarked rows count? {answer}"
        unread.ask(name, question, blanks["row"][0])
        return text
    if not (may_leave_out and set(kinds.values()) - {ORIGINAL}):
        return text
    status = col(name).replace_strict(kinds, default=None)
    earlier = col(STATUS) if STATUS in text.columns else pl.lit(None, pl.String)
    void = pl.when(~earlier.is_in([REBILL, ORIGINAL])).then(earlier)
    unread.used[name] = "status"
    return text.with_columns(pl.coalesce(void, status, earlier).alias(STATUS))


def _with_unit(text: pl.DataFrame, name: str, spellings: pl.Series, unread: Unread) -> pl.DataFrame:
    """A column whose every cell is a unit gives the unit, whatever it is headed."""
    header, said = unread.header, [heading(each) for each in spellings]
    figure = header.layout.figure
    if header.layout.table in WEATHER:
        is_a_scale = re.search("unit|scale|uom", unread.columns[name].names[0])
        metric = [e.scale == "C" or "metric" in e.words for e in said]
        if any(metric) and (is_a_scale or all(e.scale and not e.phrase for e in said)):
            if all(metric):
                unread.used[name] = "scale"
                unread.mapping = unread.mapping.model_copy(update={"degrees": "C"})
            else:
                unread.ask(name, "has both Celsius and another scale; give each its own file.")
        elif (
            re.search("base|balance|threshold|ref(erence)?temp", unread.columns[name].names[0])
            and any(not e.text.startswith("65") for e in said)
            and "hdd" in header.places
            and not unread.mapping.base_temperature
        ):
            unread.ask(
                name,
                "is not 65; does your tariff use that base? Map base_temperature.",
            )
        return text
    if figure not in header.places or unread.mapping.factor:
        return text
    if not all((each.unit or each.foreign_unit) and not each.phrase[1:] for each in said):
        is_headed = re.fullmatch(_UNIT_HEADER, unread.columns[name].names[1])
        if is_headed and "unit" not in text.columns and not header.unit and figure != "price":
            unread.ask(name, "is not a unit that is known; what is the gas in? Map a factor.")
        return text
    if (
        any(each.phrase and not each.unit for each in said)
        or spellings.str.contains(r"^\d+$").any()
    ):
        return text
    if figure == "price":
        if odd := [e.text for e in said if e.foreign_unit or e.unit != "dth"]:
            unread.ask(
                name,
                f"says {quoted(odd[0])}, not $/Dth; convert the prices, or map a factor.",
            )
    elif header.layout.column("unit") and "unit" not in text.columns and not header.unit:
        unread.used[name] = "unit"
        return text.with_columns(unit=col(name).cast(coded()))
    return text
