"""Declaring an order, and seeing beforehand whom it would bind and from when."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from sqlmodel import Session

from balancing.errors import Refused
from balancing.facts import TABLES
from balancing.rules.invoicing.invoices import local_day
from balancing.rules.orders import timing
from balancing.rules.orders.timing import Order, shown
from balancing.services.core.access import CONTROL, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.notices.posting import contacts_of
from balancing.services.orders import announcing
from balancing.services.orders.announcing import Announced
from balancing.services.orders.audience import audience
from balancing.services.orders.records import find_orders
from balancing.services.orders.wording import wording
from balancing.store.database import lock
from balancing.store.facts import fact, row_on
from balancing.store.tables.orders import OrderAction
from balancing.tariff.balancing import Tariff
from balancing.tariff.book import TariffBook


@dataclass(frozen=True)
class OrderRequest:
    """Numbers are scaled integers. A time with no offset is the tariff's local time."""

    kind: str
    tariff: str | None = None  # that of the group or meter, if one is named
    group: str | None = None
    meter: str | None = None
    direction: str | None = None
    tolerance_pct: int | None = None
    limit_therms: int | None = None
    per: str | None = None
    stage: str | None = None
    starts_at: datetime | None = None  # the earliest lawful start, if not given
    ends_at: datetime | None = None
    reason: str | None = None  # recipients see it


@dataclass(frozen=True)
class Affected:
    holder: str
    party: str
    ids: list[str]  # its groups or meters
    has_address: bool  # on any channel


@dataclass(frozen=True)
class Preview:
    tariff: str
    zone: str
    starts_at: datetime
    ends_at: datetime | None
    earliest_start: datetime
    enforceable_from: datetime
    first_bound_day: date | None  # an OFO's
    notice_minutes: int
    notice_source: str
    notice_status: str  # filed or assumed
    subject: str
    text: str
    suppliers: int
    customers: int
    meters: int
    affected: Page[Affected]
    cautions: list[str]


def preview(
    ctx: Context, caller: Caller, request: OrderRequest, paging: Paging = FIRST_PAGE
) -> Preview:
    """It is refused for whatever `declare` would refuse, and changes nothing."""
    require(caller, CONTROL)
    now, book = timing.whole_second(ctx.now()), ctx.book
    with ctx.db.read() as session:
        order = _checked(session, book, request, now)
        action, told = _action(caller, order, request, book), audience(session, book, order, now)
        contacts = contacts_of(session, told)
        cautions = announcing.cautions(session, book, action, order, told)
    tariff = book.tariffs[order.tariff]
    minutes = timing.terms_at(tariff, now).notice.minutes(order.kind)
    days = timing.bound_range(order, book)
    affected = [
        Affected(*to, ids, announcing.has_address(contacts.get(to, []))) for to, ids in told.items()
    ]
    customers = [each for each in affected if each.holder == "customer"]
    subject, text = wording(book, action, order)
    return Preview(
        tariff=tariff.id,
        zone=tariff.clock.zone,
        starts_at=order.starts_at,
        ends_at=order.ends_at,
        earliest_start=timing.earliest_start(tariff, order.kind, now),
        enforceable_from=action.effective_at,
        first_bound_day=days[0] if days else None,
        notice_minutes=int(minutes),
        notice_source=minutes.source,
        notice_status=minutes.status,
        subject=subject,
        text=text,
        suppliers=len(affected) - len(customers),
        customers=len(customers),
        meters=sum(len(each.ids) for each in customers),
        affected=page_of(affected, paging),
        cautions=cautions,
    )


def declare(ctx: Context, caller: Caller, request: OrderRequest) -> Announced:
    require(caller, CONTROL)
    with ctx.db.read() as session:  # a whole tariff's customers take a while to list
        now = timing.whole_second(ctx.now())
        told = audience(session, ctx.book, _checked(session, ctx.book, request, now), now)
    with ctx.db.write() as session:
        lock(session, "orders")
        order = _checked(session, ctx.book, request, timing.whole_second(ctx.now()))
        order = replace(order, order=announcing.next_id(session, order))
        action = _action(caller, order, request, ctx.book)
        return announcing.announce(session, ctx.book, caller, action, order, told)


def _action(caller: Caller, order: Order, request: OrderRequest, book: TariffBook) -> OrderAction:
    return OrderAction(
        order=order.order,
        action="declared",
        at=order.notified_at,
        by=caller.name,
        reason=request.reason,
        effective_at=order.binds_from(book),
    )


