"""Ids, free text, yes or no, and choices."""

import re
import unicodedata

import polars as pl

from balancing.facts import Column
from balancing.intake.core import limits
from balancing.intake.parse.cells.column import Reading, Unclear, read_each

_EMPTY = ["n/a", "n.a.", "na", "null", "(null)", r"\n", "none", "nan", "nat", "<na>", "nil"]
_EMPTY += ["not available", "not applicable", "(blank)", "-", "--", "\u2013", "\u2014"]
_NO_PRICE = ["#n/a", ".", "nd"]  # as price publishers mark a day with no trade
_NO_TEMPERATURE = ["m", "-9999", "9999.9", "-999"]  # as weather services mark a gap
_NO_END = ["open", "ongoing", "current", "present", "until further notice", "ufn", "active"]
_NO_END += ["open-ended", "open ended", "no end", "no end date", "indefinite", "never", "tbd"]
_NO_DATE = r"^([0/ .-]+|9{8}|99/99/9999|0?1/0?0/(19)?00|1900-01-00|0001-01-01)([ T]0?0:00[:.0]*)?$"
_UNTIDY = r"[^ -~]|^[ '=]| $|^$"
_GUARD = r"^'([=+\-@\t\r]|[0-9]+$)"  # in a name, any other apostrophe is part of it
_CONTROL = r"\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f"
_SHEET_ERROR = r"^#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|UNCALCULATED!|#+)$"

ONLY_TOTAL = r"(?i)^\W*(grand |sub-? ?)?totals?\W*$"
GAS_UNITS = {
    "therm": "therm therms th thm thms ther thrm thrms ustherm ustherms thermus thermsus",
    "dth": "dth dths dt dkt dkth dekatherm dekatherms decatherm decatherms dekath mmbtu mmbtus "
    "millionbtu mbtumillionbtu mbtummbtudth dthmmbtu mmbtudth",
    "ccf": "ccf ccfs hcf hundredcubicfeet 100cubicfeet 100cf 100cuft 100ft3",
    "mcf": "mcf mcfs kcf mscf thousandcubicfeet 1000cubicfeet 1000cf 1000cuft 1000ft3",
    "kbtu": "kbtu kbtus thousandbtu",
    "cf": "cf scf ft3 cuft cubicfeet cubicfoot",
}
_SPELLINGS = GAS_UNITS | {
    "$/Dth": f"{GAS_UNITS['dth']} usd dollars",
    "timely": "tim",
    "evening": "eve",
    "id1": "intraday1 intradayone intradayi i1",
    "id2": "intraday2 intradaytwo intradayii i2",
    "id3": "intraday3 intradaythree intradayiii i3",
    "measured": "actual a act read metered amr ami remote manual customer regular final no n false",
    "estimated": "estimate e est calculated yes y true",
    "ofo_economic": "economic economicofo",
    "ofo_noneconomic": "noneconomic noneconomicofo",
    "curtailment": "curtail",
    "hour": "hourly hr h hours perhour",
    "day": "daily d days perday gasday",
    "removed": "remove removal out final old",
    "installed": "install installation set in initial new",
    "read": "regular actual cycle normal",
}
# Words that may stand around a column's choices, as in `Evening cycle`.
_AROUND = {
    "cycle": r"(?i)\s(cycle|nomination|nom)$",
    "price_unit": r"(?i)^(us\$|usd|\$|dollars)\s*(/|per)",
}
_YES, _NO = "yes y true t x on checked", "no n false f off unchecked"
_TICKS = "\u2713\u2714\u2611"


