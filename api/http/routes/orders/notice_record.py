"""The record of an order's notices, and test notices."""

from fastapi import Response

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.downloads import attachment, gives
from api.http.fields import Body, Id, Search, Text
from balancing.services.core.access import CONTROL, STAFF
from balancing.services.core.downloads import PDF, XLSX
from balancing.services.core.paging import Page
from balancing.services.orders import contact_tests, notice_record
from balancing.services.orders.contact_tests import ContactTest, ContactTestResults
from balancing.services.orders.notice_record import Format, RecordedNotice

router = new_router("Orders")


class ContactTestBody(Body):
    tariff: Id | None = None
    party: Id | None = None
    note: Text | None = None


@router.get("/orders/{order}/notices")
@allow(*STAFF)
def order_notices(
    ctx: Ctx, caller: Who, order: Id, paging: Paged, search: Search | None = None
) -> Page[RecordedNotice]:
    """Every notice of the order, with each attempt. `search` is for a recipient."""
    return notice_record.order_notices(ctx, caller, order, paging, search)


@router.get("/orders/{order}/record", **gives(PDF, XLSX))
@allow(*STAFF)
def order_record(ctx: Ctx, caller: Who, order: Id, format: Format = "pdf") -> Response:
    """The same, whole, as a file."""
    return attachment(notice_record.record_file(ctx, caller, order, format))


@router.post("/test-notices", status_code=201)
@allow(CONTROL)
def send_test_notice(ctx: Ctx, caller: Who, body: ContactTestBody) -> ContactTest:
    """It binds nobody. With no `tariff`, it goes to every party that has a contact."""
    return contact_tests.send_test(ctx, caller, **dict(body))


@router.get("/test-notices")
@allow(*STAFF)
def list_test_notices(ctx: Ctx, caller: Who, paging: Paged) -> Page[ContactTest]:
    return contact_tests.list_tests(ctx, caller, paging)


@router.get("/test-notices/{test}")
@allow(*STAFF)
def get_test_notice(ctx: Ctx, caller: Who, test: Id, paging: Paged) -> ContactTestResults:
    """A row for each contact. Those who never answered come first."""
    return contact_tests.results(ctx, caller, test, paging)
