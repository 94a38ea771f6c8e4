"""Warnings of usage that is possible but unlikely: a spike, a stuck meter, a slip, a gap."""

import polars as pl
from polars import col

from balancing import units
from balancing.findings import CAUSE
from balancing.gasday import day_count
from balancing.intake.core.findings import WHERE, Findings

JUMP = 5  # times the daily rate of the read before, or of the meter's median
TENFOLD = (7, 14)
READS_TO_A_JUMP = 15  # a meter that jumps more often than this, and over twice, is just erratic
STUCK_DAYS = 7
VARIED_READS = 5  # a meter that was never seen to vary is not stuck
NOTICEABLE = 2 * 10**units.THERMS  # gas a day

_M = col("meter").to_physical()
_SAME = (_M.shift() == _M).fill_null(False)
_RATE = col("rate")
_SHOWN = ("meter", "first_day", "last_day", "rate", "file", "row")


def daily_rates(reads: pl.DataFrame) -> pl.DataFrame:
    """Each read's gas a day. A volume's factor is left out: it is near one, and steady."""
    unit, rate = col("unit"), col("quantity") // units.QUANTITY_PER_GAS
    tens = (unit == "dth") | (unit == "mcf")
    in_tens, by_cycle = reads.select(tens.any(), (col("first_day") != col("last_day")).any()).row(0)
    rate = pl.when(tens).then("quantity").otherwise(rate) if in_tens else rate
    return reads.with_columns(rate=rate // day_count() if by_cycle else rate).select(_SHOWN)


def daily_totals(intervals: pl.DataFrame) -> pl.DataFrame:
    """`daily_rates` for sorted intervals, by UTC day: single hours swing too much to judge."""
    day = col("start").to_physical() // 86_400_000_000
    ends = intervals.select(
        pl.arg_where(((_M.shift(-1) != _M) | (day != day.shift(-1))).fill_null(True))
    ).to_series()
    days = pl.DataFrame(
        [intervals[name].gather(ends) for name in ("meter", "start", "file", "row")]
    )
    for name in ("therms", "minutes"):
        so_far = intervals[name].cum_sum().gather(ends)
        days = days.with_columns(so_far - so_far.shift(fill_value=0))
    date = col("start").dt.date()
    return (
        days.filter(col("minutes") >= 23 * 60)
        .with_columns(first_day=date, last_day=date, rate=col("therms") * 1440 // col("minutes"))
        .select(_SHOWN)
    )


def check_usage(rates: pl.DataFrame, found: Findings) -> None:
    """`rates` is sorted by meter and day. Rows with no `row` are stored, and only give context."""
    before = _RATE.shift()
    marks = rates.select(
        jump=_SAME & ((before * JUMP < _RATE) | (before > _RATE * JUMP)),
        flat=_SAME & (before == _RATE),
        zero=_SAME & (_RATE == 0),
    )
    if marks["jump"].any():
        _jumps(rates, marks["jump"].arg_true(), found)
    if marks["zero"].any():
        _stopped(rates, _runs(marks["zero"]), found)
    if marks["flat"].sum() >= STUCK_DAYS - 1:
        _repeating(rates, _runs(marks["flat"]), found)


def check_gaps(reads: pl.DataFrame, found: Findings) -> None:
    """Days between two bills' periods are on neither. A gap within a period holds its bill."""
    skipped = col("first_day").to_physical() - col("last_day").to_physical().shift() > 1
    at = reads.select(pl.arg_where(_SAME & skipped)).to_series()
    if at.is_empty():
        return
    gaps = _rows(reads, at).with_columns(before=reads["last_day"].gather(at - 1))
    between_bills = col("before").dt.month_start() != col("last_day").dt.month_start()
    reason = pl.format(
        "no read covers the days between {} and {}; unless intervals do, no bill will have them",
        "before",
        "first_day",
    )
    _warn("read_gap", gaps.filter(between_bills), "meter", reason, found)


def check_deliveries(nominations: pl.DataFrame, deliveries: pl.DataFrame, found: Findings) -> None:
    """Therms typed as dekatherms on one side show as a ratio of ten to the other."""
    key = ["group", "gas_day", "point"]
    standing = nominations.sort("cycle").unique(key, keep="last").select(*key, nominated="dth")
    high, low = pl.max_horizontal("dth", "nominated"), pl.min_horizontal("dth", "nominated")
    slips = deliveries.join(standing, on=key).filter((low > 0) & high.is_between(low * 9, low * 11))
    reason = pl.format(
        "{} Dth delivered on {} against {} nominated; is it a tenfold slip of units?",
        units.as_text(col("dth"), units.DTH),
        "gas_day",
        units.as_text(col("nominated"), units.DTH),
    )
    _warn("delivery_slip", slips.sort(key), "group", reason, found)


def check_points(nominations: pl.DataFrame, deliveries: pl.DataFrame, found: Findings) -> None:
    """No list of points exists, so a second spelling of one would count as another point."""
    points = pl.concat(side.select("group", "point") for side in (nominations, deliveries)).unique()
    bare = col("point").str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[\W_]", "")
    alike = points.group_by("group", bare.str.strip_chars_start("0").alias("bare")).agg(
        col("point").sort()
    )
    found.warn_each(
        "point_spelling",
        alike.filter(col("point").list.len() > 1).sort("group", "bare"),
        col("group"),
        pl.format("{} count as different points; are they one?", col("point").list.join(" and ")),
    )


def _therms(name: str) -> pl.Expr:
    return units.as_text(col(name), units.THERMS)


def _warn(code: str, rows: pl.DataFrame, party: str, reason: pl.Expr, found: Findings) -> None:
    """One warning of a kind for each party, at its first new row."""
    firsts = rows.drop_nulls("row").unique(party, keep="first", maintain_order=True)
    about = {name: col(name) for name in CAUSE if name in rows.columns}
    if "gas_day" in rows.columns:
        about |= {"first_day": col("gas_day"), "last_day": col("gas_day")}
    found.warn_each(code, firsts, col(party), WHERE + ": " + reason, **about)


def _rows(rates: pl.DataFrame, at: pl.Series) -> pl.DataFrame:
    return pl.DataFrame([column.gather(at) for column in rates])


def _jumps(rates: pl.DataFrame, at: pl.Series, found: Findings) -> None:
    earlier = _rows(rates.select("rate", "first_day"), at - 1)
    jumps = _rows(rates, at).with_columns(before=earlier["rate"], since=earlier["first_day"])
    before = col("before")
    high, low = pl.max_horizontal(_RATE, before), pl.min_horizontal(_RATE, before)
    meters = rates["meter"].to_physical()
    numbers = jumps["meter"].to_physical()
    reads = meters.search_sorted(numbers, "right") - meters.search_sorted(numbers, "left")
    rare = pl.len().over("meter") <= (pl.lit(reads) // READS_TO_A_JUMP).clip(2)
    jumps = jumps.filter(rare & (high >= NOTICEABLE))
    if jumps.is_empty():
        return
    usual = (
        rates.filter(_M.is_in(jumps["meter"].to_physical().unique().implode()))
        .group_by("meter")
        .agg(usual=_RATE.sort().get((pl.len() - 1) // 2))
    )
    jumps = jumps.join(usual, on="meter", maintain_order="left")
    tenfold = (low > 0) & high.is_between(low * TENFOLD[0], low * TENFOLD[1])
    # After a shutdown, a return to the usual is no spike.
    spike = (col("usual") > 0) & (high > col("usual") * JUMP)
    question = (
        pl.when(tenfold & (before < _RATE))
        .then(pl.lit("a spike, or a tenfold slip of units"))
        .when(tenfold)
        .then(pl.lit("a tenfold slip of units"))
        .otherwise(pl.lit("a spike"))
    )
    reason = pl.format(
        "about {} therms a day from {}, after {} from {}; is it {}?",
        _therms("rate"),
        "first_day",
        _therms("before"),
        "since",
        question,
    )
    _warn("usage_jump", jumps.filter(tenfold | spike), "meter", reason, found)


def _runs(marked: pl.Series) -> pl.DataFrame:
    """Each run of marked rows: its first and last index, and how many unmarked rows precede it."""
    runs = marked.rle().struct.unnest().with_columns(last=col("len").cum_sum() - 1)
    runs = runs.with_columns(first=col("last") + 1 - col("len"), after=col("len").shift())
    return runs.filter("value")


def _stopped(rates: pl.DataFrame, runs: pl.DataFrame, found: Findings) -> None:
    stops = _rows(rates, runs["last"]).with_columns(
        first_day=rates["first_day"].gather(runs["first"]),
        before=rates["rate"].gather(runs["first"] - 1),
    )
    reason = pl.format(
        "no gas from {} to {}, after about {} therms a day; is the meter stuck?",
        "first_day",
        "last_day",
        _therms("before"),
    )
    long_enough = (day_count() >= STUCK_DAYS) & (col("before") >= NOTICEABLE)
    _warn("usage_stopped", stops.filter(long_enough), "meter", reason, found)


def _repeating(rates: pl.DataFrame, runs: pl.DataFrame, found: Findings) -> None:
    runs = runs.filter((col("len") >= STUCK_DAYS - 1) & (col("after") >= VARIED_READS))
    stuck = _rows(rates, runs["last"]).with_columns(
        first_day=rates["first_day"].gather(runs["first"] - 1),
        varied=rates["meter"].gather(runs["first"] - VARIED_READS),
    )
    reason = pl.format(
        "the same {} therms a day from {} to {}, where it varied before; is the meter stuck?",
        _therms("rate"),
        "first_day",
        "last_day",
    )
    _warn(
        "usage_stuck",
        stuck.filter((col("varied") == col("meter")) & (_RATE > 0)),
        "meter",
        reason,
        found,
    )
