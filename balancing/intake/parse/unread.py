"""Columns that no layout names. One that bears on the rows is obeyed here, or asked about."""

import re
from dataclasses import dataclass, field

import polars as pl
from polars import col

from balancing.errors import Fault
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.detect.header import Header
from balancing.intake.detect.headings import Heading, heading
from balancing.intake.map.ranges import CONTRACT
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.body import Body, keep_rows
from balancing.intake.parse.cells.column import coded
from balancing.intake.parse.cells.words import squash
from balancing.intake.parse.statuses import REBILL, STANDS, STATUS, UNSURE, statuses_in

FLOWS = ("nominations", "confirmations", "deliveries")
USAGE = ("reads", "intervals")
_MAY_LEAVE_OUT = (*FLOWS, *USAGE, "targets", "trades", "prices", "charges")
_HAVE_STATUS = (*_MAY_LEAVE_OUT, "enrollments", "orders", "fixed_bills")
_CONTRACT_WORDS = {
    "contract",
    "contracts",
    "ctrct",
    "cntr",
    "package",
    "pkg",
    "k",
    "agreement",
    "deal",
    "upstream",
}
_OF_A_CONTRACT = {"quantity", "volume", "mdq", "date", "type", "price", "rate", "status", "end"}
_ESTIMATED = (
    r"(?i)\bestimat|^\W*(e|est|estd|es)\W*$|\best\.? (read|bill|usage)|\best\.\s*$|\((e|est\.?)\)"
    r"|^\W*estd?\b\W+[a-z]"
)
_CALCULATED = r"(?i)^\W*(calculated|interpolated|projected|substituted|imputed|profiled)\W*$"
_NOT_ESTIMATED = r"(?i)\b(not|non|no|un)[ -]?(an )?estimat"
_OF_AN_ESTIMATE = r"(?i)actual|correct|replac|previous|prior|next|earlier|last|true.?up|cost|tax"
_ALL_ESTIMATED = (
    r"^(?!.*(\*|\b(marked|flagged|if|when|where|some|may|with)\b)).*\b(is|are|was|were) "
    r"estimate[sd]\b|"
    r"^\W*estimated( \w+)? (usage|reads|readings)\b"
)
_OTHER_FUEL = r"(?i)^\W*(electric\w*|\w* ?water|fuel oil|propane)\b"
_WEATHER = ("weather", "normals")
_IN_CELSIUS = r"(?i) ?\x{b0}? ?c\s*$"
_FEW = 20  # spellings, in a column of codes


@dataclass
class Unread:
    """A sheet's unread columns that no mapping has answered for, and that nothing has used yet."""

    header: Header
    mapping: Mapping
    file: str
    found: Findings
    columns: dict[str, Heading] = field(default_factory=dict)
    used: dict[str, str] = field(default_factory=dict)  # column: what it was read as

    def ask(self, name: str, question: str, row: int | None = None) -> None:
        about = self.columns.pop(name).text or "with no header"
        otherwise = "remove the column" if self.header.layout.live else "have a mapping ignore it"
        cause = f"{question} If it does not matter, {otherwise}"
        self.found.faults.append(Fault(self.file, cause, row or self.header.row, about))


def obeyed(body: Body, text: pl.DataFrame, unread: Unread) -> pl.DataFrame:
    """The text with what the unread columns say of its status, basis, unit, fuel and contract."""
    layout = unread.header.layout
    if layout.table in FLOWS:
        text = _with_contracts(text, unread)
    for name, found in list(unread.columns.items()):
        spellings = text[name].drop_nulls().unique(maintain_order=True)
        if layout.table in USAGE:
            text = _with_estimates(text, name, spellings, unread, body.notes)
            if "fuel" not in text.columns and spellings.len() <= _FEW:
                is_fuel = spellings.str.contains(_OTHER_FUEL).any()
                if is_fuel and spellings.str.contains(r"(?i)\bgas\b").any():
                    unread.used[name] = "fuel"
                    text = text.with_columns(fuel=col(name).cast(coded()))
        if name in unread.columns and layout.table in _HAVE_STATUS:
            text = _with_status(text, name, statuses_in(found, spellings), unread)
        if name in unread.columns and 0 < spellings.len() <= _FEW:
            text = _with_unit(text, name, spellings, unread)
        if name in unread.used:
            unread.columns.pop(name, None)
    if layout.table in USAGE and "basis" not in text.columns:
        header = unread.header
        figure = header.of(layout.figure).words if layout.figure in header.places else ()
        lines = [*header.titles[1:], *body.notes]
        if {"estimated", "est"} & set(figure) or any(
            re.search(_ALL_ESTIMATED, each) for each in lines
        ):
            text = text.with_columns(basis=pl.lit("estimated").cast(coded()))
    return _without_scale(text, unread) if layout.table in _WEATHER else text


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


