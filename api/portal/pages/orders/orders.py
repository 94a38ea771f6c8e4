"""Following an order, and amending it."""

from fastapi import Response

from api.http.fields import Body, Id, Serial, Text
from api.http.routes.orders.orders import ChangeBody, EndBody
from api.http.routes.orders.plans import PlanChangeBody, RestoreBody
from api.portal import Listed, Nav, Req, RequestContext, allow, link, new_router
from balancing.services.core.access import ADMIN, CONTROL, SETTLEMENT, STAFF
from balancing.services.core.paging import Paging
from balancing.services.notices import inbox
from balancing.services.notices.channels import mail_warning
from balancing.services.orders import amending, calls, compliance, running_plans, viewing
from balancing.services.orders.announcing import Announced
from balancing.services.orders.event_report import OUTCOMES, event_report

router = new_router()
NAV = [
    Nav("Gas control", "Orders", "/orders", 20, only=(CONTROL, ADMIN)),
    Nav("Records", "Orders", "/orders", 90, only=(SETTLEMENT,)),
]


class Call(Body):
    notice: Serial
    answered: bool
    note: Text | None = None


@router.get("/orders")
@allow(*STAFF)
def orders(req: Req, listed: Listed) -> Response:
    return req.show(
        "orders/orders.html", orders=viewing.list_whole_orders(req.ctx, req.caller, listed.paging)
    )


def announced(req: RequestContext, order: Announced, what: str) -> Response:
    return req.done(
        link("/orders", order.order), " ".join([f"{order.order} is {what}.", *order.cautions])
    )


@router.get("/orders/{order}")
@allow(*STAFF)
def live_order(req: Req, order: Id, listed: Listed) -> Response:
    return _order_page(req, order, listed.paging)


def _order_page(
    req: RequestContext,
    order: str,
    paging: Paging,
    preview: running_plans.ChangePreview | None = None,
) -> Response:
    ctx, caller = req.ctx, req.caller
    found = viewing.get_order(ctx, caller, order)
    if found.part_of:  # a statement's line names the part
        return req.done(link("/orders", found.part_of))
    return req.show(
        "orders/order.html",
        order=found,
        plan=running_plans.find_plan(ctx, caller, order),
        clock=ctx.book.tariffs[found.tariff].clock,
        preview=preview,
        reach=calls.recipients(ctx, caller, order, paging),
        to_phone=calls.recipients(ctx, caller, order, Paging(20), to_phone=True).recipients,
        mail_warning=mail_warning(req.ctx.db),
    )


@router.get("/orders/{order}/usage")
@allow(*STAFF)
def usage_under_order(req: Req, order: Id, listed: Listed, part: bool = False) -> Response:
    """It takes longer to work out than the rest, so the live view fetches its `part` afterwards."""
    found = viewing.get_order(req.ctx, req.caller, order)
    if part and running_plans.find_plan(req.ctx, req.caller, order):
        report = event_report(req.ctx, req.caller, order, Paging(10))
        return req.show("orders/relief_part.html", order=found, report=report, outcomes=OUTCOMES)
    use = compliance.meter_use if found.kind == "curtailment" else compliance.group_days
    rows = use(req.ctx, req.caller, order, Paging(10) if part else listed.paging)
    return req.show(
        "orders/usage_part.html" if part else "orders/usage.html", order=found, use=rows
    )


@router.post("/orders/{order}")
@allow(CONTROL)
def amend(req: Req, order: Id, listed: Listed) -> Response:
    ctx, caller, form = req.ctx, req.caller, req.form
    with form.catching(short_notice="starts_at"):
        if form.name == "restore":
            back = form.read(RestoreBody)
            restored = running_plans.restore(ctx, caller, order, **dict(back))
            return announced(req, restored, f"lifted for priority {back.priority}")
        if form.name == "plan":
            by_hand = {form.get("meter"): form.number("limit") or None} if form.get("meter") else {}
            new = running_plans.PlanChange(**dict(form.read(PlanChangeBody, limits=by_hand)))
            if form.get("step") == "preview":
                preview = running_plans.preview_change(ctx, caller, order, new)
                return _order_page(req, order, listed.paging, preview)
            return announced(req, running_plans.change_plan(ctx, caller, order, new), "changed")
        if form.name == "change":
            override = bool(form.get("cut_human_needs"))
            changed = form.read(ChangeBody).change(ctx, caller, order, cut_human_needs=override)
            what = "changed" if changed.order == order else f"declared in place of {order}"
            return announced(req, changed, what)
        until = form.read(EndBody)
        if form.name == "extend":
            return announced(
                req, amending.extend(ctx, caller, order, until.ends_at, until.reason), "extended"
            )
        ended = amending.end(ctx, caller, order, until.ends_at, until.reason)
        return announced(req, ended, "set to end" if until.ends_at else "ended")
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
