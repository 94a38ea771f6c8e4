"""When an order may start, and how one takes over from another with no gap and no surprise."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from datetime import date, datetime, timedelta
from typing import Any

import polars as pl

from balancing.errors import Refused
from balancing.facts import TABLES
from balancing.gasday import DAY, FOREVER, Month
from balancing.rules.orders.coverage import bound_days, enforceable_from, forbidden_sides
from balancing.tariff.balancing import BalancingTerms, Tariff
from balancing.tariff.book import TariffBook
from balancing.words import long_moment

# A form that says "now" to the minute is a little old when it arrives.
JUST_NOW = timedelta(minutes=1)
_INSTANT = timedelta(microseconds=1)
_LONGEST_DAY_HOURS = 25


@dataclass(frozen=True)
class Order:
    """A row of the `orders` facts."""

    order: str
    kind: str
    tariff: str
    group: str | None
    meter: str | None
    direction: str | None
    tolerance_pct: int | None
    limit_therms: int | None
    per: str | None
    stage: str | None
    notified_at: datetime
    starts_at: datetime
    ends_at: datetime | None

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Order":
        return cls(**{field.name: row[field.name] for field in fields(cls)})

    @property
    def is_ofo(self) -> bool:
        return self.kind != "curtailment"

    @property
    def limit_a_day(self) -> int:
        """A curtailment's, for comparing hourly limits with daily ones."""
        return (self.limit_therms or 0) * (24 if self.per == "hour" else 1)

    @property
    def sides(self) -> set[str]:
        return forbidden_sides(self.direction)

    @property
    def terms(self) -> tuple[object, ...]:
        """What it asks, of whomever and whenever."""
        limits = (self.direction, self.tolerance_pct, self.limit_therms, self.per)
        return (self.kind, *limits, self.stage)

    def opposes(self, other: "Order") -> bool:
        return {self.direction, other.direction} == {"short", "long"}

    def runs_past(self, moment: datetime) -> bool:
        return self.ends_at is None or self.ends_at > moment

    def binds_from(self, book: TariffBook) -> datetime:
        since = enforceable_from(
            book.tariffs[self.tariff], self.kind, self.notified_at, self.starts_at
        )
        return since or self.starts_at

    def cut(self, moment: datetime) -> "Order":
        """Ended by that moment. One that had not started is left with no length."""
        ends_at = max(self.starts_at, moment) if self.runs_past(moment) else self.ends_at
        return replace(self, ends_at=ends_at)

    def frame(self) -> pl.DataFrame:
        return frame_of([self])


def frame_of(orders: Iterable[Order]) -> pl.DataFrame:
    return pl.DataFrame([vars(order) for order in orders], schema=TABLES["orders"].schema)


def whole_second(now: datetime) -> datetime:
    """Rounded up, so that a recorded notice is never earlier than the real one."""
    return (now + timedelta(seconds=1) - _INSTANT).replace(microsecond=0)


def terms_at(tariff: Tariff, moment: datetime) -> BalancingTerms:
    day = tariff.clock.gas_day(moment)
    if terms := tariff.on(day):
        return terms
    raise Refused("no_terms", f"Tariff {tariff.id} has no terms in force on {day}.")


def earliest_start(tariff: Tariff, kind: str, now: datetime) -> datetime:
    notice = terms_at(tariff, now).notice
    return now + notice.period(kind) if notice.short_notice == "refuse" else now


def lawful_start(tariff: Tariff, kind: str, now: datetime, wanted: datetime | None) -> datetime:
    """`wanted`, or the earliest start if there is none. Raises Refused with `earliest_start`."""
    earliest = earliest_start(tariff, kind, now)
    start = not_backdated(tariff, now, wanted or earliest, earliest)
    if start < earliest:
        minutes = terms_at(tariff, now).notice.minutes(kind)
        raise Refused(
            "short_notice",
            f"Tariff {tariff.id} needs {minutes} minutes' notice ({minutes.status}: "
            f"{minutes.source}). The earliest lawful start is {shown(tariff, earliest)}.",
            earliest_start=iso(earliest),
        )
    terms_at(tariff, start)
    return start


def not_backdated(
    tariff: Tariff, now: datetime, wanted: datetime, earliest: datetime | None = None
) -> datetime:
    if wanted <= now - JUST_NOW:
        raise Refused(
            "backdated",
            f"{shown(tariff, wanted)} is past, and nothing can be backdated. "
            f"The earliest lawful time is {shown(tariff, earliest or now)}.",
            earliest_start=iso(earliest or now),
        )
    return max(now, wanted)


def bound_range(order: Order, book: TariffBook) -> tuple[date, date] | None:
    """The first and last gas day that an OFO binds, if it binds any."""
    if not order.is_ofo:
        return None
    clock = book.tariffs[order.tariff].clock
    day = clock.gas_day(order.binds_from(book))
    first = bound_days(order.frame(), book, day, day + DAY).select(pl.min("gas_day")).item()
    last = clock.gas_day(order.ends_at - _INSTANT) if order.ends_at else FOREVER
    return (first, last) if first else None


