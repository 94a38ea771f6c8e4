"""Recording what gas control did, and telling everyone, in one transaction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlmodel import Session

from balancing import units
from balancing.facts import TABLES
from balancing.rules.orders.timing import Order, bound_range, shown, terms_at
from balancing.services.core.access import Caller
from balancing.services.core.audit import audit
from balancing.services.notices.outbox import mail_warning
from balancing.services.notices.posting import NewNotice, contacts_of, listing, post
from balancing.services.orders.audience import Audience
from balancing.services.orders.records import TOPIC, Lineage, OrderView
from balancing.store import counters
from balancing.store.batches import Stamp
from balancing.store.facts import history
from balancing.store.recording import record
from balancing.store.tables.orders import OrderAction
from balancing.tariff.book import TariffBook

_NAMES = {
    "ofo_economic": "Economic flow order",
    "ofo_noneconomic": "Non-economic flow order",
    "curtailment": "Curtailment",
}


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
            *(order.order, respond_by),
        )
        for to, ids in told.items()
    )
    post(session, notices, now)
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


def wording(
    book: TariffBook, action: OrderAction, order: Order, shortened: Sequence[Order] = ()
) -> tuple[str, str]:
    """A notice's subject and text."""
    tariff = book.tariffs[order.tariff]
    title, when = f"{_NAMES[order.kind]} {order.order}".strip(), shown(tariff, action.effective_at)
    until = shown(tariff, order.ends_at) if order.ends_at else "further notice"
    if action.action == "ended":
        subject, lines = f"{title} ends at {when}", [f"{title} ends at {when}."]
    elif action.action == "extended" and not action.follows:
        subject = f"{title} is extended until {until}"
        lines = [f"{subject}. It was to end at {when}.", _demand(order)]
    else:
        subject = f"{title} binds from {when}"
        lines = [f"{title} under {tariff.name} binds from {when} until {until}.", _demand(order)]
    if order.is_ofo:
        lines.append(_bound_days(order, book))
    lines += [
        f"Order {old.order}, which came before it, ends at {shown(tariff, old.ends_at)}."
        for old in shortened
        if old.ends_at
    ]
    lines += [f"Reason: {action.reason}"] if action.reason else []
    return subject, "\n".join([*lines, f"Notice given at {shown(tariff, action.at)}."])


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
        found.append(_bound_days(order, book))
    needed = "supplier" if order.is_ofo else "customer"
    if not any(to.holder == needed for to in told):
        found.append(f"It reaches no {needed}.")
    contacts = contacts_of(session, told)
    if silent := [to.party for to in told if not has_address(contacts.get(to, []))]:
        found.append(f"No e-mail address or webhook is on record for {listing(silent, 5)}.")
    return [*found, warning] if (warning := mail_warning()) else found


def has_address(contacts: Sequence[Any]) -> bool:
    return any(contact.email or contact.webhook_url for contact in contacts)


def _demand(order: Order) -> str:
    if not order.is_ofo:
        limit = units.plain(order.limit_therms or 0, units.THERMS)
        return f"Each meter may use at most {limit} therms per {order.per}."
    tolerance = units.plain(order.tolerance_pct or 0, units.PERCENT)
    stage = f" This is stage {order.stage}." if order.stage else ""
    return f"A group must not be {order.direction} by more than {tolerance}% of a day's use.{stage}"


def _bound_days(order: Order, book: TariffBook) -> str:
    days = bound_range(order, book)
    if days is None:
        return "It binds no gas day."
    return f"It binds the gas days from {days[0]}{f' to {days[1]}' if order.ends_at else ' on'}."
