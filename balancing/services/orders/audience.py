"""Whom an order reaches."""

from datetime import datetime

import polars as pl
from sqlmodel import Session

from balancing.facts import TABLES, Facts
from balancing.facts.history import during, in_service
from balancing.gasday import FOREVER
from balancing.rules.core.meter_index import MeterIndex
from balancing.rules.orders.coverage import covered_meters, for_groups
from balancing.rules.orders.timing import Order
from balancing.services.notices.posting import Recipient, customer, supplier
from balancing.services.orders.records import order_days
from balancing.services.settlement.group_status import current_status
from balancing.store.facts import load_table, matching
from balancing.tariff.book import TariffBook

Audience = dict[Recipient, list[str]]  # a supplier's groups, or a customer's meters


def audience(session: Session, book: TariffBook, order: Order, now: datetime) -> Audience:
    """An OFO is for suppliers. A curtailment is for customers, and their suppliers are told too."""
    day, last_day = order_days(book, order)
    groups = during(load_table(session, "groups"), day, last_day).filter(~pl.col("external"))
    if order.meter:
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
        found |= {
            customer(party): ids
            for party, ids in _by(serving(meters, book, order), "customer", "meter")
        }
    return found


def curtailed_meters(
    session: Session, book: TariffBook, order: Order, now: datetime
) -> pl.DataFrame:
    """All rows of the meters that a curtailment covers, but for those out of service in it."""
    if order.group and not order.meter:
        status = current_status(session, book, now, [order.group])
        meters, enrollments = status.facts.meters, status.rule.enrollments
    else:
        meters = load_table(
            session, "meters", where={"meter": [order.meter]} if order.meter else None
        )
        enrollments = TABLES["enrollments"].empty()
    covers = covered_meters(
        order.frame().with_columns(start_day=order_days(book, order)[0]),
        book,
        MeterIndex(Facts.of({"meters": meters})).rates_by_day(),
        enrollments,
    )
    covered = meters.join(covers, on="meter", how="semi")
    return covered.join(serving(covered, book, order), on="meter", how="semi")


def serving(meters: pl.DataFrame, book: TariffBook, order: Order) -> pl.DataFrame:
    """The rows under which these meters are in service on some day of an order."""
    first_day, last_day = order_days(book, order)
    return in_service(meters).filter(
        (pl.col("last_day") >= first_day).fill_null(True),
        (pl.col("first_day") <= last_day).fill_null(True),
    )


def _by(rows: pl.DataFrame, party: str, ids: str) -> list[tuple[str, list[str]]]:
    return rows.group_by(party).agg(pl.col(ids).unique().sort()).sort(party).rows()
