"""Suppliers' exposure against their credit limits."""

from fastapi import Response

from api.portal import Listed, Req, allow, new_router
from balancing.services.core.access import SETTLEMENT
from balancing.services.positions import credit

router = new_router()


@router.get("/accounts/credit")
@allow(SETTLEMENT)
def credit_watch(req: Req, listed: Listed) -> Response:
    found = listed.of(credit.list_credit(req.ctx, req.caller)) if req.waits else None
    return req.show("positions/credit.html", credits=found)
