"""Whom an order reaches."""

from datetime import datetime

import polars as pl
from sqlmodel import Session

from balancing.facts import TABLES
from balancing.gasday import FOREVER
from balancing.rules.orders.coverage import covered_meters, for_groups
from balancing.rules.orders.timing import Order
from balancing.services.notices.posting import Recipient, customer, supplier
from balancing.services.settlement.group_status import current_status
from balancing.store.facts import load_table, matching
from balancing.tariff.book import TariffBook

Audience = dict[Recipient, list[str]]  # a supplier's groups, or a customer's meters


def audience(session: Session, book: TariffBook, order: Order, now: datetime) -> Audience:
    """An OFO is for suppliers. A curtailment is for customers, and their suppliers are told too."""
    groups = load_table(session, "groups").filter(~pl.col("external"))
    if order.meter:
        day = book.tariffs[order.tariff].clock.gas_day(order.starts_at)
        enrolled = [
            row["group"]
            for row in matching(session, "enrollments", meter=order.meter)
            if row["first_day"] <= day <= (row["last_day"] or FOREVER)
        ]
        told = groups.filter(pl.col("group").is_in(enrolled))
    else:
        told = groups.join(for_groups(order.frame(), groups), on="group", how="semi")
    found = {supplier(party): ids for party, ids in _by(told, "supplier", "group")}
    if not order.is_ofo:
        meters = curtailed_meters(session, book, order, now)
        found |= {customer(party): ids for party, ids in _by(meters, "customer", "meter")}
    return found


def curtailed_meters(
    session: Session, book: TariffBook, order: Order, now: datetime
) -> pl.DataFrame:
    """Rows of `meters` that a curtailment covers, but for those out of service all through it."""
    clock = book.tariffs[order.tariff].clock
    if order.group and not order.meter:
        status = current_status(session, book, now, [order.group])
        meters, enrollments = status.facts.meters, status.rule.enrollments
    else:
        rates = [rate.id for rate in book.rates.values() if rate.tariff == order.tariff]
        which = {"meter": [order.meter]} if order.meter else {"rate": rates}
        meters = load_table(session, "meters", where=which)
        enrollments = TABLES["enrollments"].empty()
    start_day = clock.gas_day(order.starts_at)
    covers = covered_meters(
        order.frame().with_columns(start_day=start_day),
        book,
        meters.rename({"rate": "rate_id"}),
        enrollments,
    )
    last_day = clock.gas_day(order.ends_at) if order.ends_at else FOREVER
    return meters.join(covers, on="meter", how="semi").filter(
        (pl.col("last_day") >= start_day).fill_null(True),
        (pl.col("first_day") <= last_day).fill_null(True),
    )


def _by(rows: pl.DataFrame, party: str, ids: str) -> list[tuple[str, list[str]]]:
    return rows.group_by(party).agg(pl.col(ids).sort()).sort(party).rows()
