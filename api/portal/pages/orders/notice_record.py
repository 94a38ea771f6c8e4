"""The record of an order's notices, and test notices."""

from functools import partial

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Id
from api.http.routes.orders.notice_record import ContactTestBody
from api.portal import Listed, Nav, Req, allow, link, new_router
from balancing.rules.orders.timing import shown
from balancing.services.core.access import CONTROL, STAFF
from balancing.services.orders import contact_tests, notice_record, viewing

router = new_router()
NAV = [Nav("Gas control", "Test notices", "/test-notices", 85)]


@router.get("/orders/{order}/notices")
@allow(*STAFF)
def record(req: Req, order: Id, listed: Listed) -> Response:
    ctx, caller = req.ctx, req.caller
    found = viewing.get_order(ctx, caller, order)
    return req.show(
        "orders/notice_record.html",
        order=found,
        notices=notice_record.order_notices(ctx, caller, order, listed.paging, listed.search),
        attempts_of=notice_record.attempts_of,
        shown=partial(shown, ctx.book.tariffs[found.tariff]),
    )


@router.get("/orders/{order}/record")
@allow(*STAFF)
def record_file(req: Req, order: Id, format: notice_record.Format = "pdf") -> Response:
    return attachment(notice_record.record_file(req.ctx, req.caller, order, format))


@router.get("/test-notices")
@allow(CONTROL)
def list_tests(req: Req, listed: Listed) -> Response:
    found = contact_tests.list_tests(req.ctx, req.caller, listed.paging)
    return req.show("orders/contact_tests.html", tests=found)


@router.post("/test-notices")
@allow(CONTROL)
def send_test(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        sent = contact_tests.send_test(req.ctx, req.caller, **dict(req.form.read(ContactTestBody)))
        return req.done(link("/test-notices", sent.test), f"{sent.test} is on its way.")
    return list_tests(req, listed)


@router.get("/test-notices/{test}")
@allow(CONTROL)
def show_test(req: Req, test: Id, listed: Listed) -> Response:
    found = contact_tests.results(req.ctx, req.caller, test, listed.paging)
    return req.show("orders/contact_test.html", test=found)