def _first_row(text: pl.DataFrame, name: str, spelling: str) -> int:
    return int(text.filter(col(name) == spelling)["row"][0])


def _with_contracts(text: pl.DataFrame, unread: Unread) -> pl.DataFrame:
    names = [
        name
        for name, found in unread.columns.items()
        if _CONTRACT_WORDS & set(found.phrase)
        and not (_OF_A_CONTRACT & set(found.phrase) or found.unit)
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


def _with_estimates(
    text: pl.DataFrame, name: str, spellings: pl.Series, unread: Unread, notes: list[str]
) -> pl.DataFrame:
    found = unread.columns[name]
    headed = any(word == "est" or word.startswith("estimat") for word in found.words)
    marks = f"{_ESTIMATED}|{_CALCULATED}"
    if headed or any("estimat" in line for line in (*unread.header.titles, *notes)):
        marks += r"|^\*+$"
    if headed and not {"cost", "amount", "annual", "next"} & set(found.words):
        marks += r"|^(y|yes|true|t|x|-?1)$"
    if (
        found.phrase[:1] in (("actual",), ("measured",))
        and spellings.str.contains("(?i)^(y|yes|n|no|true|false)$").all()
    ):
        marks += "|^(n|no|false)$"
    said = spellings.filter(spellings.str.contains(marks) & ~spellings.str.contains(_NOT_ESTIMATED))
    if {"zone", "tz"} & set(found.words) or said.is_empty():
        return text
    codes = set(spellings.head(_FEW).str.to_lowercase())
    is_headed = headed or re.search(
        "read|quality|flag|status|type|code|source|note|ind", found.names[0]
    )
    if (
        set(said.str.to_lowercase()) <= {"e", "es", "est"}
        and not is_headed
        and (not codes <= {"a", "e", "act", "est", "actual"} or spellings.to_list() == ["EST"])
    ):
        return text  # a route, a region or a time zone
    if (doubts := said.filter(said.str.contains(_OF_AN_ESTIMATE))).len():
        question = (
            f"does {quoted(doubts[0])} mean that this gas is estimated? Say in a column basis."
        )
        unread.ask(name, question, _first_row(text, name, doubts[0]))
        return text
    basis = col("basis").cast(pl.String) if "basis" in text.columns else pl.lit(None, pl.String)
    marked = pl.when(col(name).is_in(said.implode())).then(pl.lit("estimated")).otherwise(basis)
    unread.used[name] = "basis"
    return text.with_columns(basis=marked.cast(coded()))


def _with_status(
    text: pl.DataFrame, name: str, kinds: dict[str, str], unread: Unread
) -> pl.DataFrame:
    layout = unread.header.layout
    kinds = {spelling: kind for spelling, kind in kinds.items() if kind != STANDS}
    may_leave_out = layout.table in _MAY_LEAVE_OUT and not layout.live
    for spelling, kind in kinds.items():
        if kind == UNSURE or not (may_leave_out or kind == REBILL):
            question = (
                f"do the rows marked {quoted(spelling)} count? Remove those that do not"
                f"{'' if layout.live else ', or say in a mapping which to keep'}."
            )
            unread.ask(name, question, _first_row(text, name, spelling))
            return text
    if not (kinds and may_leave_out):
        return text
    status = col(name).replace_strict(kinds, default=None)
    earlier = col(STATUS) if STATUS in text.columns else pl.lit(None, pl.String)
    void = pl.when(earlier != REBILL).then(earlier)
    unread.used[name] = "status"
    return text.with_columns(pl.coalesce(void, status, earlier).alias(STATUS))


def _with_unit(text: pl.DataFrame, name: str, spellings: pl.Series, unread: Unread) -> pl.DataFrame:
    """A column whose every cell is a unit gives the unit, whatever it is headed."""
    header, said = unread.header, [heading(each) for each in spellings]
    figure = header.layout.figure
    if header.layout.table in _WEATHER:
        is_a_scale = re.search("unit|scale|uom", unread.columns[name].names[0])
        metric = [e.scale == "C" or "metric" in e.words for e in said]
        if any(metric) and (is_a_scale or all(e.scale and not e.phrase for e in said)):
            if all(metric):
                unread.used[name] = "scale"
                unread.mapping = unread.mapping.model_copy(update={"degrees": "C"})
            else:
                unread.ask(name, "has both Celsius and another scale; give each its own file.")
        elif (
            "base" in unread.columns[name].words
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


def unanswered(body: Body, header: Header, mapping: Mapping, file: str, found: Findings) -> Unread:
    answered = mapping.answered
    columns = {n: each for n, each in body.unread.items() if squash(each.text) not in answered}
    return Unread(header, mapping, file, found, columns)
