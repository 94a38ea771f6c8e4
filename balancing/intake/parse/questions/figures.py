"""Unread columns that may change a row's gas, or be the gas to settle."""

from itertools import permutations

import polars as pl

from balancing import units
from balancing.gasday import day_count
from balancing.intake.core.findings import quoted
from balancing.intake.detect.headings import Heading
from balancing.intake.parse.cells.numbers import as_numbers
from balancing.intake.parse.unread import FLOWS, SAMPLE, USAGE, Unread

_FACTORS = (
    "factor multiplier mult multiplr multiplicador correction corr fpv supercompressibility "
    "constant scale scaling conversion coefficient exponent divisor ten"
)
_NO_FACTORS = (
    "load capacity price cost rate tax charge amount emission emissions co2 fee usd wna weather "
    "demand"
)
_CORRECTED = (
    "corrected corr cor adjusted adj revised compensated standard std billable rebilled final net"
)
_GAS = "volume quantity usage use consumption gas reading read"
_ADJUSTMENT = "adjustment adjustments adjust adj adjmt adjs trueup ppa"
_NOT_OF_GAS = (
    "price cost rate tax charge fee usd dollars wna weather btu heat pressure temp temperature "
    "altitude"
)
_LABELS = ("id", "no", "number", "ref", "code", "type", "reason", "date", "month", "period", "by")
_SIGNED = r"(?i)^[-+(\x{2212}]? ?[\d.,][\d., ]*(\)|-|[a-z]+)?$"
_MOST_COLUMNS = 8  # of numbers, among which a product is looked for
_HAS_IT_BEEN_APPLIED = (
    "may be a factor; has it been applied to the gas? If not, name it in a mapping's "
    "factor_columns."
)


def factor(found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread) -> str | None:
    header, figure = unread.header, unread.header.layout.figure
    if "unit" not in frame.columns or found.has(_NO_FACTORS) or "$" in found.text or found.unit:
        return None
    if found.names[1] == "powerfactor":
        return None
    if found.has("corrected applied") and cells.str.contains("(?i)^(n|no|false)$").any():
        return _HAS_IT_BEEN_APPLIED
    numbers = as_numbers(cells.str.strip_chars("xX\u00d7 "))
    if (numbers == 1).all():
        return None
    if figure in header.places and header.of(figure).has("corrected billed adjusted"):
        return None
    is_a_factor = found.has(_FACTORS) or found.names[1] in ("meterk", "registerratio")
    if not figure or frame["unit"].is_in(["ccf", "mcf", "cf"]).any():
        near_one = numbers.is_between(0.7, 5).all() and cells.str.contains(r"[.,]\d\d").any()
        is_a_factor |= near_one and not found.has(f"{_GAS} temp pct hdd cdd wind precipitation")
        is_a_factor |= found.has("pf pcf tpf")
        is_a_factor |= found.has("psi psig psia pressure") and numbers.max() != 0
    if is_a_factor and not _is_applied(numbers, frame, unread):
        return _HAS_IT_BEEN_APPLIED
    return None


def ask_about_bare_factor(frame: pl.DataFrame, unread: Unread) -> None:
    """A column headed Factor is taken for the Btu factor, of which energy has no need."""
    header = unread.header
    if "btu_factor" not in header.places or header.of("btu_factor").names[1] != "factor":
        return
    numbers = frame["btu_factor"] / 10**units.FACTOR
    is_needed = frame["unit"].is_in(["ccf", "mcf", "cf"]).any() or (numbers == 1).all()
    if not (
        is_needed or "btu_factor" in unread.mapping.columns or _is_applied(numbers, frame, unread)
    ):
        unread.ask_of(header.of("btu_factor").text, _HAS_IT_BEEN_APPLIED)


