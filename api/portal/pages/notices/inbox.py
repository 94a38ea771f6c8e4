"""The inbox, and orders as suppliers and customers see them."""

from fastapi import Response

from api.http.fields import Body, Id, Serial
from api.portal import Listed, Nav, Req, allow, new_router
from balancing.services.core.access import CUSTOMER, ROLES, SUPPLIER
from balancing.services.core.paging import LARGEST_PAGE, Paging
from balancing.services.notices import inbox
from balancing.services.orders import viewing

router = new_router()
NAV = [
    Nav("You", "Notices", "/notices", 10),
    Nav("Supplier", "Orders", "/notices/orders", 45, only=(SUPPLIER,)),
    Nav("Customer", "Curtailments", "/notices/orders", 40, only=(CUSTOMER,)),
]


class Acknowledged(Body):
    notice: list[Serial]


@router.get("/notices")
@allow(*ROLES)
def notices(
    req: Req, listed: Listed, unacknowledged: bool = False, reference: Id | None = None
) -> Response:
    found = inbox.list_notices(
        req.ctx, req.caller, listed.paging, unacknowledged=unacknowledged, reference=reference
    )
    return req.show("notices/inbox.html", notices=found, unacknowledged=unacknowledged)


@router.post("/notices/acknowledge")
@allow(*ROLES)
def acknowledge(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        for notice in req.form.read(Acknowledged).notice:
            inbox.acknowledge(req.ctx, req.caller, notice)
        return req.back("/notices", "Acknowledged.")
    return notices(req, listed)


@router.get("/notices/orders")
@allow(SUPPLIER, CUSTOMER)
def orders(req: Req, listed: Listed) -> Response:
    return req.show(
        "notices/orders.html",
        orders=viewing.list_whole_orders(req.ctx, req.caller, listed.paging),
        current=viewing.list_whole_orders(req.ctx, req.caller, Paging(LARGEST_PAGE), current=True),
    )


@router.post("/notices/orders/acknowledge")
@allow(SUPPLIER, CUSTOMER)
def acknowledge_order(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        order = viewing.acknowledge_order(req.ctx, req.caller, req.form.get("order"))
        return req.back("/notices/orders", f"You acknowledged order {order.order}.")
    return orders(req, listed)
