"""A meter's base load and heating slope, fitted to its reads by least squares, in integers.

The line is: therms a day = base + slope × degree days that day. A read weighs by its days.
"""

import polars as pl
from polars import col

from balancing import units
from balancing.gasday import day_count
from balancing.units import share, wide

SLOPE_SCALE = 1000 * 10**units.DEGREE_DAYS  # slope × hdd / SLOPE_SCALE is gas
FIT_SCALE = 4
LEAST_READS = 3
LEAST_SPREAD = 2 * 10**units.DEGREE_DAYS  # the standard deviation of degree days that shows a slope


def with_degree_days(reads: pl.DataFrame, weather: pl.DataFrame) -> pl.DataFrame:
    """Adds `days`, and `hdd`: the read's degree days, null unless each of its days has weather."""
    reads = reads.with_columns(days=day_count())
    if weather.is_empty():
        return reads.with_columns(hdd=pl.lit(None, pl.Int64))
    # Running totals turn a sum over any range of days into one subtraction.
    start = col("date").min() - pl.duration(days=1)
    calendar = weather.select(date=pl.date_range(start, col("date").max()))
    totals = calendar.join(weather, on="date", how="left", maintain_order="left").select(
        hdd=col("hdd").fill_null(0).cum_sum(), known=col("hdd").is_not_null().cum_sum()
    )
    origin = calendar["date"].to_physical()[0]
    before, last = (
        reads.select((day - origin).clip(0, totals.height - 1)).to_series()
        for day in (col("first_day").to_physical() - 1, col("last_day").to_physical())
    )
    hdd, known = (total.gather(last) - total.gather(before) for total in totals)
    return reads.with_columns(hdd=pl.when(known == col("days")).then(hdd))


def fit_loads(history: pl.DataFrame, weather: pl.DataFrame, least_fit: int = 0) -> pl.DataFrame:
    """One row for each meter `m` of `history` (m, first_day, last_day, therms).

    base: gas a day. slope: thousandths of the gas unit for a degree day; `load` applies both.
    fit: R², at FIT_SCALE; null where the reads cannot show a slope, which is then zero.
    So is a slope whose fit is under `least_fit`.
    reads, days: what the line rests on. Neither base nor slope is ever negative.
    """
    reads = with_degree_days(history, weather)
    days, hdd, therms = col("days"), col("hdd"), col("therms")
    x, y = hdd // days, therms // days
    paired = pl.when(hdd.is_not_null())
    sums = (
        reads.lazy()
        .group_by("m")
        .agg(
            all_reads=pl.len(),
            all_days=days.sum(),
            all_therms=therms.sum(),
            reads=hdd.count(),
            days=paired.then(days).sum(),
            x=(x * days).sum(),
            y=paired.then(therms).sum(),
            xx=(x * x * days).sum(),
            xy=(wide(x) * therms).sum(),
            yy=paired.then(wide(y) * therms).sum(),
        )
        .collect(engine="streaming")
    )
    return _solve(sums, least_fit)


def _solve(sums: pl.DataFrame, least_fit: int) -> pl.DataFrame:
    days, x, y = wide(col("days")), wide(col("x")), wide(col("y"))
    sums = sums.with_columns(
        sxx=days * col("xx") - x * x, sxy=days * col("xy") - x * y, syy=days * col("yy") - y * y
    )
    sxx, sxy, syy = col("sxx"), col("sxy"), col("syy")
    shown = (col("reads") >= LEAST_READS) & (sxx >= days * days * LEAST_SPREAD**2)
    free = pl.when(shown).then(share(sxy, SLOPE_SCALE, sxx))
    through_zero = share(y, SLOPE_SCALE, x)  # the steepest line that leaves no negative base
    slope = pl.when(free > 0).then(pl.min_horizontal(free, through_zero)).otherwise(0)
    sums = sums.with_columns(slope=slope, shown=shown)
    slope, shown = wide(col("slope")), col("shown")
    base = share(y * SLOPE_SCALE - slope * x, 1, days * SLOPE_SCALE).clip(0)
    explained = slope * (2 * sxy - slope * sxx // SLOPE_SCALE) // SLOPE_SCALE
    fit = pl.when(syy > 0).then(share(explained, 10**FIT_SCALE, syy)).otherwise(10**FIT_SCALE)
    sums = sums.with_columns(fit=pl.when(shown).then(fit.clip(0, 10**FIT_SCALE)))
    kept = col("fit") >= least_fit
    return sums.select(
        "m",
        base=pl.when(kept).then(base).otherwise(share(col("all_therms"), 1, col("all_days"))),
        slope=pl.when(kept).then("slope").otherwise(0),
        fit="fit",
        reads=pl.when(kept).then("reads").otherwise("all_reads"),
        days=pl.when(kept).then("days").otherwise("all_days"),
    ).sort("m")


def load(days: pl.Expr | int, hdd: pl.Expr) -> pl.Expr:
    """The gas that a fitted line gives for so many days with so many degree days in all."""
    return col("base") * days + share(col("slope"), hdd, SLOPE_SCALE)
