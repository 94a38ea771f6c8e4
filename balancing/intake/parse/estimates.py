"""Words and marks that say that gas is estimated, in a column, a title or a note."""

import re

import polars as pl
from polars import col

from balancing.intake.core.findings import quoted
from balancing.intake.detect.headings import Heading
from balancing.intake.parse.cells.column import coded
from balancing.intake.parse.cells.numbers import as_numbers
from balancing.intake.parse.unread import FEW, Unread, first_row

_ESTIMATED = (
    r"(?i)(\be|\dme|guess?)stim(at|ad|[e\x{e9}])|^\W*(e|est|estd|es)\W*$"
    r"|\best\.? (read|bill|usage|by)"
    r"|\b(office|system|auto|read|usage|manual|forced) estd?\b|\best\.\s*$|\((e|est\.?)\)"
    r"|^\W*estd?\b\W+([a-np-z]|o[^f])"
    r"|\b(computed|calculated|derived|based) (from|on) (history|prior|last)"
    r"|^\W*(calc|calculated|computed|derived|interpolated|extrapolated|prorated|projected"
    r"|substituted|imputed|profiled|modell?ed|(missing\W+|gap\W?|back\W?)filled)\W*$"
)
_NOT_ESTIMATED = r"(?i)\b(not|non|no|un)[ -]?(an )?estimat"
_OF_AN_ESTIMATE = r"(?i)actual|correct|replac|previous|prior|next|earlier|last|true.?up|cost|tax"
_NOT_THIS_GAS = "cost amount annual next bill charge charges savings yearly monthly peak max demand"
_PLACES = "zone tz route region area district cycle class rate building wing direction"
_GAS = r"(usage|use|consumption|volumes?|quantities|figures|values|data|reads?|readings?|therms)"
_ALL_ESTIMATED = (
    rf"^(note\W+)?(all |the |these |this )*(gas )?{_GAS}( below| above| shown| here)? "
    rf"(is|are|was|were) (an )?estimate[sd]?\b|^\W*estimated( \w+)? {_GAS}\b|^(gas )?{_GAS} "
    r"estimates\b|^(read(ing)? type|basis|quality)\W+estimated?\W*$"
)
_HEDGED = r"\*|\b(marked|flagged|if|when|where|some|may|with|no|none|not|costs?|charges|date)\b"
_LEGEND = r"^(\(\w\)|\[\w\]|[^\w\s]{1,2}|\w(?= ?[=:-] ))[\s=:-]*\D*estimat"  # (1) Estimated read
_DATED = r"\d[-/]\d|\b(jan|feb|mar(ch)?\b|apr|jun|jul|aug|sep|oct|nov|dec)"


def with_estimates(
    text: pl.DataFrame, name: str, spellings: pl.Series, unread: Unread, notes: list[str]
) -> pl.DataFrame:
    found, lines = unread.columns[name], [*unread.header.titles, *notes]
    said = spellings.filter(_says_so(found, spellings, lines))
    if said.is_empty() or _is_another_code(found, said, spellings):
        return text
    if (doubts := said.filter(said.str.contains(_OF_AN_ESTIMATE))).len():
        question = (
            f"does {quoted(doubts[0])} mean that this gas is estimated? Say in a column basis."
        )
        unread.ask(name, question, first_row(text, name, doubts[0]))
        return text
    basis = col("basis").cast(pl.String) if "basis" in text.columns else pl.lit(None, pl.String)
    marked = pl.when(col(name).is_in(said.implode())).then(pl.lit("estimated")).otherwise(basis)
    unread.used[name] = "basis"
    return text.with_columns(basis=marked.cast(coded()))


def _is_headed(found: Heading) -> bool:
    return any(word == "est" or word.startswith("estimat") for word in found.words)


def _says_so(found: Heading, spellings: pl.Series, lines: list[str]) -> pl.Series:
    says, lower = spellings.str.contains(_ESTIMATED), spellings.str.to_lowercase()
    if _is_headed(found) or any("estimat" in line for line in lines):
        legends = [legend[1] for line in lines if (legend := re.match(_LEGEND, line))]
        says |= spellings.str.contains(r"^\*+$") | lower.is_in(legends)
    if _is_headed(found) and not found.has(_NOT_THIS_GAS):
        says |= lower.str.contains(r"^(y|yes|true|t|x|-?1)$")
        if found.has("reason"):
            says |= ~lower.str.contains(r"^(n/?a|none|no|0+|\W*)$")
        elif found.unit or found.has("usage quantity volume pct hours intervals"):
            says |= (as_numbers(spellings.str.strip_suffix("%")) > 0).fill_null(False)
    is_a_flag = lower.str.contains("^(y|yes|n|no|true|false|0|1)$").all()
    if found.phrase[:1] in (("actual",), ("measured",)) and is_a_flag:
        says |= lower.str.contains("^(n|no|false|0)$")
    return says & ~spellings.str.contains(_NOT_ESTIMATED)


def _is_another_code(found: Heading, said: pl.Series, spellings: pl.Series) -> bool:
    """`E` may be a route, `EST` a time zone, and what is prorated a charge."""
    if found.has("rate charge charges cost tax") and not said.str.contains("(?i)est").any():
        return True
    if not set(said.str.to_lowercase()) <= {"e", "es", "est"} or _is_headed(found):
        return False
    if found.has(_PLACES):
        return True
    if re.search("read|quality|flag|status|type|code|source|note|ind", found.names[0]):
        return False
    codes = set(spellings.head(FEW).str.to_lowercase())
    return not codes <= {"a", "e", "act", "est", "actual"} or spellings.to_list() == ["EST"]


def with_stated_basis(text: pl.DataFrame, unread: Unread, notes: list[str]) -> pl.DataFrame:
    """A line on all the gas is obeyed, and one that singles out a date is asked about."""
    header, layout = unread.header, unread.header.layout
    is_all = layout.figure in header.places and _is_headed(header.of(layout.figure))
    for line in (*header.titles[1:], *notes):
        if "estimat" not in line or re.search(_HEDGED, line) or re.match(_LEGEND, line):
            continue
        if re.search(_ALL_ESTIMATED, line) and not re.search(r"\b(on|from|since)\b.*\d", line):
            is_all = True
        elif re.search(_DATED, line) and "basis" not in unread.mapping.values:
            unread.ask_of_line(line, "speaks of estimates; which rows are? Say in a column basis.")
    return text.with_columns(basis=pl.lit("estimated").cast(coded())) if is_all else text
