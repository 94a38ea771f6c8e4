"""What an order's notice says, and how an order is summed up on a page."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from balancing import units
from balancing.gasday import DAY
from balancing.rules.orders.timing import Order, bound_range, shown
from balancing.services.orders.records import Done
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.book import TariffBook
from balancing.words import counted, listing, long_day, plural, price, therms

KIND_NAMES = {
    "ofo_economic": "Economic flow order",
    "ofo_noneconomic": "Non-economic flow order",
    "curtailment": "Curtailment",
}
_PENALTIES_AHEAD = 90 * DAY  # of an order with no end
_NAMED = 5  # in a summary or a subject
_Item = TypeVar("_Item")


def alike(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    found: dict[Hashable, list[_Item]] = {}
    for item in items:
        found.setdefault(key(item), []).append(item)
    return list(found.values())


def wording(book: TariffBook, name: str, done: Sequence[Done]) -> tuple[str, str]:
    """The subject and text of the notice to someone whom just these rows reach."""

    def occasion(each: Done) -> Hashable:
        action, order = each.action, each.order
        times = (action.effective_at, order.ends_at)
        return (action.action, bool(action.follows), order.tariff, order.kind, *times)

    done = sorted(done, key=lambda each: each.action.effective_at)
    sections = [_section(book, name, rows) for rows in alike(done, occasion)]
    action, order = done[0].action, done[0].order
    tariff, subject = book.tariffs[order.tariff], sections[0][0]
    if len({each.action.action for each in done}) > 1:
        subject = f"{_title(name, order)} changes at {shown(tariff, action.effective_at)}"
    lines = [line for _, section in sections for line in section]
    lines += [f"Reason: {action.reason}"] if action.reason else []
    return subject, "\n".join([*lines, f"Notice given at {shown(tariff, action.at)}."])


def _title(name: str, order: Order) -> str:
    return f"{KIND_NAMES[order.kind]} {name}".strip()


def _section(book: TariffBook, name: str, done: list[Done]) -> tuple[str, list[str]]:
    action, order, orders = done[0].action, done[0].order, [each.order for each in done]
    tariff, title, is_part = book.tariffs[order.tariff], _title(name, order), action.part_of
    when = shown(tariff, action.effective_at)
    until = shown(tariff, order.ends_at) if order.ends_at else "further notice"
    asked = demands(book, orders) if is_part else [demand(order)]
    if action.action == "ended":
        subject = f"{title} ends at {when}"
        lines = [f"{subject} for {whom(book, orders)}." if is_part else f"{subject}."]
        subject += f" for {whom(book, orders, _NAMED)}" if is_part else ""
    elif action.action == "extended" and not action.follows:
        subject = f"{title} is extended until {until}"
        lines = [f"{subject}. It was to end at {when}.", *asked]
    else:
        state = action.action if is_part and action.follows else "effective"
        subject = f"{title} is {state}{'' if state == 'effective' else ' from'} {when}"
        lines = [f"{title} under {tariff.name} is {state} from {when} until {until}.", *asked]
        lines += ["The earlier terms hold until then."] if state in ("eased", "tightened") else []
    if order.is_ofo:
        lines += _penalties(order, book) if action.action != "ended" else []
        lines.append(bound_days(order, book))
    return subject, lines + [
        f"Order {old.order}, which came before it, ends at {shown(tariff, old.ends_at)}."
        for old in done[0].shortened
        if old.ends_at and not is_part
    ]


def demand(order: Order) -> str:
    return f"{'A group' if order.is_ofo else 'Each meter'} {_must(order)}"


def demands(book: TariffBook, orders: Sequence[Order], most: int | None = None) -> list[str]:
    """A sentence for each set of terms, which names those who are held to it."""
    found = []
    for rows in alike(sorted(orders, key=lambda o: o.meter or ""), lambda order: order.terms):
        who, order = whom(book, rows, most), rows[0]
        if len(rows) == 1 and (order.group if order.is_ofo else order.meter):
            found.append(f"{who[0].upper()}{who[1:]} {_must(order)}")
        else:
            found.append(f"For {who}: each {'group' if order.is_ofo else 'meter'} {_must(order)}")
    return found


def summary(book: TariffBook, orders: Sequence[Order]) -> str:
    if len({order.terms for order in orders}) > _NAMED:
        return f"Each of {counted(len({o.meter for o in orders}), 'meter')} has its own limit."
    return " ".join(demands(book, orders, _NAMED))


def whom(book: TariffBook, orders: Sequence[Order], most: int | None = None) -> str:
    tariffs = {book.tariffs[o.tariff].name for o in orders if not (o.group or o.meter)}
    named = {
        "group": {o.group for o in orders if o.group and not o.meter},
        "meter": {o.meter for o in orders if o.meter},
    }
    found = [f"everyone on {name}" for name in sorted(tariffs)]
    found += [
        f"{plural(len(ids), noun)} {listing(ids, most or len(ids))}"
        for noun, ids in named.items()
        if ids
    ]
    return ", and ".join(found)


def _must(order: Order) -> str:
    if not order.is_ofo:
        return f"may use at most {therms(order.limit_therms or 0)} per {order.per}."
    tolerance = units.plain(order.tolerance_pct or 0, units.PERCENT)
    stage = f" This is stage {order.stage}." if order.stage else ""
    return f"must not be {_sides(order)} by more than {tolerance}% of a day's use.{stage}"


def _sides(order: Order) -> str:
    return " or ".join(sorted(order.sides, reverse=True))


def bound_days(order: Order, book: TariffBook) -> str:
    days = bound_range(order, book)
    if days is None:
        return "It is not effective for any gas day."
    until = f"to {long_day(days[1])}" if order.ends_at else "on"
    return f"It is effective for the gas days from {long_day(days[0])} {until}."


def _penalties(order: Order, book: TariffBook) -> list[str]:
    """One line, and one more for each change of the tariff while the order runs."""
    if (days := bound_range(order, book)) is None:
        return []
    last_day = days[1] if order.ends_at else days[0] + _PENALTIES_AHEAD
    lines, before = list[str](), None
    for span in book.tariffs[order.tariff].spans(days[0], last_day):
        if (told := _penalty(order, span.terms)) and told != before:
            lead = f"From gas day {long_day(span.first_day)}, the" if lines else "The"
            lines.append(f"{lead} penalty is {told}")
        before = told
    return lines


def _rate(terms: BalancingTerms, order: Order, side: str) -> str | None:
    if (penalty := terms.ofo.penalty(order.kind, order.stage, side)) is None:
        return None
    if terms.ofo.only not in (None, side):
        return "only the tariff's cash-out of the gas beyond that"
    rate = penalty.rate
    plus = f", plus the tariff's {penalty.plus_price} price," if penalty.plus_price else ""
    plus += f", or the tariff's {penalty.or_price} price if higher," if penalty.or_price else ""
    source = rate.source if rate.filed else f"an assumed figure, not a filed one: {rate.source}"
    return f"{price(rate.scaled(units.RATE))} per Dth{plus} on gas beyond that ({source})"


def _penalty(order: Order, terms: BalancingTerms) -> str | None:
    sides = sorted(order.sides, reverse=True)
    rates = {side: _rate(terms, order, side) for side in sides}
    if None in rates.values():
        return None
    told = f"{rates[sides[0]]}."
    if len(set(rates.values())) > 1:
        told = f"{rates['short']} when short, and {rates['long']} when long."
    if exempt := terms.ofo.exempt_dth:
        assumed = "" if exempt.filed else " (assumed)"
        told += f" A day's excess of up to {exempt} Dth{assumed} is free; more is charged in full."
    if terms.ofo_cashout:
        told += f" A month that ends {_sides(order)} is cashed out on the tariff's OFO table."
    return told
