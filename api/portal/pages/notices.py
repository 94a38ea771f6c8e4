"""The inbox, and orders as suppliers and customers see them."""

from fastapi import Response

from api.http.fields import Body, Id, Serial
from api.portal import Listed, Nav, Visiting, allow, new_router
from balancing.services.access import CUSTOMER, ROLES, SUPPLIER
from balancing.services.messages import inbox
from balancing.services.orders import viewing
from balancing.services.paging import LARGEST_PAGE, Paging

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
    visit: Visiting, listed: Listed, unacknowledged: bool = False, reference: Id | None = None
) -> Response:
    found = inbox.list_notices(
        visit.ctx, visit.caller, listed.paging, unacknowledged=unacknowledged, reference=reference
    )
    return visit.show("notices/inbox.html", notices=found, unacknowledged=unacknowledged)


@router.post("/notices/acknowledge")
@allow(*ROLES)
def acknowledge(visit: Visiting, listed: Listed) -> Response:
    with visit.form.catching():
        for notice in visit.form.read(Acknowledged).notice:
            inbox.acknowledge(visit.ctx, visit.caller, notice)
        return visit.back("/notices", "Acknowledged.")
    return notices(visit, listed)


@router.get("/notices/orders")
@allow(SUPPLIER, CUSTOMER)
def orders(visit: Visiting, listed: Listed) -> Response:
    return visit.show(
        "notices/orders.html",
        orders=viewing.list_orders(visit.ctx, visit.caller, listed.paging),
        current=viewing.list_orders(visit.ctx, visit.caller, Paging(LARGEST_PAGE), current=True),
    )


@router.post("/notices/orders/acknowledge")
@allow(SUPPLIER, CUSTOMER)
def acknowledge_order(visit: Visiting, listed: Listed) -> Response:
    with visit.form.catching():
        order = viewing.acknowledge_order(visit.ctx, visit.caller, visit.form.get("order"))
        return visit.back("/notices/orders", f"You acknowledged order {order.order}.")
    return orders(visit, listed)
