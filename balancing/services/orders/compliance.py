"""Usage against an order's limits, as far as it is known."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from sqlmodel import Session

from balancing.errors import Refused
from balancing.facts import Facts
from balancing.gasday import DAY, FOREVER, Month
from balancing.rules.bills.curtailment import curtailed
from balancing.rules.core import spans
from balancing.rules.orders.coverage import enforceable
from balancing.rules.orders.timing import Order, bound_range, latest_month
from balancing.rules.usage.daily import Usage
from balancing.services.core import access
from balancing.services.core.access import STAFF, SUPPLIER, Caller, require, visible_groups
from balancing.services.core.cache import DependsOn, cached, whose
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents, Dth, Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, frame_page
from balancing.services.orders.audience import curtailed_meters, serving
from balancing.services.orders.records import visible_order
from balancing.services.settlement.group_drafts import group_draft
from balancing.services.settlement.group_status import (
    STATUS_TABLES,
    cached_status,
    closed_through,
)
from balancing.store.usage import with_usage


@dataclass(frozen=True)
class MeterUse:
    """Only measured gas counts (rule 21). With none yet, the figures are empty."""

    meter: str
    customer: str
    used_therms: Therms | None
    allowed_therms: Therms | None
    over_therms: Therms | None  # an hour under the limit does not offset one over it
    through: date | None


@dataclass(frozen=True)
class GroupDay:
    """What is not known yet is empty."""

    group: str
    gas_day: date
    nominated_dth: Dth | None
    delivered_dth: Dth | None
    usage_dth: Dth | None
    usage_imbalance_dth: Dth | None
    estimated: bool | None
    charged_dth: Dth | None  # beyond the tolerance, under this order
    amount: Cents | None


def meter_use(
    ctx: Context, caller: Caller, order: str, paging: Paging = FIRST_PAGE
) -> Page[MeterUse]:
    """A curtailment's meters, those most over it first."""
    with ctx.db.read() as session:
        found, now = visible_order(session, ctx.book, caller, order), ctx.now()
        if found.is_ofo:
            raise Refused("not_a_curtailment", f"Order {order} is an OFO; see its groups.")
        last_day = ctx.book.tariffs[found.tariff].clock.gas_day(min(now, found.ends_at or now))
        through = closed_through(session, ctx.book, now)
        rows = cached(
            ctx,
            session,
            ("meter use", order, whose(caller)),
            DependsOn((*STATUS_TABLES, "reads", "intervals"), through, (found, last_day)),
            lambda: _use(ctx, session, caller, found, last_day),
        )
    return frame_page(MeterUse, rows, paging)


def _use(ctx: Context, session: Session, caller: Caller, order: Order, until: date) -> pl.DataFrame:
    clock = ctx.book.tariffs[order.tariff].clock
    first_day = clock.gas_day(order.starts_at)
    last_day = max(first_day, until)
    meters = curtailed_meters(session, ctx.book, order, ctx.now())
    shown, own = serving(meters, ctx.book, order), _own_days(ctx, session, caller)
    if own is not None:
        own = spans.clipped(own, first_day, last_day)
        shown = shown.join(own, on="meter", suffix="_own").filter(
            (pl.col("first_day") <= pl.col("last_day_own")).fill_null(True),
            (pl.col("last_day") >= pl.col("first_day_own")).fill_null(True),
        )
    shown = shown.sort("effective").unique("meter", keep="first").select("meter", "customer")
    meters = meters.join(shown, on="meter", how="semi")
    facts = with_usage(
        session,
        Facts.of({"meters": meters}),
        meters=set(meters["meter"]),
        first_day=first_day,
        last_day=last_day,
    )
    usage = Usage.of(facts, ctx.book)
    covers = usage.meter_index.meters.select(
        "m", "service_from", "service_to", since=first_day
    ).join(enforceable(order.frame(), ctx.book), how="cross")
    seen = curtailed(covers, usage, clock, last_day)
    counted = seen.counted.drop_nulls("used").join(seen.unverifiable, on="m", how="anti")
    if own is not None:
        counted = counted.join(usage.meter_index.numbered(own), on="m").filter(
            pl.col("since") >= pl.col("first_day"), pl.col("gas_day") <= pl.col("last_day")
        )
    totals = counted.group_by("m").agg(
        used_therms=pl.sum("used"),
        allowed_therms=pl.sum("allowed"),
        over_therms=(pl.col("used") - pl.col("allowed")).clip(lower_bound=0).sum(),
        through=pl.max("gas_day"),
    )
    rows = (
        usage.meter_index.numbered(shown)
        .with_columns(shown["meter"])
        .join(totals, on="m", how="left")
    )
    return rows.sort("over_therms", "meter", descending=[True, False], nulls_last=True)


