"""Supply against demand over the week, for the system and for each delivery point.

The system is all the groups. Meters belong to no point, so a group's expected use is shared among
its points as its nomination is.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from typing import Literal, NamedTuple

from balancing import units
from balancing.gasday import DAY, days
from balancing.rules.orders.timing import earliest_start
from balancing.services.admin.go_live import live_from
from balancing.services.core.access import STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, Percent
from balancing.services.positions.board_inputs import BoardInputs, Supply, board_inputs
from balancing.services.positions.forecast_inputs import (
    DAYS_AHEAD,
    first_deadline,
    forecast_days,
    next_timely,
)
from balancing.services.positions.forecast_settings import get_settings
from balancing.services.positions.forecasts import known_gas
from balancing.tariff.balancing import Tariff

CARRIED_FOR = 7 * DAY  # an older nomination says nothing of the days to come
Side = Literal["short", "long"]


@dataclass(frozen=True)
class BalanceDay:
    """Of the groups whose supply and expected use are both known; none if there are none."""

    gas_day: date
    demand_dth: Dth | None
    supply_dth: Dth | None  # after pipeline cuts and retention
    assumed_dth: Dth | None  # the part of it from groups that have yet to nominate
    gap_dth: Dth | None  # long is positive
    gap_pct: Percent | None
    beyond_band: Side | None
    groups_assumed: int  # their first deadline is ahead, so their latest nomination stands in
    groups_left_out: int  # their supply or their use is unknown
    unknown_meters: int  # in the other groups; they have no read to go by, and are left out too


@dataclass(frozen=True)
class PointBalance:
    point: str
    days: list[BalanceDay]


@dataclass(frozen=True)
class OrderDraft:
    """The terms of an OFO for a person to consider. Nothing is declared."""

    tariff: str
    direction: Side
    tolerance_pct: Percent
    starts_at: datetime | None  # none for as soon as the notice allows
    ends_at: datetime


@dataclass(frozen=True)
class Gap:
    """Days running on which the system is beyond the band, on one side."""

    side: Side
    first_day: date
    last_day: date
    worst: BalanceDay
    orders: list[str]  # the OFOs that already answer it
    drafts: list[OrderDraft]  # for each tariff that leans that way and still needs one


@dataclass(frozen=True)
class SystemBalance:
    gap_band_pct: Percent
    next_timely_days: list[date]  # one, unless the tariffs' first deadlines differ
    days: list[BalanceDay]
    points: list[PointBalance]
    gaps: list[Gap]


class _Share(NamedTuple):
    """One group's gas at one point on one day."""

    group: str
    point: str | None  # none if it has nominated at no point lately
    demand: int | None
    supply: int | None
    assumed: bool
    unknown_meters: int


def system_balance(ctx: Context, caller: Caller) -> SystemBalance:
    require(caller, *STAFF)
    now, band = ctx.now(), get_settings(ctx, caller).gap_band_pct
    with ctx.db.read() as session:
        if not (week := forecast_days(ctx, session)):
            return SystemBalance(band, [], [], [], [])
        inputs = board_inputs(ctx, session, caller, *week, earlier=CARRIED_FOR)
        live = live_from(session)
    tariff_of = {group["group"]: group["tariff"] for group in inputs.groups}
    tariffs = [ctx.book.tariffs[name] for name in inputs.tariffs]
    shares: dict[date, list[_Share]] = {}
    for day in days(*week):
        is_open = {t.id: now <= (first_deadline(t, day) or now) for t in tariffs}
        shares[day] = [
            share
            for group, tariff in tariff_of.items()
            for share in _shares(inputs, group, day, is_open[tariff], day >= live)
        ]
    at_points: dict[str, dict[date, list[_Share]]] = defaultdict(lambda: defaultdict(list))
    for day, own in shares.items():
        for share in own:
            if share.point is not None:
                at_points[share.point][day].append(share)
    system = [_total(day, own, band) for day, own in shares.items()]
    return SystemBalance(
        gap_band_pct=band,
        next_timely_days=sorted({found[0] for t in tariffs if (found := next_timely(t, now))}),
        days=system,
        points=[
            PointBalance(point, [_total(day, at_points[point][day], band) for day in shares])
            for point in sorted(at_points)
        ],
        gaps=[
            _gap(side, list(run), tariffs, inputs, shares, band, now)
            for side, run in groupby(system, lambda day: day.beyond_band)
            if side
        ],
    )


