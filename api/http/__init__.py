"""The JSON API. Each module of `routes` has a `router`, and is found by itself.

router = new_router("Orders")

@router.post("/orders", status_code=201)
@allow(CONTROL)
def declare(ctx: Ctx, caller: Who, body: OrderBody) -> Order:
    return orders.declare(ctx, caller, ...)

A route is a plain `def` that returns a service's dataclass (with `services.figures` for exact
numbers), None, or a Response. Requests are described with `api.http.fields`.
"""

from api.http.dependencies import Ctx, Paged, Who
from api.http.routing import allow, new_router

__all__ = ["Ctx", "Paged", "Who", "allow", "new_router"]