def _checked(session: Session, book: TariffBook, request: OrderRequest, now: datetime) -> Order:
    tariff = _tariff(session, book, request, now)
    starts_at, ends_at = (in_utc(tariff, time) for time in (request.starts_at, request.ends_at))
    timed = {
        "order": "",
        "tariff": tariff.id,
        "notified_at": now,
        "starts_at": timing.lawful_start(tariff, request.kind, now, starts_at),
        "ends_at": ends_at,
    }
    order = Order.of(vars(request) | timed)
    check_order(order, find_orders(session, tariff=tariff.id), book)
    return order


def _tariff(session: Session, book: TariffBook, request: OrderRequest, now: datetime) -> Tariff:
    named = {"The order": request.tariff} if request.tariff else {}
    if request.group:
        if not (group := fact(session, "groups", group=request.group)):
            raise Refused("unknown_group", f"There is no group {request.group}.")
        named[f"group {request.group}"] = group["tariff"]
    if request.meter:
        day = local_day(book, request.starts_at or now)
        if not (meter := row_on(session, "meters", request.meter, day)):
            raise Refused("unknown_meter", f"There is no meter {request.meter}.")
        if not (its := book.rates[meter["rate"]].tariff):
            raise Refused("no_tariff", f"Rate {meter['rate']} has no tariff that allows orders.")
        named[f"meter {request.meter}"] = its
    if not named:
        raise Refused("no_tariff", "Name the tariff, the group or the meter that the order is for.")
    if unknown := set(named.values()) - set(book.tariffs):
        known = ", ".join(sorted(book.tariffs))
        raise Refused("unknown_tariff", f"There is no tariff {min(unknown)}; there are {known}.")
    if len(set(named.values())) > 1:
        each = " but ".join(f"{what} is on tariff {tariff}" for what, tariff in named.items())
        raise Refused("tariffs_differ", f"{each[0].upper()}{each[1:]}.")
    return book.tariffs[next(iter(named.values()))]


def check_order(order: Order, others: list[Order], book: TariffBook) -> None:
    """Refuse one that is incomplete, could never bind, or contradicts another."""
    tariff, table = book.tariffs[order.tariff], TABLES["orders"]
    for name in ("kind", "direction", "per"):
        if getattr(order, name) not in (None, *(choices := table.column(name).choices)):
            raise Refused("bad_order", f"{name} must be one of {', '.join(choices)}.")
    ofo, curtailment = ("direction", "tolerance_pct"), ("limit_therms", "per")
    what, needs, lacks = (
        ("An OFO", ofo, (*curtailment, "meter"))
        if order.is_ofo
        else ("A curtailment", curtailment, (*ofo, "stage"))
    )
    if missing := [name for name in needs if getattr(order, name) is None]:
        raise Refused("bad_order", f"{what} needs {' and '.join(missing)}.")
    if extra := [name for name in lacks if getattr(order, name) is not None]:
        raise Refused("bad_order", f"{what} has no {' or '.join(extra)}.")
    terms = timing.terms_at(tariff, order.starts_at)
    if order.is_ofo and not terms.ofo.penalty(order.kind, order.stage):
        wanted = f"stage {order.stage}" if order.stage else order.kind
        stages = f" Its stages are {', '.join(terms.ofo.stages)}." if terms.ofo.stages else ""
        raise Refused("no_penalty", f"Tariff {tariff.id} has no rate for {wanted}.{stages}")
    if not order.runs_past(since := order.binds_from(book)):
        raise Refused(
            "never_binds",
            f"It would end before it is effective, at {shown(tariff, since)}.",
            enforceable_from=timing.iso(since),
        )
    timing.refuse_opposite(order, others, book)


def in_utc(tariff: Tariff, time: datetime | None) -> datetime | None:
    """To the second. A local time that the clock change skips or repeats is refused."""
    if time is None:
        return None
    if time.tzinfo is None:
        early, late = (time.replace(tzinfo=ZoneInfo(tariff.clock.zone), fold=n) for n in (0, 1))
        if early.utcoffset() != late.utcoffset():
            raise Refused(
                "ambiguous_time",
                f"The clock change skips or repeats {time} in {tariff.clock.zone}; give an offset.",
            )
        time = early
    return timing.whole_second(time.astimezone(UTC))
