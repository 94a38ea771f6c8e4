"""What the timetable does for fixed bills, when asked."""

from api.http import Ctx, Who, allow, new_router
from balancing.services.access import SETTLEMENT
from balancing.services.fixed_bills import renewal, watch

router = new_router("Fixed bills")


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
