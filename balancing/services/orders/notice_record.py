"""Every notice of an order, with every attempt to deliver it: what a regulator would ask for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Literal

import sqlalchemy as sa
from sqlmodel import Session

from balancing.documents import notice_record as printed
from balancing.rules.orders.timing import shown, stamped
from balancing.services.core.access import STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.downloads import PDF, XLSX, File, safe_name
from balancing.services.core.paging import ALL_ROWS, FIRST_PAGE, Page, Paging, containing, page
from balancing.services.core.settings import letterhead
from balancing.services.notices.channels import CHANNEL_NAMES
from balancing.services.notices.inbox import EVENT_NAMES, Event, NoticeLog, Posted, logs_of
from balancing.services.notices.posting import NOTICES
from balancing.services.orders.records import TOPIC, visible_rows
from balancing.services.orders.viewing import OrderDetail, get_order
from balancing.services.orders.wording import KIND_NAMES
from balancing.services.parties.names import names_of
from balancing.words import counted

Format = Literal["pdf", "xlsx"]
_UNTRIED = {
    "standby": "Held back until the notice escalates",
    "waiting": "Waiting to be sent",
    "cancelled": "No longer needed",
}
_IN_TIME, _LATE, _NEVER = "Reached in time", "Reached after it took effect", "Not reached"


@dataclass(frozen=True)
class RecordedNotice(NoticeLog):
    round: int  # the order's first notice is 1; each amendment and call list is another
    outcome: str


def order_notices(
    ctx: Context, caller: Caller, order: str, paging: Paging = FIRST_PAGE, search: str | None = None
) -> Page[RecordedNotice]:
    """In the order of posting. `search` is for a recipient."""
    require(caller, *STAFF)
    with ctx.db.read() as session:
        name, _ = visible_rows(session, ctx.book, caller, order)
        return _notices(session, name, paging, search)


def record_file(ctx: Context, caller: Caller, order: str, format: Format) -> File:
    notices = order_notices(ctx, caller, order, ALL_ROWS).items
    found = get_order(ctx, caller, order)
    tariff = ctx.book.tariffs[found.tariff]

    def when(moment: datetime | None) -> str:
        return (shown if format == "pdf" else stamped)(tariff, moment) if moment else ""

    asked = [each for each in notices if each.notice.respond_by and each.notice.holder != "staff"]
    counts = [
        ("Notices that wanted an answer", len(asked)),
        ("Acknowledged", sum(bool(each.notice.acknowledged_at) for each in asked)),
        (_IN_TIME, sum(each.outcome not in (_LATE, _NEVER) for each in asked)),
        *((name, sum(each.outcome == name for each in asked)) for name in (_LATE, _NEVER)),
    ]
    with ctx.db.read() as session:
        parties = {each.notice.party for each in notices}
        names = {kind: names_of(session, kind, parties) for kind in ("supplier", "customer")}
    told = [_told(each, when, names.get(each.notice.holder, {})) for each in notices]
    known = order_details(ctx, found)
    record = printed.NoticeRecord(order, KIND_NAMES[found.kind], known, counts, told)
    name = f"notices-{safe_name(order)}.{format}"
    if format == "pdf":
        return File(name, PDF, printed.record_pdf(record, letterhead(ctx.db)))
    return File(name, XLSX, printed.record_workbook(record))


def order_details(ctx: Context, found: OrderDetail) -> list[tuple[str, str]]:
    """For the head of a document."""
    when = partial(shown, ctx.book.tariffs[found.tariff])
    details = [
        ("Tariff", ", ".join(sorted({ctx.book.tariffs[p.tariff].name for p in found.parts}))),
        ("Terms", found.summary),
        ("Effective", when(found.effective_at)),
        ("Until", when(found.ends_at) if found.ends_at else "Further notice"),
        ("Follows", found.follows or ""),
        ("Replaced by", found.replaced_by or ""),
        *(
            (s.action.capitalize(), f"{when(s.at)} by {s.by}{f', for {s.whom}' if s.whom else ''}")
            for s in found.history
        ),
        ("As of", when(ctx.now())),
    ]
    return [(label, value) for label, value in details if value]


def attempts_of(log: NoticeLog, when: Callable[[datetime], str]) -> list[printed.Attempt]:
    """In words: what happened, and then the messages that were never tried."""

    def happened(event: Event) -> printed.Attempt:
        note = event.detail or ""
        if event.last_at:
            note += f" (and {counted(event.repeats, 'more attempt')}, until {when(event.last_at)})"
        is_users = event.channel in ("portal", "phone")
        name, address = (event.who, "") if is_users else (event.name or "", event.who)
        channel = CHANNEL_NAMES.get(event.channel or "", "")
        return printed.Attempt(
            when(event.at), EVENT_NAMES[event.event], channel, name, address, note
        )

    untried = [
        printed.Attempt(
            *("", "Not sent", CHANNEL_NAMES[each.channel], each.name, each.address),
            each.error or _UNTRIED.get(each.status, ""),
        )
        for each in log.deliveries
        if not each.attempts
    ]
    return [*map(happened, log.events), *untried]


def _notices(
    session: Session, order: str, paging: Paging, search: str | None
) -> Page[RecordedNotice]:
    about = (NOTICES.c.reference == order) & NOTICES.c.topic.in_([TOPIC, "call_list"])
    keys = sa.select(NOTICES.c.key).where(about).group_by(NOTICES.c.key)
    in_order = session.connection().scalars(keys.order_by(sa.func.min(NOTICES.c.id)))
    rounds = {key: number for number, key in enumerate(in_order, 1)}
    query = sa.select(NOTICES).where(about, containing(search, NOTICES.c.party))
    rows = page(session, query.order_by(NOTICES.c.id), paging, lambda row: row)
    logs = logs_of(session, [Posted.of(row) for row in rows.items])
    items = [
        RecordedNotice(**vars(log), round=rounds[row.key], outcome=_outcome(log.notice))
        for row, log in zip(rows.items, logs, strict=True)
    ]
    return replace(rows, items=items)


def _outcome(notice: Posted) -> str:
    if notice.reached_at is None:
        return _NEVER
    if notice.respond_by is None or notice.respond_by <= notice.posted_at:  # an end, or an easing
        return "Reached"
    return _IN_TIME if notice.reached_at <= notice.respond_by else _LATE


def _told(
    each: RecordedNotice, when: Callable[[datetime | None], str], names: dict[str, str]
) -> printed.Told:
    notice = each.notice
    times = (notice.posted_at, notice.respond_by, notice.reached_at, notice.acknowledged_at)
    posted_at, respond_by, reached_at, acknowledged_at = map(when, times)
    return printed.Told(
        *(notice.id, each.round, notice.holder, notice.party, names.get(notice.party, "")),
        *(notice.subject, notice.body),
        *(posted_at, respond_by, reached_at, acknowledged_at),
        notice.acknowledged_by or "",
        each.outcome,
        attempts_of(each, when),
    )
