"""Figures and dates as people read them. What is missing is a dash."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from balancing import units
from balancing.gasday import GasClock, Month
from balancing.words import counted, long_day, long_moment, month_name, prose, short_day

MISSING = "–"
_INITIALS = ("amr", "hdd", "id1", "id2", "id3", "nta", "ofo", "smtp")
_UNITS = {"dth": "Dth", "pct": "%", "therms": "therms", "minutes": "minutes"}
_NUMBER = re.compile(r"[-+−]?\$?[0-9][0-9,]*(\.[0-9]+)?%?")


def figure(value: int | None, scale: int = 0, least: int = 0, signed: bool = False) -> str:
    """A scaled integer, with all of its decimals and at least `least`."""
    if value is None:
        return MISSING
    sign = "−" if value < 0 else "+" if signed and value else ""
    return sign + units.grouped(abs(value), scale, least)


def tenths(value: int, scale: int = units.DTH) -> int:
    """Rounded to one decimal, for a forecast or a fit, whose further digits mean nothing."""
    step = 10 ** (scale - 1)
    return int(units.divide(value, step) * step)


def money(value: int | None, scale: int = units.CENTS) -> str:
    if value is None:
        return MISSING
    return f"{'−' if value < 0 else ''}${figure(abs(value), scale, 2)}"


def typed(value: int | None, scale: int = units.DTH) -> str:
    """For an input's value."""
    return "" if value is None else units.plain(value, scale)


def day(value: date | None, year: bool = True) -> str:
    if value is None:
        return MISSING
    return long_day(value) if year else short_day(value)


def weekday(value: date | None) -> str:
    return f"{value:%a} {day(value, year=False)}" if value else MISSING


def month(value: Month | date) -> str:
    return month_name(value if isinstance(value, Month) else Month.of(value))


def months_back(latest: Month, count: int) -> dict[Month, str]:
    """Choices of a month, the latest first."""
    return {latest - back: month_name(latest - back) for back in range(count)}


def moment(value: datetime, clock: GasClock, now: datetime, seconds: bool = False) -> str:
    """With its zone, and with its year if that is another."""
    local = clock.local(value)
    return long_moment(local, year=local.year != clock.local(now).year, seconds=seconds)


def duration(left: timedelta) -> str:
    """As the countdown of portal.js writes it."""
    minutes, seconds = divmod(max(0, int(left.total_seconds())), 60)
    hours, minutes = divmod(minutes, 60)
    if hours >= 48:
        return f"{hours // 24} d {hours % 24} h"
    return f"{hours}:{minutes:02}:{seconds:02}"


def words(code: str | None) -> str:
    """`ofo_cashout` as `OFO cashout`."""
    if not code:
        return MISSING
    parts = [part.upper() if part in _INITIALS else part for part in code.split("_")]
    text = " ".join(parts).replace("noneconomic", "non-economic").replace("what if", "what-if")
    return text[0].upper() + text[1:]


def setting(name: str) -> str:
    """A tariff file's `ofo.exempt_dth` as `OFO, exempt (Dth)`."""
    parts = []
    for part in name.split("."):
        stem, _, last = part.rpartition("_")
        unit = _UNITS.get(last) if stem else None
        terms = (stem if unit else part).split("_")
        text = " ".join(one.upper() if one in _INITIALS else one for one in terms)
        parts.append(f"{text} ({unit})" if unit else text)
    named = ", ".join(parts).replace("cashout", "cash-out").replace("noneconomic", "non-economic")
    return named[:1].upper() + named[1:]


def columns_of_figures(rows: Sequence[Sequence[str]]) -> dict[int, int]:
    """The columns of some text that hold only numbers, and the most decimals in each."""
    return {
        index: max(len(text.partition(".")[2]) for text in column)
        for index, column in enumerate(zip(*rows, strict=False))
        if any(column) and all(_NUMBER.fullmatch(text) for text in column if text)
    }


FILTERS: dict[str, Callable[..., Any]] = {
    **{f.__name__: f for f in (figure, money, typed, day, weekday, month, moment, duration)},
    **{f.__name__: f for f in (tenths, prose, words, setting, counted, columns_of_figures)},
    "months_back": months_back,
    "dth": lambda value, signed=False: figure(value, units.DTH, signed=signed),
    "therms": lambda value, signed=False: figure(value, units.THERMS, signed=signed),
    "quantity": lambda value: figure(value, units.QUANTITY),
    "rate": lambda value: money(value, units.RATE),
    "rough_percent": lambda value: f"{figure(tenths(value, units.PERCENT), units.PERCENT)}%",
    "percent": lambda value: MISSING if value is None else f"{figure(value, units.PERCENT)}%",
}
