"""Fixed bills."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, CentsIn, Id, MonthIn, Search, Text
from balancing.rules.fixed_bills.term import Ending, State
from balancing.services.core.access import CUSTOMER, SETTLEMENT
from balancing.services.core.paging import Page
from balancing.services.fixed_bills import conditions, joining, leaving, renewal, terms, watch
from balancing.services.fixed_bills.terms import FixedBill

router = new_router("Fixed bills")


class FixedBillBody(Body):
    plan: Id
    first_month: MonthIn | None = None
    monthly: CentsIn | None = None


class FixedBillEndBody(Body):
    ended_by: Ending = "customer"
    last_month: MonthIn | None = None
    reason: Text | None = None


class FixedBillNoticeBody(Body):
    reason: Text


@router.get("/fixed-bill-plans")
@allow(CUSTOMER, SETTLEMENT)
def list_fixed_bill_plans(ctx: Ctx, caller: Who) -> list[terms.PlanName]:
    return terms.list_plans(ctx, caller)


@router.get("/fixed-bill-plans/{plan}/conditions")
@allow(CUSTOMER, SETTLEMENT)
def fixed_bill_conditions(
    ctx: Ctx, caller: Who, plan: Id, first_month: MonthIn
) -> list[conditions.Condition]:
    return conditions.plan_conditions(ctx, caller, plan, first_month)


@router.get("/fixed-bills")
@allow(CUSTOMER, SETTLEMENT)
def list_fixed_bills(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    meter: Id | None = None,
    state: State | None = None,
    on_notice: bool = False,
    search: Search | None = None,
) -> Page[FixedBill]:
    """Terms, each with its use so far against its profile."""
    return terms.list_terms(
        ctx, caller, paging, meter=meter, state=state, on_notice=on_notice, search=search
    )


@router.get("/meters/{meter}/fixed-bill/offer")
@allow(CUSTOMER, SETTLEMENT)
def offer_fixed_bill(
    ctx: Ctx, caller: Who, meter: Id, plan: Id, first_month: MonthIn | None = None
) -> joining.Offer:
    """The meter's fit and quote, or why it does not qualify."""
    return joining.offer(ctx, caller, meter, plan, first_month)


@router.post("/meters/{meter}/fixed-bill", status_code=201)
@allow(CUSTOMER, SETTLEMENT)
def enroll_in_fixed_bill(ctx: Ctx, caller: Who, meter: Id, body: FixedBillBody) -> FixedBill:
    """Send the quote's `monthly`, and any other price is refused."""
    return joining.enroll(ctx, caller, meter, body.plan, body.first_month, monthly=body.monthly)


@router.post("/meters/{meter}/fixed-bill/rescind")
@allow(CUSTOMER, SETTLEMENT)
def rescind_fixed_bill(ctx: Ctx, caller: Who, meter: Id) -> FixedBill:
    return joining.rescind(ctx, caller, meter)


@router.post("/meters/{meter}/fixed-bill/decline-renewal")
@allow(CUSTOMER, SETTLEMENT)
def decline_fixed_bill_renewal(ctx: Ctx, caller: Who, meter: Id) -> FixedBill:
    return renewal.decline_renewal(ctx, caller, meter)


@router.get("/meters/{meter}/fixed-bill/exit-cost")
@allow(CUSTOMER, SETTLEMENT)
def preview_fixed_bill_exit(
    ctx: Ctx,
    caller: Who,
    meter: Id,
    ended_by: Ending = "customer",
    last_month: MonthIn | None = None,
) -> leaving.ExitPreview:
    return leaving.preview_exit(ctx, caller, meter, ended_by, last_month)


@router.post("/meters/{meter}/fixed-bill/end")
@allow(CUSTOMER, SETTLEMENT)
def end_fixed_bill(ctx: Ctx, caller: Who, meter: Id, body: FixedBillEndBody) -> FixedBill:
    """Only staff end a term for cause or for the company, and they give a reason."""
    return leaving.end_term(ctx, caller, meter, body.ended_by, body.last_month, body.reason)


@router.post("/meters/{meter}/fixed-bill/notice")
@allow(SETTLEMENT)
def give_fixed_bill_notice(
    ctx: Ctx, caller: Who, meter: Id, body: FixedBillNoticeBody
) -> FixedBill:
    """Notice of a cause other than use, such as non-payment."""
    return watch.give_notice(ctx, caller, meter, body.reason)


@router.post("/meters/{meter}/fixed-bill/withdraw-notice")
@allow(SETTLEMENT)
def withdraw_fixed_bill_notice(
    ctx: Ctx, caller: Who, meter: Id, body: FixedBillNoticeBody
) -> FixedBill:
    return watch.withdraw_notice(ctx, caller, meter, body.reason)


@router.post("/fixed-bills/watch")
@allow(SETTLEMENT)
def watch_fixed_bill_use(ctx: Ctx, caller: Who) -> watch.WatchReport:
    """Give notice where use is over its profile, and close the notices that were remedied."""
    return watch.watch_use(ctx, caller)


@router.post("/fixed-bills/renew")
@allow(SETTLEMENT)
def renew_fixed_bills(ctx: Ctx, caller: Who) -> renewal.RenewalReport:
    """Renew the terms whose notice is due."""
    return renewal.renew_terms(ctx, caller)
