"""The order form. Its fields can be filled in from the address, as the board does."""

import re

from fastapi import Response

from api.http.routes.orders.orders import OrderBody
from api.portal import Req, RequestContext, allow, new_router
from api.portal.pages.orders.orders import announced
from balancing.errors import Refused
from balancing.services.core.access import CONTROL
from balancing.services.core.paging import Paging
from balancing.services.orders import declaring
from balancing.services.orders.loads import human_needs_refusal
from balancing.services.orders.scope import choices

router = new_router()
_ONLY_OFO = ("direction", "tolerance_pct", "stage")
_ONLY_CURTAILMENT = ("limit_therms", "per", "meter")


def _form(req: RequestContext, preview: declaring.Preview | None = None) -> Response:
    listed, asked = choices(req.ctx, req.caller), req.request.query_params
    tariffs = [req.ctx.book.tariffs[name] for name in listed.tariffs]
    terms = filter(None, (tariff.on(req.gas_day) for tariff in tariffs))
    chosen = {f"{name}s": asked.getlist(name) for name in ("tariff", "group", "zone", "meter")}
    if chosen["groups"] or chosen["meters"]:  # beside these, a tariff only says whose they are
        chosen["tariffs"] = []
    return req.show(
        "orders/declare.html",
        asked=asked,
        choices=listed,
        chosen=chosen,
        time_zones=sorted({tariff.clock.zone for tariff in tariffs}),
        stages=sorted({stage for each in terms for stage in each.ofo.stages}),
        preview=preview,
    )


def _request(req: RequestContext) -> declaring.OrderRequest:
    """The form holds the fields of both kinds, and hides those of the other."""
    form = req.form
    if form.get("kind") == "curtailment":
        typed = re.split(r"\s*[,;\n]\s*", form.get("more_meters"))
        meters, hidden = [*form.all("meters"), *filter(None, typed)], dict.fromkeys(_ONLY_OFO)
    else:
        meters, hidden = [], dict.fromkeys(_ONLY_CURTAILMENT)
    needed = "limit_therms" if form.get("kind") == "curtailment" else "tolerance_pct"
    if not form.get(needed):
        raise Refused(needed, "Fill this in.")
    return declaring.OrderRequest(**dict(form.read(OrderBody, meters=meters, **hidden)))


@router.get("/orders/new")
@allow(CONTROL)
def order_form(req: Req) -> Response:
    return _form(req)


@router.post("/orders/new")
@allow(CONTROL)
def declare(req: Req) -> Response:
    form, preview = req.form, None
    empty = {name: name for name in ("limit_therms", "tolerance_pct")}
    with form.catching(short_notice="starts_at", backdated="starts_at", **empty):
        request = _request(req)
        preview = declaring.preview(req.ctx, req.caller, request, Paging(20))
        if form.get("step") == "declare":
            if preview.human_needs and not form.get("cut_human_needs"):
                raise human_needs_refusal(preview.human_needs)
            return announced(req, declaring.declare(req.ctx, req.caller, request), "declared")
    return _form(req, preview)
