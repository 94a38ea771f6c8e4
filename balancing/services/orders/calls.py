"""Who has had an order's notice, and whom gas control must still phone."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session, col, select

from balancing.rules.orders.timing import shown
from balancing.services.core.access import CONTROL, STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.services.notices.channels import current_alarms
from balancing.services.notices.contacts import ContactCard
from balancing.services.notices.inbox import Delivery, Event, NoticeLog, Posted, logs_of
from balancing.services.notices.posting import (
    NOTICES,
    OUTBOX,
    Priority,
    Recipient,
    contacts_of,
    staff,
    tell,
)
from balancing.services.orders.records import TOPIC, Lineage, rows_of, visible_rows
from balancing.store.database import lock
from balancing.store.queries import any_row
from balancing.store.tables.orders import OrderAction
from balancing.tariff.book import TariffBook
from balancing.words import counted

_IN_ONE_NOTICE = 50
_TO_PHONE = NOTICES.c.acknowledged_at.is_(None) & NOTICES.c.phoned_at.is_(None)


@dataclass(frozen=True)
class Reach:
    """One recipient's latest notice of an order. Log a call against `notice`."""

    notice: int
    holder: str
    party: str
    respond_by: datetime
    status: str  # acknowledged, phoned, sent, failed, no_smtp, waiting or no_address
    reached_at: datetime | None
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    phoned_at: datetime | None
    contacts: list[ContactCard]
    deliveries: list[Delivery]
    calls: list[Event]  # about any notice of the order, with the replies that did not acknowledge
    earlier: list[Posted]  # its notices of the order before this one


@dataclass(frozen=True)
class Recipients:
    told: int
    acknowledged: int
    to_phone: int
    not_reached: int  # by any means
    recipients: Page[Reach]


def recipients(
    ctx: Context, caller: Caller, order: str, paging: Paging = FIRST_PAGE, *, to_phone: bool = False
) -> Recipients:
    """Those not reached at all come first. `to_phone` gives the call list."""
    require(caller, *STAFF)
    with ctx.db.read() as session:
        name, _ = visible_rows(session, ctx.book, caller, order)
        return _recipients(session, name, paging, to_phone)


def post_call_lists(ctx: Context) -> None:
    """Tell gas control who has not acknowledged: when half of a notice period is left, and at once
    if messages are not getting out."""
    now = ctx.now()
    with ctx.db.read() as session:
        if not _due(session, now):
            return
    with ctx.db.write() as session:
        lock(session, "orders")
        for action, early in _due(session, now):
            action.call_at = action.call_at if early else None
            open_call_list(session, ctx.book, action, now, early=early)


def open_call_list(
    session: Session, book: TariffBook, action: OrderAction, now: datetime, *, early: bool
) -> None:
    name = action.part_of or action.order
    for order in Lineage(session).live(rows_of(session, name), book, now)[:1]:
        calls = _recipients(session, name, Paging(_IN_ONE_NOTICE), to_phone=True)
        if calls.to_phone:
            when = shown(book.tariffs[order.tariff], action.effective_at)
            many = counted(calls.to_phone, "party", "parties")
            causes = [alarm.text for alarm in current_alarms(session, now)]
            lead = (causes or ["Some of the order's messages have failed."]) if early else causes
            tell(
                *(session, staff(CONTROL), now),
                key=_list_key(action, early),
                topic="call_list",
                subject=f"Phone {many} about order {name} by {when}",
                body="\n".join([*lead, _call_sheet(calls)]),
                reference=name,
                respond_by=action.effective_at,
                priority=Priority.ORDER,
            )


def _list_key(action: OrderAction, early: bool) -> str:
    return f"calls:{action.id}{':early' * early}"


def _due(session: Session, now: datetime) -> list[tuple[OrderAction, bool]]:
    """Each action whose list is due, and whether that is before its time."""
    found = []
    for action in session.exec(select(OrderAction).where(col(OrderAction.call_at).is_not(None))):
        if action.call_at and action.call_at <= now:
            found.append((action, False))
        elif _is_in_trouble(session, action, now):
            found.append((action, True))
    return found


