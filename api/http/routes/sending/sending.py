"""Sending invoices and draft statements, and what became of them."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Id, MonthIn, Search
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Page
from balancing.services.sending import mailings, tracking
from balancing.services.sending.dispatches import Channel
from balancing.services.sending.tracking import DispatchRecord, MonthSending, Stage
from balancing.services.tasks.results import Counted

router = new_router("Sending")


class SendBody(Body):
    channel: Channel | None = None


@router.get("/months/{month}/sending")
@allow(SETTLEMENT)
def month_sending(ctx: Ctx, caller: Who, month: MonthIn) -> MonthSending:
    """A print file is among the files of its task."""
    return tracking.month_sending(ctx, caller, month)


@router.post("/months/{month}/sending")
@allow(SETTLEMENT)
def send_month(ctx: Ctx, caller: Who, month: MonthIn) -> MonthSending:
    """Queue the invoices that issuing did not: before the go-live day, or with sending off."""
    mailings.send_month(ctx, caller, month)
    return tracking.month_sending(ctx, caller, month)


@router.post("/months/{month}/sending/undelivered")
@allow(SETTLEMENT)
def send_undelivered(ctx: Ctx, caller: Who, month: MonthIn) -> Counted:
    """Try again those that failed or had no address. It counts the new dispatches."""
    return Counted(mailings.send_undelivered(ctx, caller, month))


@router.post("/months/{month}/sending/drafts")
@allow(SETTLEMENT)
def send_drafts(ctx: Ctx, caller: Who, month: MonthIn) -> Counted:
    """E-mail each supplier its draft statements. It counts the suppliers."""
    return Counted(mailings.send_drafts(ctx, caller, month))


@router.post("/invoices/{invoice}/send")
@allow(SETTLEMENT)
def send_invoice(
    ctx: Ctx, caller: Who, invoice: Id, body: SendBody | None = None
) -> Page[DispatchRecord]:
    """To the addresses now on record: in the account's usual ways, or by one channel."""
    mailings.send_invoice(ctx, caller, invoice, body.channel if body else None)
    return tracking.list_dispatches(ctx, caller, invoice=invoice)


@router.get("/dispatches")
@allow(SETTLEMENT)
def list_dispatches(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    month: MonthIn | None = None,
    invoice: Id | None = None,
    stage: Stage | None = None,
    search: Search | None = None,
) -> Page[DispatchRecord]:
    """Each invoice's way to each address, the newest first."""
    return tracking.list_dispatches(
        ctx, caller, paging, month=month, invoice=invoice, stage=stage, search=search
    )
