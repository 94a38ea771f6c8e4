"""Gas control's board: every group's nomination against its expected use, those at risk first."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, get_args

from sqlmodel import col, select

from balancing import units
from balancing.gasday import DAY
from balancing.services.core.access import STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, Percent
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.positions.board_inputs import BoardInputs, board_inputs
from balancing.services.positions.forecast_inputs import forecast_days, next_timely
from balancing.services.positions.forecasts import Use
from balancing.services.positions.targets import target_counts
from balancing.store.facts import load_table
from balancing.store.tables.enrollment import DefaultRecord
from balancing.tariff.balancing import Tariff

LEANING = 10 * 10**units.PERCENT  # only marks a row for a look; no charge depends on it
_FURTHEST = 3 * DAY  # the next timely day, on a tariff whose gas day starts sooner than another's
Risk = Literal["not_nominated", "short", "long", "defaulted", "unknown", "even", "idle"]
_WORST_FIRST: tuple[Risk, ...] = get_args(Risk)


@dataclass(frozen=True)
class BoardDay:
    gas_day: date
    nominated_dth: Dth | None
    cut_dth: Dth | None  # the part of it that the pipeline did not confirm
    expected_dth: Dth | None  # none until it is worked out, or if some meter has no history
    margin_dth: Dth | None  # scheduled, less retention and expected use; long is positive
    margin_pct: Percent | None
    risk: Risk
    ofo: str | None = None  # the tightest order that forbids the way that the group leans
    ofo_tolerance_pct: Percent | None = None
    outside_ofo: bool = False


@dataclass(frozen=True)
class BoardRow:
    group: str
    supplier: str
    tariff: str
    meters: int | None
    today: BoardDay  # the gas day now flowing, which early in the morning bears yesterday's date
    tomorrow: BoardDay  # the gas day after it
    next_timely: BoardDay  # the day whose first deadline is next, which may be `tomorrow`

    @property
    def has_later_day(self) -> bool:
        return self.next_timely.gas_day > self.tomorrow.gas_day


def board(ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE) -> Page[BoardRow]:
    require(caller, *STAFF)
    with ctx.db.read() as session:
        if not (week := forecast_days(ctx, session)):
            return page_of([], paging)
        first_day, last_day = week[0], week[0] + _FURTHEST
        inputs = board_inputs(ctx, session, caller, first_day, last_day)
        published = load_table(session, "targets", first_day=first_day, last_day=last_day)
        in_default = select(DefaultRecord).where(DefaultRecord.status == "in_default")
        defaults = {d.group: d for d in session.exec(in_default.order_by(col(DefaultRecord.id)))}
    targets = {(g, day): dth for g, day, dth in published.select("group", "gas_day", "dth").rows()}
    rows, shown = [], {name: _shown(ctx.book.tariffs[name], ctx.now()) for name in inputs.tariffs}
    for group in inputs.groups:
        name, tariff = group["group"], ctx.book.tariffs[group["tariff"]]
        days = [
            _day(
                inputs,
                name,
                day,
                targets.get((name, day)) if target_counts(tariff, day) else None,
                defaults.get(name),
            )
            for day in shown[tariff.id]
        ]
        use = inputs.expected.of(name, days[0].gas_day)
        rows.append(
            BoardRow(name, group["supplier"], tariff.id, use.meters if use else None, *days)
        )
    return page_of(sorted(rows, key=_urgency), paging)


def _shown(tariff: Tariff, now: datetime) -> tuple[date, date, date]:
    today, timely = tariff.clock.gas_day(now), next_timely(tariff, now)
    return today, today + DAY, timely[0] if timely else today + DAY


def _day(
    inputs: BoardInputs, group: str, day: date, target: int | None, default: DefaultRecord | None
) -> BoardDay:
    use, supply = inputs.expected.of(group, day), inputs.supply.get((group, day))
    expected = use.therms if use and not use.unknown_meters else None
    nominated, cut = (supply.nominated, supply.cut) if supply else (None, None)
    if _is_defaulted(default, day, use):
        return BoardDay(day, nominated, cut, expected, None, None, "defaulted")
    if supply is None:
        without: Risk = "idle" if use and not use.meters else "not_nominated"
        return BoardDay(day, None, None, expected, None, None, without)
    if use is None or expected is None:
        return BoardDay(day, nominated, cut, None, None, None, "unknown")
    if target is not None and use.by_cycle is not None:  # as settlement will judge the day
        expected += target - use.by_cycle
    margin = supply.left - expected
    side: Risk = "short" if margin < 0 else "long"
    ofos = [ofo for ofo in inputs.ofos.get((group, day), ()) if ofo.forbids(side)]
    ofo = min(ofos, key=lambda one: one.tolerance_pct, default=None)
    leaning = abs(margin) * units.WHOLE > expected * (ofo.tolerance_pct if ofo else LEANING)
    decimals = 1 if ofo else 0  # against a tolerance, tenths matter
    return BoardDay(
        *(day, nominated, cut, expected, margin),
        margin_pct=units.as_percent(margin, expected, decimals) if expected else None,
        risk=side if leaning else "even",
        ofo=ofo.order if ofo else None,
        ofo_tolerance_pct=ofo.tolerance_pct if ofo else None,
        outside_ofo=leaning and ofo is not None,
    )


def _is_defaulted(default: DefaultRecord | None, day: date, use: Use | None) -> bool:
    """From the third failure day, until the group has meters again."""
    if default is None or day < default.third_day:
        return False
    return day < default.first_day or use is None or not use.meters


def _urgency(row: BoardRow) -> tuple[bool, int, int, int, str]:
    days = [row.today, row.tomorrow]
    if row.next_timely.nominated_dth is not None:  # a day later than those is not yet overdue
        days.append(row.next_timely)
    ranks = [_WORST_FIRST.index(day.risk) for day in days]
    within = not any(day.outside_ofo for day in days)
    return within, min(ranks), ranks[0], row.today.margin_dth or 0, row.group