def squash(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def tidy(texts: pl.Series, column: Column) -> pl.Series:
    """Without padding and a spreadsheet's guards. Null where the cell says nothing."""
    if texts.str.contains(_UNTIDY).any():
        texts = (
            texts.str.normalize("NFC")
            .str.replace_all("[\u200b\u2060\ufeff\u00ad\u200e\u200f]", "")
            .str.replace_all(r"\p{Zs}", " ")
            .str.replace(r"^[\s\x00]*(?s:(.*?))[\s\x00\x1a]*$", "${1}")
            .str.replace(r'^="([^"]*)"$', "${1}")
            .str.replace(_GUARD if column.kind in ("id", "text") else "^'([^']*$)", "${1}")
            .replace("", None)
        )
    if not column.optional:
        return texts
    if column.kind in ("day", "month", "moment"):
        texts = texts.set(texts.str.contains(_NO_DATE).fill_null(False), None)
    empty = _EMPTY + _NO_PRICE * (column.name == "price") + _NO_END * is_an_end(column)
    if column.name.endswith("_temp"):
        empty += _NO_TEMPERATURE
    if column.refers_to:  # these could be ids; `check` knows whether they are
        empty = [word for word in empty if not word.isalpha()]
    return texts.set(texts.str.to_lowercase().is_in(empty).fill_null(False), None)


def says_nothing(text: pl.Expr) -> pl.Expr:
    return text.str.to_lowercase().is_in(_EMPTY)


def is_an_end(column: Column) -> bool:
    return column.optional and column.name in ("last_day", "last_month", "ends_at")


def read_text(texts: pl.Series, column: Column) -> Reading:
    is_id = column.kind == "id"
    most = limits.ID_CHARACTERS if is_id else limits.CELL_CHARACTERS
    if column.name in ("meter_group", "rate", "stage"):  # small numbers, which become 2.0
        texts = texts.str.replace(r"^([0-9]+)\.0+$", "${1}")
    faults = {
        _SHEET_ERROR: "is a spreadsheet error, not a value",
        f"[{_CONTROL}]": "has a control character in it",
        "\ufffd": "has a letter that was lost in an earlier change of encoding",
    }
    if is_id:
        faults[r"[\t\r\n]"] = "has a line break or a tab in it; is a quotation mark unclosed?"
    if is_id and not column.refers_to:  # `check` explains the others, by the ids that it knows
        faults[r"^[0-9]([.,][0-9]+)?E\+[0-9]+$"] = (
            "is an id that Excel has turned into scientific notation; format the column as text"
        )
    text = pl.col(texts.name)
    cause = pl.when(text.str.len_chars() > most).then(
        pl.lit(f"is over the limit of {most:,} characters")
    )
    if not texts.str.contains("|".join(faults)).any() and (texts.str.len_bytes() <= most).all():
        return Reading(texts)
    causes = [pl.when(text.str.contains(bad)).then(pl.lit(why)) for bad, why in faults.items()]
    found = texts.to_frame().select(pl.coalesce(cause, *causes)).to_series()
    return Reading(texts.set(found.is_not_null(), None), found)


def read_word(texts: pl.Series, column: Column) -> Reading:
    """A flag or a choice, in any case and spacing, or under another usual name."""
    words: dict[str, object] = {}
    if column.kind == "flag":
        words = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
    for choice in column.choices:
        words |= dict.fromkeys([squash(choice), *_SPELLINGS.get(choice, "").split()], choice)
    expected = " or ".join(column.choices or ("yes", "no"))
    if len(column.choices) > 1:
        expected = f"one of {', '.join(column.choices)}"

    def read(text: str) -> object:
        if column.kind == "flag" and re.fullmatch(rf"(-?1|0)(\.0+)?|[{_TICKS}]", text):
            return text[0] != "0"  # Access writes yes as -1
        if re.search("[\u00a2\u00a3\u20ac]", text):  # other money, which `squash` would hide
            raise Unclear(f"is not {expected}")
        text = re.sub(_AROUND.get(column.name, "$"), "", text)
        # `kBtu (thousand Btu)` explains itself in brackets; `therms (x100)` changes the unit.
        name, _, gloss = text.partition("(")
        meant = words.get(squash(text), words.get(squash(name)))
        if meant is None or (squash(text) not in words and words.get(squash(gloss)) != meant):
            raise Unclear(f"is not {expected}")
        return meant

    return read_each(texts, read, column.dtype)
