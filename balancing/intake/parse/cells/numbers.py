"""Numbers, exactly. Their digits are checked while they are still text."""

import re
import unicodedata
from collections.abc import Iterator
from functools import partial

import polars as pl

from balancing.facts import Column
from balancing.intake.parse.cells.column import Reading, Unclear, read_each
from balancing.intake.parse.cells.style import DATES, DAY_FIRST, Style
from balancing.intake.parse.cells.words import GAS_UNITS

_MONEY = ("price", "amount")
_FEW, _SAMPLE = 100, 10_000
_NAMES = {".": "point", ",": "comma"}
_EITHER_WAY = r"^[^0-9.,]*[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9.,]*$"  # as in 1,234 or 1.234
# What only a column with this decimal mark would hold.
_EVIDENCE = {
    mark: rf"[{mark}]([0-9]{{1,2}}|[0-9]{{4,}})([^0-9.,]|$)"
    rf"|([0-9]{{4}}|(^|[^0-9.,])0?)[{mark}][0-9]"
    rf"|[{other} '][0-9]{{3}}[{mark}]|[{other}][0-9]{{3}}[{other}]"
    for mark, other in (".,", ",.")
}
_SHAPES = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+|[1-9][0-9]{{0,2}}(?:[ '][0-9]{{3}})+)"
        rf"(?:[{mark}]([0-9]*))?(?:e([+-]?[0-9]{{1,3}}))?"
    )
    for mark, other in (".,", ",.")
}
_SIGNED = re.compile(
    r"\((?P<a>.*)\)|<(?P<angled>.*)>|-(?P<b>.*)|(?P<c>.*?)(?:-|cr)|\+?(?P<plus>.*)", re.DOTALL
)
_ACCOUNTING_ZERO = re.compile(r"\$ *-")
_DURATION = re.compile(
    r"(?:1899-12-3[01] )?(?P<h>\d\d?):(?P<m>[0-5]\d):00|(?P<few>0?[01]):(?P<more>[0-5]\d)"
    r"|(?:pt)?(?=\d)(?:(?P<hours>\d\d?) ?h(?:ours?|rs?)?)? ?(?:(?P<minutes>\d{1,4}) ?m)?",
    re.ASCII | re.IGNORECASE,
)
_LOOKALIKES = str.maketrans("\u2212\u2013\u2014\u2019", "---'")


def read_plain(texts: pl.Series, column: Column, style: Style) -> pl.Series | None:
    """The fast way, for a column in which every number is plain and within its limits."""
    if texts.null_count() == texts.len():
        return texts.cast(pl.Int64)
    if "," in (style.stated | style.habits).values():
        return None
    if style.separator != "," and texts.str.contains(".", literal=True).any():
        if not texts.head(_SAMPLE).str.contains(_EVIDENCE["."]).any():
            return None  # its points could be between thousands
        _shown(".", style)
    text, value, one = pl.col(texts.name), pl.col("value"), 10**column.scale
    number = text.cast(pl.Decimal(38, column.scale), strict=False).to_physical()
    within = (value.min() >= column.least * one) & (value.max() <= column.most * one)
    for is_exact in _proofs_of_exactness(texts, column.scale):
        rows = texts.to_frame().lazy()
        rows = rows.select(exact=is_exact, value=number.cast(pl.Int64, strict=False))
        read = rows.collect(engine="streaming")
        if read["exact"].all() and read["value"].null_count() == texts.null_count():
            return read["value"] if read.select(within).item() else None
    return None


def _proofs_of_exactness(texts: pl.Series, scale: int) -> Iterator[pl.Expr]:
    """Tests that the cast, which would round, has nothing to round. The quickest is first."""
    text = pl.col(texts.name)
    places = {len(each.partition(".")[2]) for each in texts.head(_FEW).drop_nulls()}
    if len(places) == 1 and 0 < (fixed := places.pop()) <= scale:
        # The point is in its place, and no negative exponent comes after it.
        byte = partial(text.cast(pl.Binary).bin.get, null_on_oob=True)
        unsigned = (byte(-back) != ord("-") for back in range(2, fixed))
        yield pl.all_horizontal(byte(-fixed - 1).eq_missing(ord(".")), *unsigned) | text.is_null()
    decimals = rf"(?:\.[0-9]{{1,{scale}}})?" if scale else ""
    yield text.str.contains(rf"^-?[0-9]{{1,11}}{decimals}$")


def read_numbers(texts: pl.Series, column: Column, style: Style) -> Reading:
    mark = _decimal_mark(texts, column, style)
    dress = _dress(column)
    either_way = re.compile(_EITHER_WAY)

    def read(text: str) -> int:
        if mark is None and either_way.match(text):
            raise Unclear(
                "is ambiguous: nothing in the file shows whether that is a decimal mark or a "
                'thousands separator; state decimal = "," or "." in a mapping'
            )
        if column.name in _MONEY and _ACCOUNTING_ZERO.fullmatch(text):
            return 0
        if text in ("-", "\u2013", "\u2014"):
            raise Unclear("could be zero or a missing figure; write 0, or give the figure")
        if column.name == "minutes" and (length := _DURATION.fullmatch(text)):
            parts = [int(part or 0) for part in length.groups()]  # hours and minutes by turns
            return _within_limits(60 * sum(parts[::2]) + sum(parts[1::2]), column)
        return _within_limits(_number(text, mark or ".", column, dress, style.rounds), column)

    return read_each(texts, read, pl.Int64())