def _shares(
    inputs: BoardInputs, group: str, day: date, is_open: bool, is_live: bool
) -> Iterator[_Share]:
    use, own = inputs.expected.of(group, day), inputs.supply.get((group, day))
    if use and not use.meters and not own:
        return
    earlier = (inputs.supply.get((group, day - back * DAY)) for back in range(2 * DAYS_AHEAD))
    latest: Supply | None = own or next(filter(None, earlier), None)
    demand, assumed = known_gas(use), own is None and is_open
    unknown = use.unknown_meters if use else 0
    if latest and (own or assumed):
        supply: int | None = latest.left
    else:  # before Citygate was live, a missing nomination may only be a missing file
        supply = 0 if is_live and not is_open else None
    if latest is None:
        yield _Share(group, None, demand, supply, False, unknown)
        return
    asked = {point: dth for point, (dth, _) in latest.by_point.items()}
    scheduled = {point: dth - cut for point, (dth, cut) in latest.by_point.items()}
    demands, supplies = _shared(demand, asked), _shared(supply, scheduled)
    for point in asked:
        yield _Share(group, point, demands[point], supplies[point], assumed, unknown)


def _shared(gas: int | None, like: dict[str, int]) -> dict[str, int | None]:
    """In proportion, or evenly if all are zero. The parts add up."""
    if gas is None:
        return dict.fromkeys(like)
    weights = like if any(like.values()) else dict.fromkeys(like, 1)
    parts = {point: gas * weight // sum(weights.values()) for point, weight in weights.items()}
    parts[max(weights, key=weights.__getitem__)] += gas - sum(parts.values())
    return dict(parts)


def _total(day: date, shares: list[_Share], band: int) -> BalanceDay:
    known = [one for one in shares if one.demand is not None and one.supply is not None]
    left_out = len({one.group for one in shares} - {one.group for one in known})
    if not known:
        return BalanceDay(day, None, None, None, None, None, None, 0, left_out, 0)
    demand, supply = sum(one.demand or 0 for one in known), sum(one.supply or 0 for one in known)
    assumed, gap = [one for one in known if one.assumed], supply - demand
    side: Side = "short" if gap < 0 else "long"
    return BalanceDay(
        gas_day=day,
        demand_dth=demand,
        supply_dth=supply,
        assumed_dth=sum(one.supply or 0 for one in assumed),
        gap_dth=gap,
        gap_pct=units.as_percent(gap, demand) if demand else None,
        beyond_band=side if abs(gap) * units.WHOLE > demand * band else None,
        groups_assumed=len({one.group for one in assumed}),
        groups_left_out=left_out,
        unknown_meters=sum({one.group: one.unknown_meters for one in known}.values()),
    )


def _gap(
    side: Side,
    run: list[BalanceDay],
    tariffs: list[Tariff],
    inputs: BoardInputs,
    shares: dict[date, list[_Share]],
    band: int,
    now: datetime,
) -> Gap:
    orders: set[str] = set()
    drafts = []
    for tariff in tariffs:
        groups = {group["group"] for group in inputs.groups if group["tariff"] == tariff.id}
        needing = []
        for day in (one.gas_day for one in run):
            own = [one for one in shares[day] if one.group in groups]
            bound = {
                one.group: [
                    o.order for o in inputs.ofos.get((one.group, day), ()) if o.forbids(side)
                ]
                for one in own
            }
            orders.update(*bound.values())
            free = [one for one in own if not bound[one.group]]
            if _total(day, free, band).beyond_band == side and _can_bind(tariff, day, now):
                needing.append(day)
        if needing:
            start = tariff.clock.start(needing[0])
            lawful = start if start > earliest_start(tariff, "ofo", now) else None
            drafts.append(OrderDraft(tariff.id, side, band, lawful, tariff.clock.end(needing[-1])))
    worst = max(run, key=lambda day: abs(day.gap_dth or 0))
    return Gap(side, run[0].gas_day, run[-1].gas_day, worst, sorted(orders), drafts)


def _can_bind(tariff: Tariff, day: date, now: datetime) -> bool:
    """Rule 11: the notice must have run by the day's last nomination deadline."""
    terms, today = tariff.on(day), tariff.on(tariff.clock.gas_day(now))
    if not (terms and today):
        return False
    return now + today.notice.period("ofo") <= terms.nominations.last_deadline(tariff.clock, day)
