"""What was sent for a month, and sending it again."""

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Id, MonthIn
from api.http.routes.sending.sending import SendBody
from api.portal import Listed, Nav, Req, allow, link, new_router
from balancing.services.core.access import SETTLEMENT
from balancing.services.documents.downloads import sent_pdf
from balancing.services.documents.issued_documents import get_invoice
from balancing.services.sending import mailings, tracking
from balancing.services.sending.dispatches import STATUSES
from balancing.services.sending.tracking import Stage
from balancing.words import counted

router = new_router()
NAV = [Nav("Settlement", "Sending", "/sending", 62)]


@router.get("/sending")
@allow(SETTLEMENT)
def sending(
    req: Req, listed: Listed, month: MonthIn | None = None, stage: Stage | None = None
) -> Response:
    ctx, caller, month = req.ctx, req.caller, month or req.month - 1
    return req.show(
        "sending/month.html",
        month=month,
        state=tracking.month_sending(ctx, caller, month),
        dispatches=tracking.list_dispatches(
            ctx, caller, listed.paging, month=month, stage=stage, search=listed.search
        ),
        statuses=STATUSES,
    )


@router.post("/sending")
@allow(SETTLEMENT)
def send_month(req: Req, listed: Listed, month: MonthIn) -> Response:
    with req.form.catching():
        mailings.send_month(req.ctx, req.caller, month)
        return req.done(link("/sending", month=month), "The invoices are queued.")
    return sending(req, listed, month)


@router.post("/sending/undelivered")
@allow(SETTLEMENT)
def send_undelivered(req: Req, month: MonthIn) -> Response:
    count = mailings.send_undelivered(req.ctx, req.caller, month)
    told = f"{count:,} more will be sent." if count else "None of them has an address to try."
    return req.done(link("/sending", month=month), told)


@router.post("/sending/drafts")
@allow(SETTLEMENT)
def send_drafts(req: Req, listed: Listed, month: MonthIn) -> Response:
    with req.form.catching():
        suppliers = counted(mailings.send_drafts(req.ctx, req.caller, month), "supplier")
        return req.done(link("/sending", month=month), f"The drafts are queued for {suppliers}.")
    return sending(req, listed, month)


@router.get("/sending/invoice")
@allow(SETTLEMENT)
def invoice_sending(req: Req, listed: Listed, invoice: Id) -> Response:
    return req.show(
        "sending/invoice.html",
        invoice=get_invoice(req.ctx, req.caller, invoice),
        dispatches=tracking.list_dispatches(req.ctx, req.caller, listed.paging, invoice=invoice),
        statuses=STATUSES,
    )


@router.post("/sending/invoice")
@allow(SETTLEMENT)
def send_invoice(req: Req, listed: Listed, invoice: Id) -> Response:
    with req.form.catching():
        mailings.send_invoice(req.ctx, req.caller, invoice, req.form.read(SendBody).channel)
        return req.done(link("/sending/invoice", invoice=invoice), f"{invoice} is queued.")
    return invoice_sending(req, listed, invoice)


@router.get("/sending/invoice/file")
@allow(SETTLEMENT)
def sent_file(req: Req, invoice: Id) -> Response:
    return attachment(sent_pdf(req.ctx, req.caller, invoice))