def _is_applied(factors: pl.Series, frame: pl.DataFrame, unread: Unread) -> bool:
    """Whether the row's other figures, such as its CCF or its two readings, show that it is."""
    name = unread.header.layout.figure
    if name is None:
        return False
    telling = (factors != 1).fill_null(False).arg_true().head(SAMPLE)
    frame, factors = frame[telling], factors[telling]
    gas = frame[name] / 10 ** (units.QUANTITY if frame["unit"].count() else _scale(unread, name))
    judged = [pair for pair in unread.judged if not pair[1].has(f"{_NO_FACTORS} days dials")]
    columns = [(as_numbers(cells[telling]), found) for cells, found in judged[:_MOST_COLUMNS]]
    columns = [
        (n, found) for n, found in columns if n.count() == n.len() and not (n == factors).all()
    ]
    others = [numbers for numbers, _ in columns]
    metered = [*others, *(_advance(a, b) for a, b in permutations(others, 2))]
    metered += [n * tens for n, found in columns if found.unit for tens in (0.01, 0.1, 10)]
    heat = (frame["btu_factor"] / 10**units.FACTOR).fill_null(1)
    heats = [1] if (heat == factors).all() else [1, heat]
    products = [factors * each * more for each in heats for more in (1, *others)]
    return any(
        ((each * product - gas).abs() <= gas * 0.002 + 0.5).all()
        for each in metered
        for product in products
    )


def _advance(earlier: pl.Series, later: pl.Series) -> pl.Series:
    """From one reading to the next, past the top of the register if need be."""
    turn = 10 ** (earlier.clip(1).log10().floor() + 1)
    return later - earlier + turn * (later < earlier)


def _scale(unread: Unread, name: str) -> int:
    column = unread.header.layout.column(name)
    return column.scale if column else 0


def corrected(found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread) -> str | None:
    header = unread.header
    name = header.layout.figure or "reading"
    if header.layout.table not in (*USAGE, *FLOWS) or name not in header.places:
        return None
    is_corrected = found.names[1] == "vc" or (
        found.has(_CORRECTED)
        and (
            found.unit or found.has(_GAS) or (len(found.words) == 1 and not found.has("net final"))
        )
    )
    in_energy = header.unit in ("therm", "dth") and found.unit not in (None, "therm", "dth")
    if not is_corrected or in_energy or header.of(name).has(_CORRECTED) or found.has(_NO_FACTORS):
        return None
    numbers = as_numbers(cells)
    if found.has("adj") and not cells.str.contains("[1-9]").any():
        return None  # an adjustment of nothing
    if (
        name in unread.mapping.columns
        or (numbers == frame[name] / 10 ** _scale(unread, name)).all()
    ):
        return None
    return (
        f"may be the gas to settle, in place of {quoted(header.of(name).text)}; is it? Map "
        f"it to {name}."
    )


def adjustment(found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread) -> str | None:
    """Gas that may be still to add to a row's own, or to take from it."""
    header, figure = unread.header, unread.header.layout.figure
    if header.layout.table not in (*USAGE, *FLOWS, "trades", "targets"):
        return None
    if not (found.has(_ADJUSTMENT) or "trueup" in found.names[1]) or "$" in found.text:
        return None
    is_whole = found.has("adj") and (found.unit or found.has(_GAS))  # the gas as adjusted
    is_included = figure in header.places and header.of(figure).has("adjusted adj")
    if is_whole or is_included or found.has(f"{_NOT_OF_GAS} {_FACTORS}"):
        return None
    is_a_label = any(word in _LABELS for word in found.words[-1:])
    if is_a_label or not (cells.str.contains(_SIGNED) & cells.str.contains("[1-9]")).any():
        return None
    return "may adjust the gas; is it already included? If not, add it to each row's gas."


def daily_share(
    found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread
) -> str | None:
    """Beside a figure for each day, the one that was read is the whole range's."""
    header = unread.header
    if not {"dth", "last_day"} <= header.places.keys() or unread.mapping.ranges:
        return None
    days = frame.select(day_count("gas_day")).to_series()
    apart = as_numbers(cells) * days - frame["dth"] / 10**units.DTH
    is_daily = found.per == "day" or found.has("daily day")
    if is_daily and (days > 1).any() and (apart.abs() <= days).fill_null(False).all():
        return f"may be each day's part of {quoted(header.of('dth').text)}; is it? Map it to dth."
    return None


def direction(found: Heading, cells: pl.Series, frame: pl.DataFrame, unread: Unread) -> str | None:
    sides = {side[:3] for side in cells.drop_nulls().unique().head(5).str.to_lowercase()}
    opposed = ({"r", "d"}, {"rec", "del"}, {"buy", "sel"}, {"in", "out"}, {"inj", "wit"})
    if unread.header.layout.table in FLOWS and sides in opposed:
        return "has gas in both directions; which rows count? Say in a mapping which to keep."
    return None
