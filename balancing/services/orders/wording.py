"""What an order's notice says."""

from collections.abc import Sequence

from balancing import units
from balancing.documents.numbers import price
from balancing.gasday import DAY
from balancing.rules.orders.timing import Order, bound_range, shown
from balancing.store.tables.orders import OrderAction
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.book import TariffBook

KIND_NAMES = {
    "ofo_economic": "Economic flow order",
    "ofo_noneconomic": "Non-economic flow order",
    "curtailment": "Curtailment",
}
_PENALTIES_AHEAD = 90 * DAY  # of an order with no end


def wording(
    book: TariffBook, action: OrderAction, order: Order, shortened: Sequence[Order] = ()
) -> tuple[str, str]:
    """A notice's subject and text."""
    tariff = book.tariffs[order.tariff]
    title = f"{KIND_NAMES[order.kind]} {order.order}".strip()
    when = shown(tariff, action.effective_at)
    until = shown(tariff, order.ends_at) if order.ends_at else "further notice"
    if action.action == "ended":
        subject, lines = f"{title} ends at {when}", [f"{title} ends at {when}."]
    elif action.action == "extended" and not action.follows:
        subject = f"{title} is extended until {until}"
        lines = [f"{subject}. It was to end at {when}.", demand(order)]
    else:
        subject = f"{title} is effective {when}"
        lines = [
            f"{title} under {tariff.name} is effective from {when} until {until}.",
            demand(order),
        ]
    if order.is_ofo:
        lines += _penalties(order, book) if action.action != "ended" else []
        lines.append(bound_days(order, book))
    lines += [
        f"Order {old.order}, which came before it, ends at {shown(tariff, old.ends_at)}."
        for old in shortened
        if old.ends_at
    ]
    lines += [f"Reason: {action.reason}"] if action.reason else []
    return subject, "\n".join([*lines, f"Notice given at {shown(tariff, action.at)}."])


def demand(order: Order) -> str:
    if not order.is_ofo:
        limit = units.grouped(order.limit_therms or 0, units.THERMS)
        return f"Each meter may use at most {limit} therms per {order.per}."
    tolerance = units.plain(order.tolerance_pct or 0, units.PERCENT)
    stage = f" This is stage {order.stage}." if order.stage else ""
    return f"A group must not be {_sides(order)} by more than {tolerance}% of a day's use.{stage}"


def _sides(order: Order) -> str:
    return " or ".join(sorted(order.sides, reverse=True))


def bound_days(order: Order, book: TariffBook) -> str:
    days = bound_range(order, book)
    if days is None:
        return "It is not effective for any gas day."
    until = f"to {days[1]}" if order.ends_at else "on"
    return f"It is effective for the gas days from {days[0]} {until}."


def _penalties(order: Order, book: TariffBook) -> list[str]:
    """One line, and one more for each change of the tariff while the order runs."""
    if (days := bound_range(order, book)) is None:
        return []
    last_day = days[1] if order.ends_at else days[0] + _PENALTIES_AHEAD
    lines, before = list[str](), None
    for span in book.tariffs[order.tariff].spans(days[0], last_day):
        if (told := _penalty(order, span.terms)) and told != before:
            lead = f"From gas day {span.first_day}, the" if lines else "The"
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