def refuse_opposite(order: Order, others: Iterable[Order], book: TariffBook) -> None:
    """Two one-sided orders cannot point opposite ways on one gas day. One order can say `both`."""
    mine = bound_range(order, book)
    for other in others if mine else ():
        meets = None in (order.group, other.group) or order.group == other.group
        opposed = other.tariff == order.tariff and other.opposes(order)
        theirs = bound_range(other, book) if meets and opposed else None
        if mine and theirs and (day := max(mine[0], theirs[0])) <= min(mine[1], theirs[1]):
            raise Refused(
                "opposite_order",
                f"Order {other.order} forbids being {other.direction} on gas day {day}, so no "
                f"order can forbid being {order.direction} on that day too. To limit both "
                "sides, change that order to a two-sided one.",
                order=other.order,
                gas_day=str(day),
            )


def run_together(one: Order, other: Order, book: TariffBook) -> bool:
    """Whether two OFOs share a gas day, or two curtailments a moment."""
    if one.is_ofo != other.is_ofo or one.tariff != other.tariff:
        return False
    if one.is_ofo:
        mine, theirs = bound_range(one, book), bound_range(other, book)
        return bool(mine and theirs and max(mine[0], theirs[0]) <= min(mine[1], theirs[1]))
    since = max(one.binds_from(book), other.binds_from(book))
    return one.runs_past(since) and other.runs_past(since)


def eases(old: Order, new: Order, terms: BalancingTerms) -> bool:
    """Whether whoever kept to `old` is sure to keep to `new`, and a breach costs no more."""
    if not old.is_ofo:
        before, after = old.limit_therms or 0, new.limit_therms or 0
        if old.per == "hour" and new.per == "day":
            return after >= before * _LONGEST_DAY_HOURS
        return after >= before and (old.per == new.per or before == 0)
    was, will = (
        [terms.ofo.penalty(order.kind, order.stage, side) for side in sorted(new.sides)]
        for order in (old, new)
    )
    return (
        new.sides <= old.sides
        and (new.tolerance_pct or 0) >= (old.tolerance_pct or 0)
        and all(
            before and after and after.costs_no_more_than(before)
            for before, after in zip(was, will, strict=True)
        )
    )


def tightened(old: Order, new: Order, book: TariffBook) -> Order:
    """`old`, ended so that it holds until `new` binds.

    Only whole hours and reads count against a curtailment, so the old limit stays beneath the new
    one to the end of that gas day. Otherwise the hour or read of the change would have no limit.
    """
    clock, changeover = book.tariffs[old.tariff].clock, new.binds_from(book)
    if old.is_ofo or changeover <= old.binds_from(book):
        return old.cut(changeover)
    return old.cut(clock.end(clock.gas_day(changeover - _INSTANT)))


def eased(tighter: list[Order], new: Order, changeover: datetime, book: TariffBook) -> Order:
    """`new`, resting on the notice that was given for the orders that it eases.

    As in `tightened`, the looser limit spans the gas day of the change. It reaches back only over
    time that was under a tighter one, which still rules there.
    """
    clock = book.tariffs[new.tariff].clock
    since = min(order.binds_from(book) for order in tighter)
    day_start = clock.start(clock.gas_day(changeover))
    return replace(
        new,
        notified_at=min(order.notified_at for order in tighter),
        starts_at=changeover if new.is_ofo else max(since, day_start),
    )


def extends_in_time(old: Order, longer: Order, now: datetime, book: TariffBook) -> bool:
    """Whether all the added time would also be bound by a new order, notified now."""
    if old.ends_at is None:
        return True
    added = replace(longer, notified_at=now, starts_at=old.ends_at)
    if added.binds_from(book) <= old.ends_at:
        return True
    if not old.is_ofo:
        return False
    had, has, fresh = (bound_range(order, book) for order in (old, longer, added))
    if has is None or has == had:
        return True
    return fresh is not None and fresh[0] <= (had[1] + DAY if had else has[0])


def latest_month(order: Order, now: datetime, book: TariffBook) -> Month:
    """The month of the order's latest day so far, or of its first if it is still to come."""
    until = min(now, order.ends_at - _INSTANT) if order.ends_at else now
    return Month.of(book.tariffs[order.tariff].clock.gas_day(max(until, order.binds_from(book))))


def shown(tariff: Tariff, moment: datetime) -> str:
    return long_moment(tariff.clock.local(moment))


def stamped(tariff: Tariff, moment: datetime) -> str:
    """For a workbook, where it must sort."""
    return f"{tariff.clock.local(moment):%Y-%m-%d %H:%M:%S %Z}"


def iso(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")
