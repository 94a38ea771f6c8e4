"""Sharing a supplier's debt among its customers."""

from pydantic import Field

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, CentsIn, Day, Id, MonthIn, Text
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Page
from balancing.services.receivables import shared_debts
from balancing.services.receivables.shared_debts import DebtRequest, SharedDebt, Sharing

router = new_router("Accounts")


class DebtBody(Body):
    group: Id
    first_month: MonthIn
    last_month: MonthIn | None = None


class SharingPreviewBody(DebtBody):
    dated: Day = Field(description="The charges' date, which picks the bills that they go on.")
    amount: CentsIn | None = Field(None, description="By default, all that is unpaid.")
    undelivered: bool = Field(
        False, description="Bill the gas used beyond the supplier's deliveries at supply rates."
    )

    def request(self) -> DebtRequest:
        return DebtRequest(**{name: value for name, value in self if name != "reason"})


class SharingBody(SharingPreviewBody):
    reason: Text


class SharesWithdrawalBody(DebtBody):
    reason: Text


@router.get("/shared-debts")
@allow(SETTLEMENT)
def list_shared_debts(ctx: Ctx, caller: Who, paging: Paged) -> Page[SharedDebt]:
    """Each debt, with what is shared of it and what has moved to customers' bills."""
    return shared_debts.list_shared_debts(ctx, caller, paging)


@router.post("/shared-debt-previews")
@allow(SETTLEMENT)
def preview_sharing(ctx: Ctx, caller: Who, body: SharingPreviewBody) -> Sharing:
    """Each meter's share. Nothing changes."""
    return shared_debts.preview_sharing(ctx, caller, body.request())


@router.post("/shared-debts", status_code=201)
@allow(SETTLEMENT)
def share_debt(ctx: Ctx, caller: Who, body: SharingBody) -> Sharing:
    """Record the shares as one-off charges, in place of any earlier shares of the same debt."""
    return shared_debts.share_debt(ctx, caller, body.request(), body.reason)


@router.post("/shared-debts/withdraw")
@allow(SETTLEMENT)
def withdraw_shares(ctx: Ctx, caller: Who, body: SharesWithdrawalBody) -> SharedDebt | None:
    """Gives the debt if some of it was billed: that goes back when its month is issued again."""
    debt = (body.group, body.first_month, body.last_month)
    return shared_debts.withdraw_shares(ctx, caller, *debt, body.reason)
