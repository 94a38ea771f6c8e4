"""Charges under an order to someone who was not reached in time. They stand until waived."""

from dataclasses import dataclass, replace
from datetime import date, datetime

import polars as pl
from sqlmodel import Session, col, select

from balancing import units
from balancing.findings import warnings_from
from balancing.gasday import Month
from balancing.rules.orders.timing import Order, bound_range, shown
from balancing.rules.settlement.result import Settlement
from balancing.services.core.access import STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.orders.records import TOPIC, Lineage, find_orders
from balancing.services.settlement.drafts import draft
from balancing.store.database import Database
from balancing.store.tables.notices import Notice
from balancing.tariff.book import TariffBook
from balancing.tariff.rate import ONE_OFF

_CHARGE = ("party", "account", "reference", "code", "from_day", "to_day", "amount")
_SIGNS = {"short": 1, "long": -1}  # of a cash-out's quantity


@dataclass(frozen=True)
class ChargeToReview:
    party: str  # the group or the meter
    account: str  # its supplier or customer
    order: str
    code: str
    from_day: date
    to_day: date
    amount: Cents
    reason: str


def charges_to_review(
    ctx: Context, caller: Caller, month: Month, paging: Paging = FIRST_PAGE
) -> Page[ChargeToReview]:
    """In the month's draft, with missing usage estimated."""
    require(caller, *STAFF)
    settlement = draft(ctx.db, ctx.book, month, estimate=True)
    return page_of(unreached_charges(ctx.db, ctx.book, settlement), paging)


def with_review_warnings(settlement: Settlement, charges: list[ChargeToReview]) -> Settlement:
    rows = [
        (
            "not_reached",
            c.party,
            f"review {c.code} of {units.dollars(c.amount)} from {c.from_day}: {c.reason}",
        )
        for c in charges
    ]
    return settlement.with_findings(warnings_from(rows))


def unreached_charges(
    db: Database, book: TariffBook, settlement: Settlement
) -> list[ChargeToReview]:
    """Orders that came from files are left out: their notice was given elsewhere."""
    with db.read() as session:
        lineage = Lineage(session)
        if not lineage.begun:
            return []
        orders = {o.order: o for o in find_orders(session) if o.order in lineage.begun}
        charges = _charges(settlement, orders, book)
        about = {name for c in charges for name in (c.order, *lineage.earlier(c.order))}
        notices = _notices(session, lineage, about)
    found = []
    for charge in charges:
        order = orders[charge.order]
        holder = "supplier" if order.is_ofo else "customer"
        # Whoever knew of a tighter order knew enough to keep to the one that eased it.
        known = [order.order]
        while (begun := lineage.begun.get(known[-1])) and begun.action == "eased":
            known.append(begun.follows or "")
        lapses = [
            _lapse(notices.get((name, holder, charge.account), []), charge, order, book)
            for name in known
        ]
        if all(lapses):
            found.append(replace(charge, reason=f"{charge.account} {lapses[0]}"))
    return found


def _charges(
    settlement: Settlement, orders: dict[str, Order], book: TariffBook
) -> list[ChargeToReview]:
    statements = settlement.statements.rename({"group": "party", "supplier": "account"})
    bills = settlement.bills.rename({"meter": "party", "customer": "account"})
    named = pl.col("reference").is_in(list(orders)) & (pl.col("code") != ONE_OFF)
    parts = [lines.filter(named).select(_CHARGE) for lines in (statements, bills)]
    month = settlement.month
    for order in orders.values():
        days = bound_range(order, book) if order.is_ofo else None
        if days and days[0] <= month.last_day and days[1] >= month.first_day:
            # Rule 16 prices the whole net on the OFO table if it leans the forbidden way.
            leans = pl.col("quantity").sign().is_in([_SIGNS[side] for side in order.sides])
            cashouts = statements.filter(leans, code="ofo_cashout", tariff=order.tariff)
            parts.append(
                cashouts.filter(pl.col("party") == order.group if order.group else pl.lit(True))
                .group_by("party", "account", "code", "to_day")
                .agg(pl.sum("amount"))
                .with_columns(reference=pl.lit(order.order), from_day=max(days[0], month.first_day))
                .select(_CHARGE)
            )
    rows = pl.concat(parts).sort(_CHARGE).with_columns(reason=pl.lit("")).rows()
    return [ChargeToReview(*row) for row in rows]


def _notices(
    session: Session, lineage: Lineage, orders: set[str]
) -> dict[tuple[str, str, str], list[Notice]]:
    """By row and recipient. Of an order in parts, only those that told of that row count."""
    rows: dict[str, list[str]] = {}
    for order in orders:
        for action in lineage.actions.get(order, ()):
            rows.setdefault(f"order:{action.told_with or action.id}", []).append(order)
    query = select(Notice).where(
        Notice.topic == TOPIC,
        col(Notice.reference).in_({lineage.whole(order) for order in orders}),
        col(Notice.respond_by).is_not(None),
    )
    found: dict[tuple[str, str, str], list[Notice]] = {}
    for notice in session.exec(query.order_by(col(Notice.id))):
        for order in rows.get(notice.key, ()):
            found.setdefault((order, notice.holder, notice.party), []).append(notice)
    return found


def _lapse(
    notices: list[Notice], charge: ChargeToReview, order: Order, book: TariffBook
) -> str | None:
    """What went wrong with telling them. The notices are the order's first and its extensions."""
    if not notices:
        return f"was given no notice of order {order.order}"
    tariff = book.tariffs[order.tariff]
    since, until = tariff.clock.start(charge.from_day), tariff.clock.end(charge.to_day)
    for number, notice in enumerate(notices):
        binds_at: datetime = notice.respond_by or since
        if binds_at >= until:
            break
        what = f"{'the extension of ' if number else ''}order {order.order}"
        reached = min((n.reached_at for n in notices[number:] if n.reached_at), default=None)
        if reached is None:
            return f"was never reached about {what}"
        if reached > max(binds_at, since):
            return (
                f"was reached about {what} only at {shown(tariff, reached)}, after it took effect"
            )
    return None
