"""The regression of a set of meters' total use on the weather and the calendar.

Meters come and go, and reads go missing. So each meter has a size, and the regression is of use
per unit of size, among the meters that were read. A read of many days meets the average of its
days' drivers, which lets one fit serve daily and cycle reads alike. Days are numbered from the
first day of history.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from balancing.rules.forecast.drivers import YEAR, Drivers, Floats, Integers

HALF_LIFE = 365  # days after which a read counts half in the fit
SEASONLESS_HALF_LIFE = 30  # the same, until a year of daily reads has shown the seasons
SIZE_HALF_LIFE = 21  # the same for a meter's size, which must follow a change of tenant
SEASON_WIDTH = 45  # days either side of the forecast's date that count most, in any year
LEAST_READS = 3  # of one meter, to tell the weather's effect from the meter's size
LEAST_DAILY = 4  # days read one by one, to tell anything of the calendar
LEAST_FOR_BENDS = 8  # periods
LEAST_NOISE = 1e-6
EVIDENCE = 2  # standard errors by which cold must raise use, for a short history to show it
OUTLIER = 1.5  # a read that is more typical errors out than this counts for less
_ROUNDS, _MOST_STEPS = 4, 12


@dataclass(frozen=True)
class Reads:
    """In order of meter and day."""

    meter: Integers  # numbered from 0, with none left out
    first: Integers
    days: Integers
    gas: Floats


@dataclass(frozen=True)
class Fit:
    sizes: Floats  # each meter's gas on a day whose `curve` is 1
    curve: Floats  # use per unit of size, for every day of the drivers
    slope: float  # of the curve, by the weather's column
    # The rest describe the periods that were read: each distinct first day and length.
    first: Integers
    days: Integers
    share: Floats  # of the total size, that was read
    miss: Floats  # use less the curve, as if the period had been left out of the fit


def relevance(days: Floats | Integers, today: int) -> Floats:
    """How much a past day tells of today: more if it is recent, or at the same time of year."""
    age = today - days
    apart = np.abs((age + YEAR / 2) % YEAR - YEAR / 2)
    weight: Floats = 0.5 ** (age / HALF_LIFE) * (0.15 + np.exp(-0.5 * (apart / SEASON_WIDTH) ** 2))
    return weight


def fit(reads: Reads, drivers: Drivers, today: int) -> Fit:
    first, days, period = _periods(reads)
    columns = _averages(drivers.columns, first, days)
    gas = np.bincount(period, reads.gas) / days
    trust = relevance(first + days / 2, today) * np.sqrt(days)
    trust *= np.maximum(_averages(drivers.has_weather[:, None], first, days)[:, 0] ** 4, 0.001)

    last = reads.first + reads.days
    counts = np.bincount(reads.meter)
    age = last[np.cumsum(counts) - 1][reads.meter] - last
    # Old reads never fade away, so that a meter that is idle for the summer keeps a size.
    fading = np.exp2(-age / SIZE_HALF_LIFE) + 0.001
    recent_gas, recent_days = np.bincount(reads.meter, reads.gas * fading), reads.days * fading
    sizes = np.bincount(reads.meter, reads.gas) / np.bincount(reads.meter, reads.days)
    if not sizes.any():
        nothing = np.zeros(len(first))
        return Fit(sizes, np.zeros(len(drivers.columns)), 0, first, days, nothing + 1, nothing)

    used = _learnable(drivers, columns, first[days == 1], int(counts.max()))
    if "season" not in drivers.kind[used] and "calendar" in drivers.kind[used]:
        trust *= np.exp2((first - first.max()) / SEASONLESS_HALF_LIFE)
    same_meters = len(period) == len(first) * len(sizes)  # then the sizes do not bear on the fit
    for _ in range(1 if same_meters else _ROUNDS):
        size_read = np.bincount(period, sizes[reads.meter])
        share = size_read / sizes.sum()
        use = np.divide(gas, size_read, out=np.zeros(len(gas)), where=size_read > 0)
        effects, leverage = _solve(columns, use, trust * share, drivers, used)
        fitted = np.maximum(columns @ effects, 0)
        # Where most meters were read, their own use tells the day better than the fit does.
        level = np.where((days == 1) & (share > 0.5), use, fitted)
        level = np.maximum(level, 0.01 * level.mean())
        sizes = recent_gas / np.bincount(reads.meter, recent_days * level[period])
    size_read = np.bincount(period, sizes[reads.meter])
    use = np.divide(gas, size_read, out=fitted.copy(), where=size_read > 0)
    return Fit(
        sizes=sizes,
        curve=np.maximum(drivers.columns @ effects, 0),
        slope=float(_colder(columns, trust * share, drivers.kind) @ effects),
        first=first,
        days=days,
        share=size_read / sizes.sum(),
        miss=(use - fitted) / (1 - np.minimum(leverage, 0.5)),
    )


def _periods(reads: Reads) -> tuple[Integers, Integers, Integers]:
    """The distinct first days and lengths, and which is each read's. Counting spares a sort."""
    width = int(reads.first.max()) + 1
    keys = (reads.days - 1) * width + reads.first
    present = np.bincount(keys) > 0
    longer, first = np.divmod(np.flatnonzero(present), width)
    return first, longer + 1, (np.cumsum(present) - 1)[keys]


