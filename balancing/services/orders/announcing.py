"""Recording what gas control did, and telling everyone, in one transaction."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from sqlmodel import Session

from balancing import units
from balancing.facts import TABLES
from balancing.rules.orders.timing import Order, terms_at
from balancing.services.core.access import Caller
from balancing.services.core.audit import audit
from balancing.services.notices import channels
from balancing.services.notices.escalation import before_the_end
from balancing.services.notices.posting import NewNotice, Priority, post
from balancing.services.orders.audience import Audience, ids_of
from balancing.services.orders.calls import open_call_list
from balancing.services.orders.cautions import cautions, human_needs_cut
from balancing.services.orders.records import TOPIC, Done, Lineage, WholeOrder, visible_rows
from balancing.services.orders.viewing import whole_view
from balancing.services.orders.wording import wording
from balancing.store import counters
from balancing.store.batches import Stamp
from balancing.store.facts import history
from balancing.store.recording import record
from balancing.store.tables.orders import OrderAction
from balancing.tariff.book import TariffBook
from balancing.words import listing

_log = logging.getLogger("citygate.notices")
_OURS = {"supplier": "Your groups", "customer": "Your meters"}


@dataclass(frozen=True)
class Announced(WholeOrder):
    suppliers: int  # how many were told
    customers: int
    cautions: list[str]


def next_id(session: Session, order: Order) -> str:
    prefix = "OFO" if order.is_ofo else "CUR"
    while True:
        name = f"{prefix}-{counters.take(session, f'order {prefix}'):05}"
        # A file may have used it.
        if all(history(session, "orders", order=id_).is_empty() for id_ in (name, f"{name}.1")):
            return name


def announce(
    session: Session,
    book: TariffBook,
    caller: Caller,
    done: Sequence[Done],
    told: Audience,
    more_cautions: Sequence[str] = (),
) -> Announced:
    """Each recipient gets one notice, of the rows that reach it."""
    human_needs = human_needs_cut(session, done, told)
    lead = _record(session, book, done, {order for order, _ in human_needs})
    name, now = lead.part_of or lead.order, lead.at
    lineage, rows = Lineage(session), visible_rows(session, book, caller, name)[1]
    if ended := [each for each in done if each.action.action == "ended"]:
        references = [name, *(old.order for each in ended for old in each.shortened)]
        if all(lineage.is_ending(order.order) for order in lineage.open(rows, book, now)):
            before_the_end(session, references, ended[0].action.effective_at, now)
        else:
            ids = {each.order.order for each in ended}
            parties = [to.party for to, own in told.items() if ids & own.keys()]
            before_the_end(session, references, None, now, parties)
    post(session, _notices(book, name, lead, done, told, {m for _, m in human_needs}), now)
    if channels.current_alarms(session, now):
        _log.error("An order's notices are posted during an alarm", extra={"order": name})
        if lead.action != "ended":
            open_call_list(session, book, lead, now, early=True)
    _audit(session, caller, name, lead, done)
    holders = [to.holder for to in told]
    return Announced(
        **vars(whole_view(lineage, name, rows, book, now)),
        suppliers=holders.count("supplier"),
        customers=holders.count("customer"),
        cautions=cautions(session, book, done, told, human_needs, more_cautions),
    )


def _record(
    session: Session, book: TariffBook, done: Sequence[Done], cut_human_needs: set[str]
) -> OrderAction:
    """Gives the most pressing action, under which the notices and the call list are filed."""

    def urgency(each: Done) -> tuple[bool, bool, datetime]:
        action = each.action
        return action.action == "ended", action.action == "eased", action.effective_at

    first = min(done, key=urgency)
    lead = first.action
    if lead.action not in ("eased", "ended"):
        period = terms_at(book.tariffs[first.order.tariff], lead.at).notice.period(first.order.kind)
        lead.call_at = max(lead.at, lead.effective_at - period / 2)
    session.add(lead)
    session.flush()
    for each in done:
        each.action.human_needs = each.order.order in cut_human_needs
        each.action.told_with = None if each is first else lead.id
        session.add(each.action)
    session.flush()
    rows = [vars(order) for each in done for order in (each.order, *each.shortened)]
    record(session, {"orders": rows}, Stamp(lead.by, lead.at, lead.reason))
    return lead


def _notices(
    book: TariffBook,
    name: str,
    lead: OrderAction,
    done: Sequence[Done],
    told: Audience,
    human_needs: set[str],
) -> Iterator[NewNotice]:
    by_row = {each.order.order: each for each in done}

    @cache
    def said(*rows: str) -> tuple[str, str, datetime | None]:
        own = [by_row[row] for row in rows]
        due = (each.action.effective_at for each in own if each.action.action != "ended")
        return *wording(book, name, own), min(due, default=None)

    for to, rows in told.items():
        (subject, body, respond_by), ids = said(*rows), ids_of(rows)
        body += f"\n{_OURS[to.holder]}: {listing(ids)}." if ids else ""
        if to.holder == "customer" and (cut := human_needs.intersection(ids)):
            body += f"\nThis order cuts priority 1 (human needs) load at {listing(cut)}."
        key = f"order:{lead.id}"
        yield NewNotice(to, key, TOPIC, subject, body, name, respond_by, Priority.ORDER)


def _audit(
    session: Session, caller: Caller, name: str, lead: OrderAction, done: Sequence[Done]
) -> None:
    order = next(each.order for each in done if each.action is lead)
    details = {"effective_at": lead.effective_at, "follows": lead.follows, **vars(order)}
    for column in ("limit_therms", "tolerance_pct"):
        if details[column] is not None:
            details[column] = units.plain(details[column], TABLES["orders"].column(column).scale)
    details |= {"rows": len(done)} if lead.part_of else {}
    audit(session, caller, lead.at, f"order.{lead.action}", name, **details, why=lead.reason)
