"""Sharing a supplier's debt: see each customer's share first, and then confirm."""

from fastapi import Response

from api.http.routes.receivables.shared_debts import (
    SharesWithdrawalBody,
    SharingBody,
    SharingPreviewBody,
)
from api.portal import Listed, Req, RequestContext, allow, new_router
from api.portal.formats import money
from api.portal.pages.core.group_choice import own_groups
from balancing.services.core.access import SETTLEMENT
from balancing.services.receivables import shared_debts
from balancing.services.receivables.shared_debts import Sharing

router = new_router()


@router.get("/accounts/debts")
@allow(SETTLEMENT)
def list_debts(req: Req, listed: Listed) -> Response:
    found = shared_debts.list_shared_debts(req.ctx, req.caller, listed.paging)
    return req.show("receivables/shared_debts.html", debts=found)


@router.post("/accounts/debts")
@allow(SETTLEMENT)
def withdraw_shares(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        body = req.form.read(SharesWithdrawalBody, reason="Withdrawn in the portal")
        debt = (body.group, body.first_month, body.last_month)
        message = "The shares are withdrawn."
        if billed := shared_debts.withdraw_shares(req.ctx, req.caller, *debt, body.reason):
            back = f"{money(billed.moved)} goes back to {billed.supplier}"
            message += f" Issue their bills again, and {back}."
        return req.done("/accounts/debts", message)
    return list_debts(req, listed)


@router.get("/accounts/debts/new")
@allow(SETTLEMENT)
def sharing_form(req: Req) -> Response:
    return _show_sharing(req, None)


@router.post("/accounts/debts/new")
@allow(SETTLEMENT)
def share_debt(req: Req) -> Response:
    form, sharing = req.form, None
    with form.catching(bad_amount="amount", bad_months="last_month", still_supplied="dated"):
        request = form.read(SharingPreviewBody).request()
        sharing = shared_debts.preview_sharing(req.ctx, req.caller, request)
        if form.get("do") == "confirm":
            done = shared_debts.share_debt(
                req.ctx, req.caller, request, form.read(SharingBody).reason
            )
            moves = f"{money(done.moves)} leaves the account of {done.supplier} as they are billed"
            return req.done("/accounts/debts", f"The charges are recorded. {moves}.")
    return _show_sharing(req, sharing)


def _show_sharing(req: RequestContext, sharing: Sharing | None) -> Response:
    groups = {each.group: f"{each.group} ({each.supplier})" for each in own_groups(req)}
    return req.show("receivables/share_debt.html", groups=groups, sharing=sharing)
