"""A register that shows less than before has rolled over, or one of the readings is wrong."""

import polars as pl
from polars import col

from balancing import units
from balancing.gasday import day_count
from balancing.intake.core.findings import WHERE, Findings

TURNS_A_PERIOD = 4  # a rollover is believed if it needs at most a quarter turn of the register,
FASTEST = 5  # and at most this many times the rate of the meter's busier periods
TURN = pl.lit(10, pl.Int64).pow(col("dials").cast(pl.UInt32)) * units.ONE
_LONGEST_OUTAGE = 100  # readings


def without_misreadings(rows: pl.DataFrame, found: Findings) -> pl.DataFrame:
    """Leaves out readings that the next ones contradict, such as the 0 of a failed poll.

    `rows` are in order, and `device` numbers each run of one register's readings.
    """
    falls = (col("reading") < col("reading").shift()) & (col("device") == col("device").shift())
    rows = rows.with_row_index("at")
    wrong: list[int] = []
    suspects = rows.filter((falls | (col("reading") == 0)).any().over("device"))
    for device in suspects.with_columns(turn=TURN).partition_by("device"):
        days = device["date"].to_physical().to_list()
        misread = _misread(device["reading"].to_list(), days, device["turn"].to_list()[0])
        wrong += device["at"].gather(misread).to_list()
    is_wrong = col("at").is_in(wrong) & (col("event") == "read")
    reason = pl.format(
        "{}: the reading of {} on {} does not fit those around it, and was left out as missed",
        *(WHERE, units.as_text(col("reading"), units.QUANTITY), "date"),
    )
    found.warn_each("reading_missed", rows.filter(is_wrong), col("meter"), reason)
    return rows.filter(~is_wrong).drop("at")


def _misread(readings: list[int], days: list[int], turn: int | None) -> list[int]:
    def rate(first: int, last: int) -> int:
        steps = readings[last] - readings[first]
        return (steps % turn if turn else steps) // max(days[last] - days[first], 1)

    count = len(readings)
    rates = sorted(rate(n - 1, n) for n in range(1, count) if 0 < readings[n - 1] <= readings[n])
    most = FASTEST * rates[(len(rates) - 1) * 3 // 4] if rates else None

    def follows(first: int, last: int) -> bool:
        steps = readings[last] - readings[first]
        return steps >= 0 or bool(turn and steps % turn * TURNS_A_PERIOD <= turn and readings[last])

    start = next((n for n in range(count) if readings[n]), 0)
    leaps = start and most is not None and rate(start - 1, start) > max(most, 1) * FASTEST
    good = [start] if leaps else [0]
    at = good[0] + 1
    while at < count:
        last = good[-1]
        if readings[at] >= readings[last]:
            good.append(at)
            at += 1
            continue
        # After a true rollover the next readings stay low. After a false one they come back.
        ahead = range(at + 1, min(at + _LONGEST_OUTAGE, count))
        back = next((n for n in ahead if readings[n] >= readings[last]), None)
        stays = back is None or (
            follows(last, at) and most is not None and rate(back - 1, back) <= most
        )
        leapt = len(good) > 1 and readings[at] >= readings[good[-2]] > 0
        if leapt and (most is None or rate(good[-2], last) > most or not follows(last, at)):
            good.pop()  # the one before was too high, unless it is this one that is too low
            if back == at + 1:
                at += 1
        elif back is not None and not stays:
            at = back
        elif readings[at] == 0 and (most is None or not turn or rate(last, at) > most):
            at += 1
        else:
            good.append(at)
            at += 1
    return sorted(set(range(count)) - set(good))


def with_steps(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds the `steps` from one reading of a row to the other; null if they are not believed."""
    previous, current = col("previous_reading"), col("current_reading")
    steps, days = current - previous, day_count().clip(1)
    if not rows.select((steps < 0).any()).item():
        return rows.with_columns(steps=steps)
    rows = rows.with_row_index("at").sort("meter", "last_day", maintain_order=True)
    returns = (steps.shift() < 0) & (previous == current.shift()) & (current >= previous.shift())
    rows = rows.with_columns(returns=returns.over("meter").fill_null(False))
    usual = (
        (steps // days).filter((steps >= 0) & ~col("returns")).quantile(0.9, "higher").over("meter")
    )
    rolled = steps + TURN
    in_step = (rolled // days <= usual * FASTEST).fill_null(current > 0)
    believed = (rolled * TURNS_A_PERIOD <= TURN) & in_step
    believed &= ~col("returns").shift(-1, fill_value=False)
    counted = (
        pl.when(col("returns")).then(None).when(steps >= 0).then(steps).when(believed).then(rolled)
    )
    return rows.with_columns(steps=counted).sort("at").drop("at", "returns")
