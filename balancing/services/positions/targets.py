"""Publishing each group's daily target for its meters that are read by cycle.

A supplier nominates to it and settlement can hold the supplier to it, so it is published once, as
a fact, and only while the day's first deadline is still ahead.
"""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

import polars as pl
from sqlmodel import Session

from balancing import units
from balancing.services.admin.go_live import live_from
from balancing.services.core.access import SYSTEM, visible_groups
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.notices.posting import NewNotice, post, staff, supplier
from balancing.services.positions.daily_positions import tariffs_in_use
from balancing.services.positions.forecast_inputs import first_deadline, next_timely
from balancing.store.batches import Stamp, hold_revision
from balancing.store.facts import history, matching, rows_on
from balancing.store.recording import record
from balancing.tariff.balancing import Tariff
from balancing.words import listing

# Before the day's first deadline. The later one gives a weather forecast time to arrive.
WITH_WEATHER, WITHOUT_WEATHER = timedelta(hours=6), timedelta(hours=2)
_REASON = "The forecast for the meters read by cycle"


def stage(tariff: Tariff, now: datetime) -> tuple[date, int] | None:
    """The day whose target is next, and how many of the two times to publish it have come."""
    if not (timely := next_timely(tariff, now)):
        return None
    day, deadline = timely
    return day, sum(deadline - now <= ahead for ahead in (WITH_WEATHER, WITHOUT_WEATHER))


def publish_targets(ctx: Context, groups: pl.DataFrame, weather: pl.DataFrame) -> None:
    """`groups` and `weather` are those of a forecast that was just made."""
    forecast_for = set(weather.filter(~pl.col("assumed"))["date"])
    by_cycle = groups.drop_nulls("by_cycle").select("group", "gas_day", dth="by_cycle")
    with ctx.db.write() as session:
        hold_revision(session)  # so that nobody's own target can slip in unseen
        now, live = ctx.now(), live_from(session)
        everyone = [row for row in visible_groups(session, SYSTEM) if not row["external"]]
        new: list[dict[str, Any]] = []
        notices: list[NewNotice] = []
        for tariff in tariffs_in_use(ctx, session):
            names = [g["group"] for g in everyone if g["tariff"] == tariff.id]
            own = by_cycle.filter(pl.col("group").is_in(names), pl.col("gas_day") >= live)
            notices += _missed(session, tariff, own, now)
            day, times = stage(tariff, now) or (None, 0)
            if day is None or times < (1 if day in forecast_for else 2):
                continue
            # One that a person withdrew is not published again either.
            ever = history(session, "targets", gas_day=day)
            rows = own.filter(gas_day=day).join(ever, on="group", how="anti").to_dicts()
            new += rows
            if target_counts(tariff, day):
                held = rows_on(session, "groups", day)
                notices += [_published(row, held[row["group"]]["supplier"]) for row in rows]
        if new:
            batch = record(session, {"targets": new}, Stamp(SYSTEM.name, now, _REASON))
            audit(session, SYSTEM, now, "targets.publish", f"batch {batch}", groups=len(new))
        post(session, notices, now)


def target_counts(tariff: Tariff, day: date) -> bool:
    """Whether the tariff's daily rules hold a group to its target."""
    terms = tariff.on(day)
    return terms is not None and terms.daily_usage == "target"


def _published(row: dict[str, Any], party: str) -> NewNotice:
    group, day, gas = row["group"], row["gas_day"], units.grouped(row["dth"], units.DTH)
    return NewNotice(
        supplier(party),
        key=f"target {group} {day}",
        topic="target",
        subject=f"Group {group}: the target for gas day {day} is {gas} Dth",
        body=f"For gas day {day}, the meters of group {group} that are read by cycle count as "
        f"using {gas} Dth in every daily rule. Add the meters that are read daily, and retention.",
    )


def _missed(
    session: Session, tariff: Tariff, wanted: pl.DataFrame, now: datetime
) -> Iterator[NewNotice]:
    for (day,), rows in wanted.group_by("gas_day"):
        deadline = first_deadline(tariff, day)
        if not (deadline and deadline < now and target_counts(tariff, day)):
            continue
        published = {row["group"] for row in matching(session, "targets", gas_day=day)}
        if lacking := sorted(set(rows["group"]) - published):
            yield NewNotice(
                staff(),
                key=f"no target {tariff.id} {day}",
                topic="target",
                subject=f"No target was published for gas day {day}",
                body=f"The first deadline for gas day {day} has passed with no target for "
                f"{listing(lacking)}. Their statements will be held until one is entered.",
            )
