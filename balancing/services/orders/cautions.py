"""What gas control should know about an order, though it stops nothing."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlmodel import Session

from balancing.rules.orders import timing
from balancing.rules.orders.plan import by_meter, loads_of
from balancing.rules.orders.timing import Order, shown
from balancing.services.notices import channels
from balancing.services.notices.posting import ADDRESSES, contacts_of
from balancing.services.orders.audience import Audience, audience
from balancing.services.orders.loads import human_needs_caution
from balancing.services.orders.records import Done, Lineage, find_orders
from balancing.services.orders.wording import alike, bound_days
from balancing.store.facts import load_table
from balancing.tariff.book import TariffBook
from balancing.words import counted, listing, plural


def cautions(
    session: Session,
    book: TariffBook,
    done: Sequence[Done],
    told: Audience,
    human_needs: set[tuple[str, str]],
    more: Sequence[str],
) -> list[str]:
    """The gravest come first. `human_needs` is from `human_needs_cut`."""
    down = channels.current_alarms(session, done[0].action.at)
    found = [f"{alarm.text} Be ready to phone." for alarm in down]
    if cut := {meter for _, meter in human_needs}:
        found.append(human_needs_caution(sorted(cut)))
    found += [*more, *_overlaps(session, book, done, told)]
    for first, *_ in alike(done, lambda each: (each.action.action, *_times(each.order))):
        found += _timing(book, first, several=len({each.order.tariff for each in done}) > 1)
    needed = "supplier" if done[0].order.is_ofo else "customer"
    if not any(to.holder == needed for to in told):
        found.append(f"It reaches no {needed}.")
    return [*dict.fromkeys(found), *_sending(session, told)]


def human_needs_cut(session: Session, done: Sequence[Done], told: Audience) -> set[tuple[str, str]]:
    """Each row and meter at which a curtailment's limit reaches into priority 1."""
    limits = {
        order.order: order.limit_a_day
        for order in (each.order for each in done if each.action.action != "ended")
        if not order.is_ofo
    }
    meters = by_meter(loads_of(load_table(session, "curtailment_loads"))) if limits else {}
    return {
        (order, meter)
        for order, meter in (_covered(told, "customer") if meters else ())
        if order in limits and meter in meters and meters[meter].cuts_human_needs(limits[order])
    }


def has_address(contacts: Sequence[Any]) -> bool:
    return any(getattr(contact, column) for contact in contacts for column in ADDRESSES.values())


def _covered(told: Audience, holder: str) -> list[tuple[str, str]]:
    """Each row with each of its groups, or of its meters."""
    return [
        (order, each)
        for to, rows in told.items()
        if to.holder == holder
        for order, ids in rows.items()
        for each in ids
    ]


def _times(order: Order) -> tuple[str, datetime, datetime, datetime | None]:
    return order.tariff, order.notified_at, order.starts_at, order.ends_at


def _overlaps(
    session: Session, book: TariffBook, done: Sequence[Done], told: Audience
) -> list[str]:
    """Of other orders that hold some of the same groups or meters at the same time."""
    lineage, first = Lineage(session), done[0]
    mine = {each.order.order: each.order for each in done if each.action.action != "ended"}
    own = {first.action.part_of, *mine, *(old.order for each in done for old in each.shortened)}
    others = {
        other.order: other
        for other in lineage.live(find_orders(session), book, first.action.at)
        if other.is_ofo == first.order.is_ofo
        and not own & {other.order, lineage.whole(other.order)}
    }
    if not (mine and others):
        return []
    holder, noun = ("supplier", "group") if first.order.is_ofo else ("customer", "meter")
    held: dict[str, list[Order]] = {}
    for name, each in _covered(
        audience(session, book, [*others.values()], first.action.at), holder
    ):
        held.setdefault(each, []).append(others[name])
    together: dict[tuple[object, ...], bool] = {}
    shared: dict[tuple[str, bool], set[str]] = {}
    for name, each in _covered(told, holder):
        for other in held.get(each, ()) if name in mine else ():
            if (times := (*_times(mine[name]), *_times(other))) not in together:
                together[times] = timing.run_together(mine[name], other, book)
            if together[times]:
                is_same = other.terms == mine[name].terms
                shared.setdefault((lineage.whole(other.order), is_same), set()).add(each)
    rule = "the larger penalty is charged" if first.order.is_ofo else "the tighter limit applies"
    return [
        f"It {'repeats' if is_same else 'overlaps'} order {name} for {plural(len(ids), noun)} "
        f"{listing(ids, 5)}. "
        + ("To make that order last longer, extend it." if is_same else f"Where both hold, {rule}.")
        for (name, is_same), ids in sorted(shared.items())
    ]


def _timing(book: TariffBook, done: Done, *, several: bool) -> list[str]:
    action, order, found = done.action, done.order, []
    tariff = book.tariffs[order.tariff]
    is_new = action.action == "declared" or (action.follows and action.action != "eased")
    if is_new and order.starts_at < order.binds_from(book):
        when = shown(tariff, order.binds_from(book))
        found.append(f"It starts within the notice period, so it is effective only from {when}.")
    if order.is_ofo and (action.action != "declared" or not timing.bound_range(order, book)):
        found.append(bound_days(order, book))
    return [f"{tariff.name}: {each}" if several else each for each in found]


def _sending(session: Session, told: Audience) -> list[str]:
    found, contacts = [], contacts_of(session, told)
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
    return found
