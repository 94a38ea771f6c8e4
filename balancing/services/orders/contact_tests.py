"""A test notice, which binds nobody: it shows before winter which contacts answer."""

from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from typing import Any, Literal, get_args

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.rules.orders.timing import Order
from balancing.services.core.access import CONTROL, STAFF, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page, page_of
from balancing.services.notices.inbox import Delivery, NoticeLog, Posted, logs_of
from balancing.services.notices.posting import (
    CONTACTS,
    GETS_NOTICES,
    NOTICES,
    NewNotice,
    Priority,
    Recipient,
    post,
)
from balancing.services.orders.audience import audience
from balancing.store import counters

TOPIC = "test"
ANSWER_WITHIN = timedelta(minutes=30)
Result = Literal["no_address", "failed", "no_answer", "answered"]
_WORST_FIRST = get_args(Result)
_TESTS: Any = (
    sa.select(
        NOTICES.c.reference,
        sa.func.min(NOTICES.c.posted_at),
        sa.func.count(),
        sa.func.count(sa.func.coalesce(NOTICES.c.acknowledged_at, NOTICES.c.phoned_at)),
    )
    .where(NOTICES.c.reference.between("TEST-0", "TEST-99999999"), NOTICES.c.topic == TOPIC)
    .group_by(NOTICES.c.reference)
)


@dataclass(frozen=True)
class ContactTest:
    test: str
    posted_at: datetime
    told: int  # parties
    answered: int  # through any contact, in the portal or by phone


@dataclass(frozen=True)
class ContactResult:
    notice: int
    holder: str
    party: str
    name: str | None  # none for a party that has no address
    result: Result
    answered_at: datetime | None  # by this contact
    party_answered_at: datetime | None
    deliveries: list[Delivery]


@dataclass(frozen=True)
class ContactTestResults(ContactTest):
    contacts: Page[ContactResult]


def send_test(
    ctx: Context,
    caller: Caller,
    tariff: str | None = None,
    party: str | None = None,
    note: str | None = None,
) -> ContactTest:
    """To all whom an order on the tariff could reach, or else to all who have a contact."""
    require(caller, CONTROL)
    now = ctx.now()
    with ctx.db.read() as session:
        told = [to for to in _whom(ctx, session, tariff, now) if party in (None, to.party)]
    if not told:
        who = f"{party} is not among those" if party else "There is nobody"
        where = f"on tariff {tariff}" if tariff else "with a contact"
        raise Refused("nobody_to_test", f"{who} {where}, so no test was sent.")
    lines = [
        "This is only a test. No order is in force because of it, and you need change nothing.",
        "Please acknowledge it, so that we know that a real notice would reach you.",
        *[note or ""] * bool(note),
    ]
    with ctx.db.write() as session:
        name = f"TEST-{counters.take(session, 'test notice'):05}"
        words = (TOPIC, f"Test notice {name}: please acknowledge", "\n".join(lines))
        notices = (
            NewNotice(to, name, *words, name, now + ANSWER_WITHIN, Priority.TEST) for to in told
        )
        post(session, notices, now)
        audit(session, caller, now, "notice.test", name, tariff=tariff, party=party, note=note)
    return ContactTest(name, now, len(told), 0)


def list_tests(ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE) -> Page[ContactTest]:
    """The latest first."""
    require(caller, *STAFF)
    with ctx.db.read() as session:
        ordered = _TESTS.order_by(NOTICES.c.reference.desc())
        return page(session, ordered, paging, lambda row: ContactTest(*row))


def results(
    ctx: Context, caller: Caller, test: str, paging: Paging = FIRST_PAGE
) -> ContactTestResults:
    """A row for each contact. Those who never answered come first."""
    require(caller, *STAFF)
    with ctx.db.read() as session:
        connection = session.connection()
        if not (head := connection.execute(_TESTS.where(NOTICES.c.reference == test)).first()):
            raise NotFound(f"There is no test notice {test}.")
        posted = connection.execute(sa.select(NOTICES).filter_by(reference=test, topic=TOPIC))
        logs = logs_of(session, [Posted.of(row) for row in posted])
    rows = [row for log in logs for row in _by_contact(log)]
    rows.sort(key=lambda row: (_WORST_FIRST.index(row.result), row.party))
    return ContactTestResults(head[0], head[1], head[2], head[3], page_of(rows, paging))


def _whom(ctx: Context, session: Session, tariff: str | None, now: datetime) -> list[Recipient]:
    if tariff is None:
        query = (
            sa.select(*CONTACTS.c["holder", "party"])
            .where(~CONTACTS.c.removed, GETS_NOTICES)
            .distinct()
        )
        return sorted(Recipient(*row) for row in session.connection().execute(query))
    if tariff not in ctx.book.tariffs:
        raise Refused("unknown_tariff", f"There is no tariff {tariff}.")
    blank: dict[str, Any] = dict.fromkeys(field.name for field in fields(Order))
    whole = {"order": "", "kind": "curtailment", "tariff": tariff}
    order = Order.of(blank | whole | {"notified_at": now, "starts_at": now})
    return list(audience(session, ctx.book, [order], now))


def _by_contact(log: NoticeLog) -> list[ContactResult]:
    notice, sent = log.notice, dict[int, list[Delivery]]()
    for delivery in log.deliveries:
        sent.setdefault(delivery.contact_id, []).append(delivery)
    whose = (notice.id, notice.holder, notice.party)
    by_party = notice.acknowledged_at or notice.phoned_at
    found = []
    for theirs in sent.values():
        answered_at = min((each.answered_at for each in theirs if each.answered_at), default=None)
        # In the portal, the party answers. That tells of a contact only if it has no other.
        answered_at = answered_at or (notice.acknowledged_at if len(sent) == 1 else None)
        may_have = any(each.status in ("waiting", "sent", "delivered") for each in theirs)
        result: Result = "answered" if answered_at else "no_answer" if may_have else "failed"
        found.append(ContactResult(*whose, theirs[0].name, result, answered_at, by_party, theirs))
    return found or [ContactResult(*whose, None, "no_address", None, by_party, [])]
