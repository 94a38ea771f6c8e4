"""A fixed-bill plan's conditions, and the watch and the renewals when asked for."""

from api.http import Ctx, Who, allow, new_router
from api.http.fields import Id, MonthIn
from balancing.services.access import CUSTOMER, SETTLEMENT
from balancing.services.fixed_bills import conditions, renewal, watch

router = new_router("Fixed bills")


@router.get("/fixed-bill-plans/{plan}/conditions")
@allow(CUSTOMER, SETTLEMENT)
def fixed_bill_conditions(
    ctx: Ctx, caller: Who, plan: Id, first_month: MonthIn
) -> list[conditions.Condition]:
    return conditions.plan_conditions(ctx, caller, plan, first_month)


@router.post("/fixed-bills/watch")
@allow(SETTLEMENT)
def watch_fixed_bill_use(ctx: Ctx, caller: Who) -> watch.WatchReport:
    """Give notice where use is over its profile, and close the notices that were remedied."""
    return watch.watch_use(ctx, caller)


@router.post("/fixed-bills/renewals")
@allow(SETTLEMENT)
def renew_fixed_bills(ctx: Ctx, caller: Who) -> renewal.RenewalReport:
    """Renew the terms whose notice is due."""
    return renewal.renew_terms(ctx, caller)
