"""Declaring an order, and following it."""

from fastapi import Response

from api.http.fields import Body, Id, Serial, Text
from api.http.routes.orders.orders import ChangeBody, EndBody, OrderBody
from api.portal import Listed, Nav, Req, RequestContext, allow, link, new_router
from balancing.services.core.access import ADMIN, CONTROL, SETTLEMENT, STAFF
from balancing.services.core.paging import Paging
from balancing.services.notices import inbox
from balancing.services.notices.channels import mail_warning
from balancing.services.orders import amending, calls, compliance, declaring, viewing
from balancing.services.orders.announcing import Announced
from balancing.services.records.register import list_groups

router = new_router()
NAV = [
    Nav("Gas control", "Orders", "/orders", 20, only=(CONTROL, ADMIN)),
    Nav("Records", "Orders", "/orders", 90, only=(SETTLEMENT,)),
]
_FIELD_OF_REASON = {"short_notice": "starts_at", "unknown_group": "group", "unknown_meter": "meter"}
_ONLY_OFO, _ONLY_CURTAILMENT = (
    ("direction", "tolerance_pct", "stage"),
    ("limit_therms", "per", "meter"),
)


class Call(Body):
    notice: Serial
    answered: bool
    note: Text | None = None


@router.get("/orders")
@allow(*STAFF)
def orders(req: Req, listed: Listed) -> Response:
    return req.show(
        "orders/orders.html", orders=viewing.list_orders(req.ctx, req.caller, listed.paging)
    )


def _form(req: RequestContext, preview: declaring.Preview | None = None) -> Response:
    in_use = {group.tariff for group in list_groups(req.ctx, req.caller, Paging(1000)).items}
    tariffs = [
        tariff for name, tariff in req.ctx.book.tariffs.items() if name in in_use or not in_use
    ]
    terms = filter(None, (tariff.on(req.gas_day) for tariff in tariffs))
    return req.show(
        "orders/declare.html",
        tariffs=[tariff.id for tariff in tariffs],
        zones=sorted({tariff.clock.zone for tariff in tariffs}),
        stages=sorted({stage for each in terms for stage in each.ofo.stages}),
        preview=preview,
    )


@router.get("/orders/new")
@allow(CONTROL)
def order_form(req: Req) -> Response:
    return _form(req)


@router.post("/orders/new")
@allow(CONTROL)
def declare(req: Req) -> Response:
    form = req.form
    # The form holds the fields of both kinds, and hides those of the other.
    hidden = _ONLY_OFO if form.get("kind") == "curtailment" else _ONLY_CURTAILMENT
    with form.catching(**_FIELD_OF_REASON):
        request = declaring.OrderRequest(**dict(form.read(OrderBody, **dict.fromkeys(hidden))))
        if form.get("step") == "declare":
            return _announced(req, declaring.declare(req.ctx, req.caller, request), "declared")
        return _form(req, declaring.preview(req.ctx, req.caller, request, Paging(20)))
    return _form(req)


def _announced(req: RequestContext, order: Announced, what: str) -> Response:
    return req.done(
        link("/orders", order.order), " ".join([f"{order.order} is {what}.", *order.cautions])
    )


@router.get("/orders/{order}")
@allow(*STAFF)
def live_order(req: Req, order: Id, listed: Listed) -> Response:
    ctx, caller = req.ctx, req.caller
    found = viewing.get_order(ctx, caller, order)
    return req.show(
        "orders/order.html",
        order=found,
        clock=ctx.book.tariffs[found.tariff].clock,
        reach=calls.recipients(ctx, caller, order, listed.paging),
        to_phone=calls.recipients(ctx, caller, order, Paging(20), to_phone=True).recipients,
        mail_warning=mail_warning(req.ctx.db),
    )


@router.get("/orders/{order}/usage")
@allow(*STAFF)
def usage_under_order(req: Req, order: Id, listed: Listed, part: bool = False) -> Response:
    """It takes longer to work out than the rest, so the live view fetches its `part` afterwards."""
    found = viewing.get_order(req.ctx, req.caller, order)
    use = compliance.meter_use if found.kind == "curtailment" else compliance.group_days
    rows = use(req.ctx, req.caller, order, Paging(10) if part else listed.paging)
    return req.show(
        "orders/usage_part.html" if part else "orders/usage.html", order=found, use=rows
    )


@router.post("/orders/{order}")
@allow(CONTROL)
def amend(req: Req, order: Id, listed: Listed) -> Response:
    ctx, caller, form = req.ctx, req.caller, req.form
    with form.catching(**_FIELD_OF_REASON):
        if form.name == "change":
            asked = form.read(ChangeBody)
            to = amending.OrderChange(
                **{k: v for k, v in asked if k not in ("starts_at", "reason")}
            )
            changed = amending.change(ctx, caller, order, to, asked.starts_at, asked.reason)
            return _announced(req, changed, f"declared in place of {order}")
        until = form.read(EndBody)
        if form.name == "extend":
            return _announced(
                req, amending.extend(ctx, caller, order, until.ends_at, until.reason), "extended"
            )
        ended = amending.end(ctx, caller, order, until.ends_at, until.reason)
        return _announced(req, ended, "set to end" if until.ends_at else "ended")
    return live_order(req, order, listed)


@router.post("/orders/{order}/calls")
@allow(CONTROL)
def log_call(req: Req, order: Id, listed: Listed) -> Response:
    with req.form.catching():
        call = req.form.read(Call)
        told = inbox.log_call(
            req.ctx, req.caller, call.notice, answered=call.answered, note=call.note
        )
        return req.done(link("/orders", order), f"The call to {told.party} is logged.")
    return live_order(req, order, listed)
