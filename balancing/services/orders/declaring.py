"""Declaring an order, and seeing beforehand whom it would reach and from when."""

from collections.abc import Iterable, Sequence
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
from balancing.services.orders.announcing import Announced, announce, next_id
from balancing.services.orders.audience import Audience, audience, ids_of
from balancing.services.orders.cautions import cautions, has_address, human_needs_cut
from balancing.services.orders.records import Done, find_orders
from balancing.services.orders.scope import Scope, targets
from balancing.services.orders.wording import alike, wording
from balancing.store.database import lock
from balancing.store.tables.orders import OrderAction
from balancing.tariff.balancing import Tariff
from balancing.tariff.book import TariffBook

DRAFT = "(draft)"  # in place of the name that an order gets when it is declared


@dataclass(frozen=True)
class OrderRequest(Scope):
    """Numbers are scaled integers. A time with no offset is each tariff's local time."""

    kind: str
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
class NoticePeriod:
    tariff: str
    name: str
    minutes: int
    source: str
    status: str  # filed or assumed
    enforceable_from: datetime


@dataclass(frozen=True)
class Preview:
    """Of an order on several tariffs, the single figures are those of the first to be effective."""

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
    notice_periods: list[NoticePeriod]
    subject: str  # of an order in parts, as the first recipient will read it
    text: str
    suppliers: int
    customers: int
    meters: int
    human_needs: list[str]  # the meters at which it cuts priority 1
    affected: Page[Affected]
    cautions: list[str]


def preview(
    ctx: Context, caller: Caller, request: OrderRequest, paging: Paging = FIRST_PAGE
) -> Preview:
    """It is refused for whatever `declare` would refuse, and changes nothing."""
    require(caller, CONTROL)
    with ctx.db.read() as session:
        done, left_out = _drafted(ctx, session, caller, request)
        return preview_of(session, ctx.book, done, paging, left_out)


def preview_of(
    session: Session, book: TariffBook, done: list[Done], paging: Paging, more: Sequence[str] = ()
) -> Preview:
    done = sorted(done, key=lambda each: each.action.effective_at)
    order, now = done[0].order, done[0].action.at
    told = audience(session, book, [each.order for each in done], now)
    contacts, tariff = contacts_of(session, told), book.tariffs[order.tariff]
    periods = [_period(book, first) for first, *_ in alike(done, lambda each: each.order.tariff)]
    days = timing.bound_range(order, book)
    affected = [
        Affected(*to, ids_of(rows), has_address(contacts.get(to, []))) for to, rows in told.items()
    ]
    customers = [each for each in affected if each.holder == "customer"]
    readers = [rows for to, rows in told.items() if order.is_ofo or to.holder == "customer"]
    sample = [each for each in done if not readers or each.order.order in readers[0]]
    subject, text = wording(book, "", sample)
    human_needs = human_needs_cut(session, done, told)
    return Preview(
        tariff=tariff.id,
        zone=tariff.clock.zone,
        starts_at=order.starts_at,
        ends_at=order.ends_at,
        earliest_start=timing.earliest_start(tariff, order.kind, now),
        enforceable_from=periods[0].enforceable_from,
        first_bound_day=days[0] if days else None,
        notice_minutes=periods[0].minutes,
        notice_source=periods[0].source,
        notice_status=periods[0].status,
        notice_periods=periods,
        subject=subject,
        text=text,
        suppliers=len(affected) - len(customers),
        customers=len(customers),
        meters=len({meter for each in customers for meter in each.ids}),
        human_needs=sorted({meter for _, meter in human_needs}),
        affected=page_of(affected, paging),
        cautions=cautions(session, book, done, told, human_needs, more),
    )


def _period(book: TariffBook, done: Done) -> NoticePeriod:
    tariff = book.tariffs[done.order.tariff]
    minutes = timing.terms_at(tariff, done.action.at).notice.minutes(done.order.kind)
    figure = (int(minutes), minutes.source, minutes.status)
    return NoticePeriod(tariff.id, tariff.name, *figure, done.action.effective_at)


def declare(ctx: Context, caller: Caller, request: OrderRequest) -> Announced:
    require(caller, CONTROL)
    with ctx.db.read() as session:  # a whole tariff's customers take a while to list
        seen = [each.order for each in _drafted(ctx, session, caller, request)[0]]
        told = audience(session, ctx.book, seen, ctx.now())
    with ctx.db.write() as session:
        lock(session, "orders")
        done, left_out = _drafted(ctx, session, caller, request)
        orders = [each.order for each in done]
        if [(o.group, o.meter) for o in orders] != [(o.group, o.meter) for o in seen]:
            told = audience(session, ctx.book, orders, ctx.now())
        return announce_new(session, ctx.book, caller, done, told, left_out)


def announce_new(
    session: Session,
    book: TariffBook,
    caller: Caller,
    drafts: list[Done],
    told: Audience,
    more_cautions: Sequence[str],
) -> Announced:
    """Give the drafted order its name, and announce it."""
    name, done = next_id(session, drafts[0].order), []

    def named(draft: str) -> str:
        return draft.replace(DRAFT, name)

    for each in drafts:
        each.action.order = named(each.order.order)
        each.action.part_of = each.action.part_of and name
        done.append(Done(each.action, replace(each.order, order=each.action.order)))
    told = {to: {named(row): ids for row, ids in rows.items()} for to, rows in told.items()}
    return announce(session, book, caller, done, told, more_cautions)


def declared(
    caller: Caller, order: Order, book: TariffBook, reason: str | None, part_of: str | None
) -> Done:
    action = OrderAction(
        order=order.order,
        action="declared",
        at=order.notified_at,
        by=caller.name,
        reason=reason,
        effective_at=order.binds_from(book),
        part_of=part_of,
    )
    return Done(action, order)


def _drafted(
    ctx: Context, session: Session, caller: Caller, request: OrderRequest
) -> tuple[list[Done], list[str]]:
    """A checked row for each tariff, group and meter, and what was left out."""
    book, now = ctx.book, timing.whole_second(ctx.now())
    day = local_day(book, request.starts_at or now)
    found, left_out = targets(session, book, request, day, is_ofo=request.kind != "curtailment")
    others, part_of, done = find_orders(session), DRAFT if len(found) > 1 else None, []
    for number, target in enumerate(found, 1):
        tariff = book.tariffs[target.tariff]
        starts_at, ends_at = (in_utc(tariff, t) for t in (request.starts_at, request.ends_at))
        timed = {
            "order": f"{DRAFT}.{number}" if part_of else DRAFT,
            "notified_at": now,
            "starts_at": timing.lawful_start(tariff, request.kind, now, starts_at),
            "ends_at": ends_at,
        }
        order = Order.of(vars(request) | vars(target) | timed)
        check_order(order, others, book)
        done.append(declared(caller, order, book, request.reason, part_of))
        done[-1].action.zone = target.zone
    return done, left_out


def check_order(order: Order, others: Iterable[Order], book: TariffBook) -> None:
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
