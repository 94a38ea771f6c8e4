"""Recording what gas control did, and telling everyone, in one transaction."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlmodel import Session

from balancing import units
from balancing.documents.numbers import counted
from balancing.facts import TABLES
from balancing.rules.orders.timing import Order, bound_range, shown, terms_at
from balancing.services.core.access import Caller
from balancing.services.core.audit import audit
from balancing.services.notices import channels
from balancing.services.notices.escalation import before_the_end
from balancing.services.notices.posting import (
    ADDRESSES,
    NewNotice,
    Priority,
    contacts_of,
    listing,
    post,
)
from balancing.services.orders.audience import Audience
from balancing.services.orders.calls import open_call_list
from balancing.services.orders.records import TOPIC, Lineage, OrderView
from balancing.services.orders.wording import bound_days, wording
from balancing.store import counters
from balancing.store.batches import Stamp
from balancing.store.facts import history
from balancing.store.recording import record
from balancing.store.tables.orders import OrderAction
from balancing.tariff.book import TariffBook

_log = logging.getLogger("citygate.notices")


@dataclass(frozen=True)
class Announced(OrderView):
    suppliers: int  # how many were told
    customers: int
    cautions: list[str]


def next_id(session: Session, order: Order) -> str:
    prefix = "OFO" if order.is_ofo else "CUR"
    while True:
        name = f"{prefix}-{counters.take(session, f'order {prefix}'):05}"
        if history(session, "orders", order=name).is_empty():  # a file may have used it
            return name


def announce(
    session: Session,
    book: TariffBook,
    caller: Caller,
    action: OrderAction,
    order: Order,
    told: Audience,
    shortened: Sequence[Order] = (),
) -> Announced:
    """`order` and `shortened`, the earlier orders that it ends, are as they now stand."""
    now, tariff = action.at, book.tariffs[order.tariff]
    if action.action not in ("eased", "ended"):
        period = terms_at(tariff, now).notice.period(order.kind)
        action.call_at = max(now, action.effective_at - period / 2)
    session.add(action)
    session.flush()
    rows = [vars(each) for each in (order, *shortened)]
    record(session, {"orders": rows}, Stamp(caller.name, now, action.reason))
    subject, body = wording(book, action, order, shortened)
    respond_by = None if action.action == "ended" else action.effective_at
    ours = {"supplier": "Your groups", "customer": "Your meters"}
    notices = (
        NewNotice(
            *(to, f"order:{action.id}", TOPIC, subject),
            f"{body}\n{ours[to.holder]}: {listing(ids)}." if ids else body,
            *(order.order, respond_by, Priority.ORDER),
        )
        for to, ids in told.items()
    )
    if action.action == "ended":
        ended = [each.order for each in (order, *shortened)]
        before_the_end(session, ended, action.effective_at, now)
    post(session, notices, now)
    if channels.current_alarms(session, now):
        _log.error("An order's notices are posted during an alarm", extra={"order": order.order})
        if respond_by:
            open_call_list(session, book, action, now, early=True)
    details = {"effective_at": action.effective_at, "follows": action.follows, **vars(order)}
    for name in ("limit_therms", "tolerance_pct"):
        if details[name] is not None:
            details[name] = units.plain(details[name], TABLES["orders"].column(name).scale)
    audit(session, caller, now, f"order.{action.action}", order.order, **details, why=action.reason)
    holders = [to.holder for to in told]
    return Announced(
        **vars(Lineage(session).view(order, book, now)),
        suppliers=holders.count("supplier"),
        customers=holders.count("customer"),
        cautions=cautions(session, book, action, order, told),
    )


def cautions(
    session: Session, book: TariffBook, action: OrderAction, order: Order, told: Audience
) -> list[str]:
    """What gas control should know, though it stops nothing."""
    tariff, found = book.tariffs[order.tariff], []
    is_new = action.action == "declared" or (action.follows and action.action != "eased")
    if is_new and order.starts_at < order.binds_from(book):
        when = shown(tariff, order.binds_from(book))
        found.append(f"It starts within the notice period, so it binds only from {when}.")
    if order.is_ofo and (action.action != "declared" or not bound_range(order, book)):
        found.append(bound_days(order, book))
    needed = "supplier" if order.is_ofo else "customer"
    if not any(to.holder == needed for to in told):
        found.append(f"It reaches no {needed}.")
    contacts = contacts_of(session, told)
    if silent := [to.party for to in told if not has_address(contacts.get(to, []))]:
        found.append(f"No e-mail address or webhook is on record for {listing(silent, 5)}.")
    everyone = [contact for theirs in contacts.values() for contact in theirs]
    for channel, rate in channels.sending_rates(session).items():
        count = sum(bool(getattr(contact, ADDRESSES[channel])) for contact in everyone)
        if (minutes := (count - 1) // rate) > 0:
            name = channels.CHANNEL_NAMES[channel]
            found.append(
                f"{name}s are limited to {rate:,} a minute, so the last of {count:,} "
                f"will leave after {counted(minutes, 'minute')}."
            )
    if warning := channels.mail_warning_in(session):
        found.append(warning)
    down = channels.current_alarms(session, action.at)
    return [f"{alarm.text} Be ready to phone." for alarm in down] + found


def has_address(contacts: Sequence[Any]) -> bool:
    return any(getattr(contact, column) for contact in contacts for column in ADDRESSES.values())
