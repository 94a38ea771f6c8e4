"""Warning a supplier that is outside an OFO's band, while it can still nominate."""

from dataclasses import dataclass

from balancing import units
from balancing.rules.nominations.cycles import Window
from balancing.rules.orders.timing import shown
from balancing.services.admin.go_live import live_from
from balancing.services.core.access import STAFF, SUPPLIER, SYSTEM, Caller, require, visible_groups
from balancing.services.core.context import Context
from balancing.services.nominations.day_ranges import day_range
from balancing.services.notices import posting
from balancing.services.positions.day_outlook import DayOutlook
from balancing.services.positions.forecast_inputs import forecast_days, next_timely
from balancing.services.positions.outlook import bound_groups, flowing, priced_groups
from balancing.store.facts import row_on
from balancing.words import cycle_name, dth, listing


@dataclass(frozen=True)
class OutsideBand:
    group: str
    tariff: str
    open_cycle: Window
    day: DayOutlook


def outside_bands(ctx: Context, caller: Caller) -> list[OutsideBand]:
    """Up to the day whose first deadline is next. Later days have time yet, and weather to come."""
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        if not (week := forecast_days(ctx, session)):
            return []
        groups = visible_groups(session, caller)
        tariffs = {row["group"]: row["tariff"] for row in groups if not row["external"]}
        bound = bound_groups(session, ctx.book, tariffs, *week)
    windows, figures = {}, {}
    for group, under_order in sorted(bound.group_by("group").agg("gas_day").rows()):
        timely = next_timely(ctx.book.tariffs[tariffs[group]], ctx.now())
        days = day_range(ctx, caller, group, week[0], timely[0] if timely else week[1]).days
        windows[group] = {day.gas_day: day.open_cycle for day in days if day.open_cycle}
        figures[group] = {
            day.gas_day: flowing(day)
            for day in days
            if day.open_cycle and day.gas_day in under_order
        }
    return [
        OutsideBand(group, tariffs[group], windows[group][day.gas_day], day)
        for group, outlook in priced_groups(ctx, caller, figures).items()
        for day in outlook
        if day.outside or (day.dth is None and day.least_dth)
    ]


def warn_outside_bands(ctx: Context) -> int:
    """One notice for each group, day and cycle. Gives how many are new."""
    if not (found := outside_bands(ctx, SYSTEM)):
        return 0
    with ctx.db.write() as session:
        live = live_from(session)
        notices = [
            _notice(ctx, one, row["supplier"])
            for one in found
            if one.day.gas_day >= live
            if (row := row_on(session, "groups", one.group, one.day.gas_day))
        ]
        return posting.post(session, notices, ctx.now())


def _notice(ctx: Context, one: OutsideBand, supplier: str) -> posting.NewNotice:
    day, window = one.day, one.open_cycle
    lines = [
        f"Group {one.group} is expected to use {dth(day.expected_dth or 0)} on gas day "
        f"{day.gas_day}, and has "
        + ("no nomination." if day.dth is None else f"{dth(day.dth)} scheduled."),
        f"To keep to {listing(day.orders)}, it needs {day.band}.",
    ]
    if day.penalty and day.penalty > 0:
        lines.append(f"As it stands, the penalty would be about {units.dollars(day.penalty)}.")
    closes = shown(ctx.book.tariffs[one.tariff], window.closes_at)
    lines.append(f"The {cycle_name(window.cycle)} cycle is open until {closes}.")
    state = day.outside or "not nominated"
    return posting.NewNotice(
        posting.supplier(supplier),
        key=f"ofo band {one.group} {day.gas_day} {window.cycle} {state}",
        topic="ofo_band",
        subject=f"Group {one.group} is outside the OFO's band for gas day {day.gas_day}",
        body="\n".join(lines),
        reference=one.group,
    )
