"""Usage against an order's limits, as far as it is known."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from sqlmodel import Session

from balancing.errors import Refused
from balancing.gasday import DAY, Month
from balancing.rules.core import spans
from balancing.rules.orders.coverage import bound_days, for_groups
from balancing.rules.orders.timing import Order, frame_of, latest_month
from balancing.services.core import access
from balancing.services.core.access import STAFF, SUPPLIER, Caller, require, visible_groups
from balancing.services.core.cache import DependsOn, cached, whose
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents, Dth, Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, frame_page, page_of
from balancing.services.orders.audience import cached_curtailed_meters
from balancing.services.orders.measuring import Measured, by_meter, days_so_far
from balancing.services.orders.records import visible_rows
from balancing.services.settlement.group_drafts import Drafter, group_draft
from balancing.services.settlement.group_status import (
    STATUS_TABLES,
    cached_status,
    closed_through,
)
from balancing.tariff.book import TariffBook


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
        rows, now = curtailment_rows(session, ctx.book, caller, order), ctx.now()
        through = closed_through(session, ctx.book, now)
        use = cached(
            ctx,
            session,
            ("meter use", order, whose(caller)),
            DependsOn(
                (*STATUS_TABLES, "reads", "intervals"),
                through,
                (*rows, days_so_far(ctx.book, rows, now)),
            ),
            lambda: _use(ctx, session, caller, rows),
        )
    return frame_page(MeterUse, use, paging)


def curtailment_rows(session: Session, book: TariffBook, caller: Caller, order: str) -> list[Order]:
    rows = visible_rows(session, book, caller, order)[1]
    if rows[0].is_ofo:
        raise Refused("not_a_curtailment", f"Order {order} is an OFO; see its groups.")
    return rows


def _use(ctx: Context, session: Session, caller: Caller, rows: list[Order]) -> pl.DataFrame:
    meters, covers = cached_curtailed_meters(ctx, session, rows)
    if (own := _own_days(ctx, session, caller)) is not None:
        own = spans.clipped(own, *days_so_far(ctx.book, rows, ctx.now()))
        covers = covers.join(own, on="meter", suffix="_own").filter(
            (pl.col("first_day") <= pl.col("last_day_own")).fill_null(True),
            (pl.col("last_day") >= pl.col("first_day_own")).fill_null(True),
        )
    counted = Measured(session, ctx.book, rows, meters, covers, ctx.now()).days()
    if own is not None:
        counted = counted.join(own, on="meter").filter(
            pl.col("since") >= pl.col("first_day"), pl.col("gas_day") <= pl.col("last_day")
        )
    return by_meter(covers, counted)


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
    drafter: Drafter = group_draft,
) -> Page[GroupDay]:
    """An OFO's bound days so far in one month, its latest by default. The latest day is first."""
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        parts = visible_rows(session, ctx.book, caller, order)[1]
        own = access.group_days(session, caller).in_frame(pl.col("group"), pl.col("gas_day"))
        visible = [(row["group"], row["tariff"]) for row in visible_groups(session, caller)]
    if not parts[0].is_ofo:
        raise Refused("not_an_ofo", f"Order {order} is a curtailment; see its meters.")
    month = month or max(latest_month(part, ctx.now(), ctx.book) for part in parts)
    today = ctx.book.tariffs[parts[0].tariff].clock.gas_day(ctx.now())
    bound = for_groups(
        bound_days(frame_of(parts), ctx.book, month.first_day, min(month.last_day, today)),
        pl.DataFrame(visible, {"group": pl.String, "tariff": pl.String}, orient="row"),
    )
    if bound.is_empty():
        return page_of([], paging)
    groups = sorted(set(bound["group"]))
    first, last = bound.select(first=pl.min("gas_day"), last=pl.max("gas_day")).row(0)
    # Today's deliveries are not in yet, which would hold the earlier days' charges too.
    latest, priced_to = drafter(ctx, groups, month, last), min(last, today - DAY)
    priced = drafter(ctx, groups, month, priced_to) if first <= priced_to < last else latest
    lines = priced.statements.filter(
        pl.col("reference").is_in([part.order for part in parts]), code="ofo_noncompliance"
    )
    is_priced = pl.col("group").is_in(priced.balances["group"].implode()) & (
        pl.col("gas_day") <= priced_to
    )
    rows = (
        latest.positions.filter(own)
        .join(bound, on=["group", "gas_day"], how="semi")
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
    return frame_page(GroupDay, rows.rename({"quantity": "charged"}), paging)
