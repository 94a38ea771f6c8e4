"""What drives a day's use: the weather and the calendar, as the columns of a regression."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

YEAR = 365.25
_TEN_DEGREE_DAYS = 10  # the unit of the weather's columns, which keeps them near 1
_BENDS = (0.4, 0.8, 1.4, 2.2)  # where, in that unit, the line of use may bend
_BRIEF_GAP = 3  # days without weather that their neighbours can stand in for


@dataclass(frozen=True)
class Drivers:
    """A row for each day from the first day of history to the last one forecast."""

    columns: Floats  # the first is the constant, and the second the day's degree days
    spread: Floats  # how large each column's effect is likely to be, as a share of average use
    kind: NDArray[np.str_]  # of each column: constant, weather, bend, calendar or season
    has_weather: Floats  # 1 or 0
    weather_doubt: Floats  # how far assumed weather may be out, in the unit of its column


def smoothed(values: Floats, half_life: float) -> Floats:
    """Each day's average of itself and the days before, the older ones fading. NaN is left out."""
    fading = 0.5 ** (np.arange(int(6 * half_life) + 1) / half_life)
    known = ~np.isnan(values)
    total, weight = (
        np.convolve(part, fading)[: len(values)] for part in (np.nan_to_num(values), known)
    )
    averages = np.full(len(values), np.nan)
    np.divide(total, weight, out=averages, where=weight > 0)
    return averages


def drivers(start: date, hdd: Floats, doubt: Floats, holidays: Collection[date]) -> Drivers:
    """`hdd` is NaN on a day without weather."""
    index, known = np.arange(len(hdd)), ~np.isnan(hdd)
    if known.any():
        cold = np.interp(index, index[known], hdd[known]) / _TEN_DEGREE_DAYS
        near = np.convolve(known, np.ones(_BRIEF_GAP))[1 : len(hdd) + 1] > 0
    else:
        cold, near = np.zeros(len(hdd)), np.ones(len(hdd), bool)
    day = np.datetime64(start) + index
    weekday = (start.weekday() + index) % 7
    since_new_year = (day - day.astype("M8[Y]")).astype(int)
    to_new_year = ((day.astype("M8[Y]") + 1).astype("M8[D]") - day).astype(int)
    holiday = np.isin(day, np.array(sorted(holidays), "M8[D]"))
    holiday |= (to_new_year == 7) | (since_new_year == 0)
    year_end = (to_new_year <= 8) | (since_new_year <= 1)
    weekend = weekday >= 5
    off = weekend | holiday  # until its own column learns better, a holiday is like a weekend
    angle = 2 * np.pi * since_new_year / YEAR
    waves = [wave(turns * angle) for turns in (1, 2) for wave in (np.sin, np.cos)]

    felt = smoothed(cold, 1)  # a building is slow to cool
    weather = [
        (cold, 0.3),
        (np.concatenate([cold[:1], cold[:-1]]), 0.05),
        (felt, 0.1),
        (smoothed(cold, 5), 0.05),
    ]
    calendar = [
        (off, 0.4),
        (off * felt, 0.05),
        *((weekday == number, 0.04) for number in range(7)),
        (holiday & ~weekend, 0.1),
        (year_end & ~off, 0.15),
        (year_end, 0.1),
    ]
    bends = [(np.maximum(felt - bend, 0), 0.15) for bend in _BENDS]
    seasons = [
        *((wave, 0.1) for wave in waves),
        *((wave * felt, 0.05) for wave in waves),
    ]
    kinds = {
        "constant": [(np.ones(len(hdd)), 10.0)],
        "weather": weather,
        "bend": bends,
        "calendar": calendar,
        "season": seasons,
    }
    kind, columns, spread = zip(*((k, *one) for k in kinds for one in kinds[k]), strict=True)
    return Drivers(
        columns=np.column_stack(columns),
        spread=np.array(spread),
        kind=np.array(kind),
        has_weather=near.astype(float),
        weather_doubt=doubt / _TEN_DEGREE_DAYS,
    )
