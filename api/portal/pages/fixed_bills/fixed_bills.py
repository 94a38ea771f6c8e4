"""Fixed bills, for settlement and for the customer."""

from typing import Literal

from fastapi import Response

from api.http.fields import Id, MonthIn
from api.http.routes.fixed_bills.fixed_bills import (
    FixedBillBody,
    FixedBillEndBody,
    FixedBillNoticeBody,
)
from api.portal import Listed, Nav, Req, allow, link, new_router
from api.portal.formats import day, money, month
from balancing.errors import NotFound, Refused
from balancing.rules.fixed_bills.term import Ending, State
from balancing.services.core.access import ADMIN, CUSTOMER, SETTLEMENT
from balancing.services.core.paging import Paging
from balancing.services.fixed_bills import calculator, joining, leaving, renewal, terms, watch
from balancing.services.fixed_bills.conditions import plan_conditions
from balancing.services.records import register
from balancing.words import counted

router = new_router()
NAV = [
    Nav("Settlement", "Fixed bills", "/fixed-bills", 75, only=(SETTLEMENT, ADMIN)),
    Nav("Customer", "Fixed bill", "/fixed-bills", 50, only=(CUSTOMER,)),
]
METERS_OFFERED = Paging(10)


def _page_of(meter: str) -> str:
    return link("/fixed-bills/meter", meter=meter)


@router.get("/fixed-bills")
@allow(CUSTOMER, SETTLEMENT)
def fixed_bills(
    req: Req, listed: Listed, state: State | Literal["on_notice"] | None = None
) -> Response:
    ctx, caller, meters = req.ctx, req.caller, None
    found = terms.list_terms(
        *(ctx, caller, listed.paging),
        state=None if state == "on_notice" else state,
        on_notice=state == "on_notice",
        search=listed.search,
    )
    if listed.search or not caller.is_staff:
        meters = register.list_meters(ctx, caller, METERS_OFFERED, search=listed.search)
    return req.show("fixed_bills/list.html", terms=found, meters=meters)


@router.post("/fixed-bills/watch")
@allow(SETTLEMENT)
def watch_use(req: Req) -> Response:
    found = watch.watch_use(req.ctx, req.caller)
    return req.done(
        "/fixed-bills",
        f"Use is checked: {counted(len(found.notified), 'new notice')},"
        f" {len(found.remedied):,} remedied, {len(found.removable):,} open to removal.",
    )


@router.post("/fixed-bills/renewals")
@allow(SETTLEMENT)
def renew_terms(req: Req) -> Response:
    found = renewal.renew_terms(req.ctx, req.caller)
    told = f"{counted(len(found.renewed), 'term')} renewed, and {len(found.lapsed):,} lapsed."
    return req.done("/fixed-bills", told)


@router.get("/fixed-bills/meter")
@allow(CUSTOMER, SETTLEMENT)
def meter_terms(
    req: Req, meter: Id, plan: Id | None = None, first_month: MonthIn | None = None
) -> Response:
    """Its terms; and an offer, unless one of them is in force and none is asked for."""
    ctx, caller, offer, refusal = req.ctx, req.caller, None, None
    own = terms.list_terms(ctx, caller, meter=meter).items
    standing = [term for term in own if term.state in ("upcoming", "running", "ending")]
    plans = {one.plan: one.name for one in terms.list_plans(ctx, caller)}
    if plans and (plan or not standing):
        try:
            offer = joining.offer(ctx, caller, meter, plan or next(iter(plans)), first_month)
        except Refused as error:
            refusal = str(error)
    return req.show(
        "fixed_bills/meter.html",
        meter=register.get_meter(ctx, caller, meter),
        standing=standing,
        past=[term for term in reversed(own) if term not in standing],
        plans=plans,
        offer=offer,
        conditions=offer and plan_conditions(ctx, caller, offer.plan, offer.first_month),
        refusal=refusal,
    )


@router.get("/fixed-bills/explanation")
@allow(CUSTOMER, SETTLEMENT)
def explanation(req: Req, meter: Id, first_month: MonthIn) -> Response:
    for term in terms.list_terms(req.ctx, req.caller, meter=meter).items:
        if term.first_month == first_month:
            figures = calculator.plan_terms(req.ctx.book, term.plan, first_month.first_day)
            quote = calculator.quote(figures, term.annual_therms, renewal=term.renewal)
            return req.show(
                "fixed_bills/explanation.html", term=term, quote=quote, months=figures.months
            )
    raise NotFound(f"Meter {meter} has no fixed bill from {month(first_month)}.")


@router.post("/fixed-bills/enroll")
@allow(CUSTOMER, SETTLEMENT)
def enroll(req: Req, meter: Id) -> Response:
    with req.form.catching():
        body = req.form.read(FixedBillBody)
        term = joining.enroll(
            req.ctx, req.caller, meter, body.plan, body.first_month, monthly=body.monthly
        )
        return req.done(
            _page_of(meter),
            f"The fixed bill is agreed at {money(term.monthly)} a month."
            f" It can be rescinded at no cost through {day(term.rescind_by)}.",
        )
    return meter_terms(req, meter)


@router.post("/fixed-bills/change")
@allow(CUSTOMER, SETTLEMENT)
def change(
    req: Req, meter: Id, step: Literal["rescind", "decline", "notice", "withdraw"]
) -> Response:
    asked = (req.ctx, req.caller, meter)
    with req.form.catching():
        if step == "rescind":
            joining.rescind(*asked)
            told = "The fixed bill is rescinded, at no cost."
        elif step == "decline":
            renewal.decline_renewal(*asked)
            told = "The fixed bill will not renew."
        elif step == "notice":
            watch.give_notice(*asked, req.form.read(FixedBillNoticeBody).reason)
            told = "The customer is given notice."
        else:
            watch.withdraw_notice(*asked, req.form.read(FixedBillNoticeBody).reason)
            told = "The notice is withdrawn."
        return req.done(_page_of(meter), told)
    return meter_terms(req, meter)


@router.get("/fixed-bills/leaving")
@allow(CUSTOMER, SETTLEMENT)
def leaving_form(
    req: Req, meter: Id, ended_by: Ending = "customer", last_month: MonthIn | None = None
) -> Response:
    preview = refusal = None
    try:
        preview = leaving.preview_exit(req.ctx, req.caller, meter, ended_by, last_month)
    except Refused as error:
        refusal = error
    return req.show(
        "fixed_bills/leaving.html",
        meter=meter,
        terms=terms.list_terms(req.ctx, req.caller, meter=meter).items,
        ended_by=ended_by,
        last_month=last_month,
        preview=preview,
        refusal=refusal,
    )


@router.post("/fixed-bills/leaving")
@allow(CUSTOMER, SETTLEMENT)
def end(
    req: Req, meter: Id, ended_by: Ending = "customer", last_month: MonthIn | None = None
) -> Response:
    with req.form.catching(reason_needed="reason"):
        reason = req.form.read(FixedBillEndBody).reason
        term = leaving.end_term(req.ctx, req.caller, meter, ended_by, last_month, reason)
        told = f"The bill for {month(term.last_month)} is the last fixed one."
        if term.state == "rescinded":
            told = "The term had not begun, so it is cancelled at no cost."
        return req.done(_page_of(meter), told)
    return leaving_form(req, meter, ended_by, last_month)
