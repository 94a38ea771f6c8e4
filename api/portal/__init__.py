"""The portal's pages. Each module under `pages` has a `router`, and is found by itself.

router = new_router()
NAV = [Nav("Gas control", "Orders", "/orders", order=20)]  # shown to whom the page allows

@router.get("/orders/new")
@allow(CONTROL)
def order_form(req: Req) -> Response:
    return req.show("orders/declare.html")

@router.post("/orders")
@allow(CONTROL)
def declare(req: Req) -> Response:
    with req.form.catching(short_notice="starts_at"):  # a refusal's reason: its field
        order = orders.declare(req.ctx, req.caller, req.form.read(OrderBody))
        return req.done(link("/orders", order.id), "The order is declared.")
    return order_form(req)  # with the errors, and what was typed

A page calls the same services as the API, and never the store. Templates extend `base.html`,
and have the macros of `templates/macros` and the filters of `formats` without importing them.
"""

from api.portal.application import install
from api.portal.links import link
from api.portal.navigation import Nav
from api.portal.request_context import Listed, Req, RequestContext
from api.portal.routing import allow, anyone, new_router

__all__ = [
    "Listed",
    "Nav",
    "Req",
    "RequestContext",
    "allow",
    "anyone",
    "install",
    "link",
    "new_router",
]