def _own_days(ctx: Context, session: Session, caller: Caller) -> pl.DataFrame | None:
    """meter, first_day, last_day: what a supplier or a customer may see."""
    own = (access.meter_days if caller.customer else access.group_days)(session, caller).spans
    if own is None:
        return None
    schema = {"name": pl.String, "since": pl.Date, "until": pl.Date}
    days = pl.DataFrame(list(own), schema, orient="row")
    if caller.customer:
        return days.select(meter="name", first_day="since", last_day="until")
    enrolled = cached_status(ctx, session, set(days["name"])).rule.enrollments
    enrolled = enrolled.join(days, left_on="group", right_on="name")
    return spans.clipped(enrolled, pl.col("since"), pl.col("until")).select(
        "meter", "first_day", "last_day"
    )


def group_days(
    ctx: Context,
    caller: Caller,
    order: str,
    paging: Paging = FIRST_PAGE,
    *,
    month: Month | None = None,
) -> Page[GroupDay]:
    """An OFO's bound days so far in one month, its latest by default. The latest day is first."""
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        found = visible_order(session, ctx.book, caller, order)
        own = access.group_days(session, caller).in_frame(pl.col("group"), pl.col("gas_day"))
        groups = [
            row["group"]
            for row in visible_groups(session, caller)
            if row["tariff"] == found.tariff and found.group in (None, row["group"])
        ]
    if not found.is_ofo:
        raise Refused("not_an_ofo", f"Order {order} is a curtailment; see its meters.")
    month = month or latest_month(found, ctx.now(), ctx.book)
    today = ctx.book.tariffs[found.tariff].clock.gas_day(ctx.now())
    first, last = bound_range(found, ctx.book) or (FOREVER, FOREVER)
    first, last = max(first, month.first_day), min(last, month.last_day, today)
    if first > last or not groups:
        return Page([], 0, paging.limit, paging.offset)
    # Today's deliveries are not in yet, which would hold the earlier days' charges too.
    latest, priced_to = group_draft(ctx, groups, month, last), min(last, today - DAY)
    priced = group_draft(ctx, groups, month, priced_to) if first <= priced_to < last else latest
    lines = priced.statements.filter(code="ofo_noncompliance", reference=order)
    is_priced = pl.col("group").is_in(priced.balances["group"].implode()) & (
        pl.col("gas_day") <= priced_to
    )
    rows = (
        latest.positions.filter(pl.col("gas_day") >= first, own)
        .join(
            lines.select("group", "quantity", "amount", gas_day="to_day"),
            on=["group", "gas_day"],
            how="left",
        )
        .select(
            *("group", "gas_day", "nominated", "delivered", "usage", "usage_imbalance"),
            pl.col("estimated") > 0,
            pl.when(is_priced).then(pl.col("quantity", "amount").fill_null(0)),
        )
        .sort("gas_day", "amount", "group", descending=[True, True, False], nulls_last=True)
    )
    shown = [GroupDay(*row) for row in rows.slice(paging.offset, paging.limit).rows()]
    return Page(shown, rows.height, paging.limit, paging.offset)
