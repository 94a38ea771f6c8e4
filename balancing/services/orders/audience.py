"""Whom the rows of an order reach."""

from collections.abc import Sequence
from datetime import datetime

import polars as pl
from sqlmodel import Session

from balancing.facts import TABLES, Facts
from balancing.facts.history import in_service, with_until
from balancing.gasday import FOREVER
from balancing.rules.core.meter_index import MeterIndex
from balancing.rules.orders.coverage import covered_meters, for_groups
from balancing.rules.orders.timing import Order, frame_of
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.services.notices.posting import Recipient, customer, supplier
from balancing.services.orders.records import order_days
from balancing.services.settlement.group_status import STATUS_TABLES, closed_through, current_status
from balancing.store.facts import load_table
from balancing.tariff.book import TariffBook

# For each recipient and each row that reaches it: a supplier's groups, or a customer's meters.
Audience = dict[Recipient, dict[str, list[str]]]
_START, _END = pl.col("start_day"), pl.col("end_day")


def audience(
    session: Session, book: TariffBook, orders: Sequence[Order], now: datetime
) -> Audience:
    """An OFO is for suppliers. A curtailment is for customers, and their suppliers are told too."""
    rows, covers = _dated(orders, book), curtailed_meters(session, book, orders, now)[1]
    groups = with_until(load_table(session, "groups")).filter(~pl.col("external"))
    named, columns = rows.drop_nulls("meter").drop("group"), ("order", "group", _START, _END)
    enrolled = named.join(
        load_table(session, "enrollments", where={"meter": set(named["meter"])}), on="meter"
    ).filter(_START.is_between("first_day", pl.col("last_day").fill_null(FOREVER)))
    general = for_groups(rows.filter(pl.col("meter").is_null()), groups)
    told = pl.concat([general.select(columns), enrolled.select(columns)]).join(groups, on="group")
    told = told.filter(pl.col("effective") <= _END, pl.col("until") >= _START)
    found: Audience = {}
    for holder, reached, party, ids in (
        (supplier, told, "supplier", "group"),
        (customer, covers, "customer", "meter"),
    ):
        own = reached.group_by(party, "order").agg(pl.col(ids).unique().sort())
        for name, order, its in own.sort(party, "order").rows():
            found.setdefault(holder(name), {})[order] = its
    return found


def ids_of(rows: dict[str, list[str]]) -> list[str]:
    return sorted({each for ids in rows.values() for each in ids})


def cached_curtailed_meters(
    ctx: Context, session: Session, orders: Sequence[Order]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`curtailed_meters` for pages. `session` must be a `db.read()`."""
    now = ctx.now()
    return cached(
        ctx,
        session,
        ("curtailed", *(order.order for order in orders)),
        DependsOn(STATUS_TABLES, closed_through(session, ctx.book, now), given=tuple(orders)),
        lambda: curtailed_meters(session, ctx.book, orders, now),
    )


def curtailed_meters(
    session: Session, book: TariffBook, orders: Sequence[Order], now: datetime
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """All rows of the meters that curtailments cover, and who held each while it was covered.

    The second has order, meter, customer, effective, and first_day and last_day of service.
    """
    orders = [order for order in orders if not order.is_ofo]
    enrollments = TABLES["enrollments"].empty()
    if groups := sorted({o.group for o in orders if o.group and not o.meter}):
        enrollments = current_status(session, book, now, groups).rule.enrollments
    named = {*(o.meter for o in orders if o.meter), *enrollments["meter"]}
    if any(not (o.group or o.meter) for o in orders):
        meters = load_table(session, "meters")
    else:
        meters = load_table(session, "meters", where={"meter": named})
    rows = _dated(orders, book)
    rates = MeterIndex(Facts.of({"meters": meters})).rates_by_day()
    covers = (
        covered_meters(rows, book, rates, enrollments)
        .join(rows.select("order", _START, _END), on="order")
        .join(in_service(meters), on="meter")
        .filter(
            (pl.col("last_day") >= _START).fill_null(True),
            (pl.col("first_day") <= _END).fill_null(True),
        )
        .select("order", "meter", "customer", "effective", "first_day", "last_day")
    )
    return meters.join(covers, on="meter", how="semi"), covers


def _dated(orders: Sequence[Order], book: TariffBook) -> pl.DataFrame:
    days = [order_days(book, order) for order in orders]
    schema = {"start_day": pl.Date, "end_day": pl.Date}
    return frame_of(orders).hstack(pl.DataFrame(days, schema, orient="row"))