def _is_in_trouble(session: Session, action: OrderAction, now: datetime) -> bool:
    its_own = NOTICES.c.key == f"order:{action.id}"

    if any_row(session, NOTICES.c.key == _list_key(action, early=True)):
        return False
    if current_alarms(session, now):
        return any_row(session, its_own, _TO_PHONE)
    failed = sa.select(OUTBOX.c.notice_id).where(OUTBOX.c.status.in_(["retrying", "failed"]))
    return any_row(session, its_own, NOTICES.c.reached_at.is_(None), NOTICES.c.id.in_(failed))


def _recipients(session: Session, order: str, paging: Paging, to_phone: bool) -> Recipients:
    latest = NOTICES.c.id.in_(
        sa.select(sa.func.max(NOTICES.c.id))
        .filter_by(reference=order, topic=TOPIC)
        .where(NOTICES.c.respond_by.is_not(None))
        .group_by(NOTICES.c.holder, NOTICES.c.party)
        .correlate(None)
    )
    unreached = NOTICES.c.reached_at.is_(None)
    kinds = (sa.true(), NOTICES.c.acknowledged_at.is_not(None), _TO_PHONE, unreached)
    counting = sa.select(*(sa.func.count().filter(kind) for kind in kinds)).where(latest)
    counts: Any = session.connection().execute(counting).one()
    told, acknowledged, unanswered, not_reached = counts
    query = sa.select(NOTICES).where(latest, _TO_PHONE if to_phone else sa.true())
    by_need = (~unreached, ~_TO_PHONE, NOTICES.c.holder.desc(), NOTICES.c.party)
    rows = page(session, query.order_by(*by_need), paging, lambda row: row)
    contacts = contacts_of(session, {Recipient(row.holder, row.party) for row in rows.items})
    # Each recipient's earlier notices of the order come too, with their calls and answers.
    theirs = sa.select(NOTICES).filter_by(reference=order, topic=TOPIC)
    theirs = theirs.where(NOTICES.c.party.in_([row.party for row in rows.items]))
    posted = map(Posted.of, session.connection().execute(theirs.order_by(NOTICES.c.id)))
    logs: dict[tuple[str, str], list[NoticeLog]] = {}
    for log in logs_of(session, list(posted)):
        logs.setdefault((log.notice.holder, log.notice.party), []).append(log)
    reach = [
        _reach(row, logs[row.holder, row.party], contacts.get(Recipient(row.holder, row.party), []))
        for row in rows.items
    ]
    return Recipients(told, acknowledged, unanswered, not_reached, replace(rows, items=reach))


def _reach(row: Any, logs: list[NoticeLog], contacts: list[Any]) -> Reach:
    deliveries = next(log.deliveries for log in logs if log.notice.id == row.id)
    return Reach(
        *(row.id, row.holder, row.party, row.respond_by, _status(row, deliveries)),
        *(row.reached_at, row.acknowledged_at, row.acknowledged_by, row.phoned_at),
        [ContactCard.of(contact) for contact in contacts],
        deliveries,
        [e for log in logs for e in log.events if e.event in ("phoned", "no_answer", "replied")],
        [log.notice for log in logs if log.notice.id < row.id],
    )


def _status(notice: Any, deliveries: list[Delivery]) -> str:
    if notice.acknowledged_at or notice.phoned_at:
        return "acknowledged" if notice.acknowledged_at else "phoned"
    alike = {
        "retrying": "failed",
        "not_set_up": "failed",
        "standby": "waiting",
        "delivered": "sent",
    }
    states = {alike.get(each.status, each.status) for each in deliveries}
    return next((s for s in ("sent", "failed", "no_smtp", "waiting") if s in states), "no_address")


def _call_sheet(calls: Recipients) -> str:
    lines = ["These have not acknowledged the order:"]
    for each in calls.recipients.items:
        phones = "; ".join(f"{c.name}, {c.number}" for c in each.contacts if c.number)
        lines.append(f"{each.party} ({each.holder}): {phones or 'no phone number on record'}")
    if more := calls.to_phone - len(calls.recipients.items):
        lines.append(f"The order's call list in the portal has {more:,} more.")
    return "\n".join(lines)