def keep_decimal_comma(texts: pl.Series, style: Style) -> None:
    """For a column that is about to lose rows, which may be all that show its mark."""
    points, commas = (texts.str.contains(_EVIDENCE[mark]).any() for mark in ".,")
    if commas and not points:
        style.stated.setdefault(style.decimals, ",")


def _decimal_mark(texts: pl.Series, column: Column, style: Style) -> str | None:
    """The column's one decimal mark; None where a guess could be wrong a thousandfold."""
    if style.decimals in style.stated:
        return style.stated[style.decimals]
    points, commas = (texts.str.contains(_EVIDENCE[mark]).sum() for mark in ".,")
    if points or commas:
        return _shown("," if commas > points else ".", style)
    open_ = texts.filter(texts.str.contains(_EITHER_WAY))
    if open_.is_empty():
        return "."
    used = [mark for mark in ".," if open_.str.contains(mark, literal=True).any()]
    if len(used) == 1:
        never_in_thousands = column.most < 10_000 and column.scale > 0
        if never_in_thousands:
            return used[0]
        if style.separator == ";" and texts.str.contains("[0-9]{4}").any():
            return _shown(used[0], style)  # thousands are not separated here
    if style.decimals in style.habits:
        return style.habits[style.decimals]
    european = style.separator == ";" or (
        style.separator != "," and DAY_FIRST in (style.shown.get(DATES), style.assumed.get(DATES))
    )
    mark = style.assumed[style.decimals] = None if european or len(used) == 2 else "."
    if mark and used == [","] and style.separator not in (",", None):
        style.remarks.append(f"the comma in {open_[0]} was taken to separate thousands")
    # A workbook's true numbers never end in a zero decimal, so these were typed as text.
    if mark and style.separator is None and open_.str.contains(r"\.\d\d0").any():
        style.remarks.append(f"the point in {open_[0]} was taken for a decimal point")
    return mark


def _shown(mark: str, style: Style) -> str:
    style.shown[style.decimals] = mark
    return mark


def _dress(column: Column) -> re.Pattern[str]:
    """The signs and units that may stand beside this column's numbers."""
    if column.name in _MONEY:
        return re.compile(r"us\$|\$|usd|dollars$|dr$|(/|per) ?(dth|mmbtu)$")
    unit = "dth" if "dth" in column.name else "therm" if "therms" in column.name else None
    if unit:
        return re.compile(rf"(?<=[0-9 ])({GAS_UNITS[unit].replace(' ', '|')})$")
    if column.name == "minutes":
        return re.compile(r"min(ute)?s?$")
    if column.name == "tolerance_pct":
        return re.compile(r"^(\u00b1|\+/-)|(%|pct|percent)$")
    if column.name.endswith("_temp"):
        return re.compile(r"\u00b0? ?f?$")
    return re.compile("(%|pct|percent)$" if column.name.endswith("_pct") else "$")


def _number(text: str, mark: str, column: Column, dress: re.Pattern[str], rounds: bool) -> int:
    if len(text) > 60:
        raise Unclear("is too long for a number")
    negative, shape = False, _SHAPES[mark].fullmatch(text)
    if not shape:
        if any(character.isdigit() and not character.isdecimal() for character in text):
            raise Unclear("is not a number")  # a footnote mark would become a digit
        bare = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).lower()
        signed = _SIGNED.fullmatch(dress.sub("", bare).strip())
        assert signed and signed.lastgroup
        negative, text = signed.lastgroup != "plus", signed[signed.lastgroup].strip()
        shape = _SHAPES[mark].fullmatch(text)
    if not shape or not (shape[1] or shape[2]):
        if not shape and _SHAPES["," if mark == "." else "."].fullmatch(text):
            raise Unclear(f"does not fit its column, which has a decimal {_NAMES[mark]}")
        raise Unclear("is not a number")
    whole, fraction = re.sub("[^0-9]", "", shape[1]), shape[2] or ""
    digits, shift = int(whole + fraction), column.scale - len(fraction) + int(shape[3] or 0)
    value: int = digits * 10**shift if shift >= 0 else _drop_noise(digits, -shift, column, rounds)
    return -value if negative else value


def _drop_noise(digits: int, extra: int, column: Column, rounds: bool) -> int:
    """Zeros can go, and so can what binary floats leave, as in 0.30000000000000004."""
    step: int = 10**extra
    value = (digits + step // 2) // step
    error = abs(digits - value * step)
    if (
        error
        and not (rounds and column.scale)
        and (
            digits < 10**14
            or error * 10**7 > step * 10**column.scale
            or error * 10**12 > digits * 100
        )
    ):
        raise Unclear(
            f"has more than {column.scale} decimals; round it, or map round = true"
            if column.scale
            else "is not whole"
        )
    return value


def _within_limits(value: int, column: Column) -> int:
    one = 10**column.scale
    if column.name == "btu_factor" and 300 * one <= value <= 3500 * one:
        if value % 1000:
            raise Unclear("has more than 3 decimals, as Btu per cubic foot")
        value //= 1000  # Btu in a cubic foot, which is a thousand times the therms in a ccf
    if value < 0 == column.least:
        raise Unclear("is negative")
    if column.name == "btu_factor" and value > column.most * one:
        raise Unclear("is neither therms in a ccf (as 1.037) nor Btu in a cubic foot (as 1037)")
    if not column.least * one <= value <= column.most * one:
        raise Unclear(f"is outside the limits of {column.least:,} to {column.most:,}")
    return value


def as_numbers(cells: pl.Series) -> pl.Series:
    plain = cells.str.replace(r"^(\d+),(\d{1,2}|\d{4,})$", "${1}.${2}").str.replace_all(",", "")
    return plain.cast(pl.Float64, strict=False)  # only judged, and never settled