def _averages(columns: Floats, first: Integers, days: Integers) -> Floats:
    totals = np.vstack([np.zeros(columns.shape[1]), np.cumsum(columns, axis=0)])
    averages: Floats = (totals[first + days] - totals[first]) / days[:, None]
    return averages


def _learnable(
    drivers: Drivers, columns: Floats, daily: Integers, most_reads: int
) -> NDArray[np.bool_]:
    """The columns that the history can speak for. `daily` is the days that were read one by one."""
    kind, beyond = drivers.kind, (columns > 0.05).mean(axis=0)
    used: NDArray[np.bool_] = kind == "constant"
    if most_reads >= LEAST_READS:
        used |= kind == "weather"
    if most_reads >= LEAST_READS and len(columns) >= LEAST_FOR_BENDS:
        used |= (kind == "bend") & (beyond > 0.02) & (beyond < 0.95)
    if len(daily) >= LEAST_DAILY:
        used |= kind == "calendar"
    if len(np.unique((daily[-1:] - daily) // 30)) >= 12:
        used |= kind == "season"
    return used


def _solve(
    columns: Floats, use: Floats, weight: Floats, drivers: Drivers, used: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """Each column's effect, and each period's leverage, by ridge regression.

    The noisier the use, the more evidence an effect needs.
    """
    x, weight = columns[:, used], weight / weight.max()
    average = np.average(use, weights=weight)
    spread = drivers.spread[used] * average
    noise, robust = 0.1 * average, weight
    for _ in range(_MOST_STEPS):
        weighted = x * robust[:, None]
        inverse = np.linalg.inv(weighted.T @ x + np.diag((noise / spread) ** 2))
        found = inverse @ (weighted.T @ use)
        leverage = ((x @ inverse) * weighted).sum(axis=1)
        miss = use - x @ found
        size = np.abs(miss) / (1 - np.minimum(leverage, 0.9))
        was, noise = noise, max(1.25 * np.average(size, weights=weight), LEAST_NOISE * average)
        robust = weight * OUTLIER * noise / np.maximum(size, OUTLIER * noise)
        if abs(noise - was) < 0.02 * noise:
            break
    effects = np.zeros(len(used))
    effects[used] = found
    if "weather" in drivers.kind[used] and "season" not in drivers.kind[used]:
        # A few weeks can match the weather by chance, the more so if misses come in runs.
        runs = np.clip(miss[1:] @ miss[:-1] / (miss @ miss or 1), 0, 0.8)
        colder = _colder(x, weight, drivers.kind[used])
        variance = colder @ inverse @ colder * noise**2 * (1 + runs) / (1 - runs)
        if colder @ found <= EVIDENCE * np.sqrt(abs(variance)):
            others = used & ~np.isin(drivers.kind, ["weather", "bend"])
            return _solve(columns, use, weight, drivers, others)
    return effects, leverage


def _colder(columns: Floats, weight: Floats, kind: NDArray[np.str_]) -> Floats:
    """How far each column has moved, in the past, with one more unit of degree days."""
    apart = columns[:, 1] - np.average(columns[:, 1], weights=weight)
    moved = (weight * apart) @ columns / ((weight * apart) @ apart + 1e-12)
    return np.where(kind == "constant", 0, moved)
