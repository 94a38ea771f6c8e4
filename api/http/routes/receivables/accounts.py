"""Accounts, payments, waivers and their reversal."""

from typing import Annotated

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, CentsIn, Day, Id, Search, Serial, Text, exact
from balancing import units
from balancing.facts.tables import MOST_DOLLARS
from balancing.services.core.access import CUSTOMER, SETTLEMENT, SUPPLIER
from balancing.services.core.paging import Page
from balancing.services.receivables import account_views
from balancing.services.receivables.account_views import Holder, LedgerEntry

router = new_router("Accounts")


class PaymentBody(Body):
    amount: Annotated[int, exact(units.CENTS, -MOST_DOLLARS, MOST_DOLLARS)]
    paid_on: Day | None = None
    reference: Id | None = None
    reason: Text | None = None


class ReversalBody(Body):
    reason: Text


class WaiverBody(Body):
    reason: Text
    code: Id | None = None
    line: Serial | None = None
    penalty_only: bool = False
    amount: CentsIn | None = None


@router.get("/accounts")
@allow(SUPPLIER, CUSTOMER, SETTLEMENT)
def list_accounts(
    ctx: Ctx, caller: Who, paging: Paged, holder: Holder | None = None, search: Search | None = None
) -> Page[account_views.Account]:
    return account_views.list_accounts(ctx, caller, paging, holder=holder, search=search)


@router.get("/accounts/{holder}/{account}")
@allow(SUPPLIER, CUSTOMER, SETTLEMENT)
def account_activity(
    ctx: Ctx, caller: Who, holder: Holder, account: Id, paging: Paged
) -> Page[account_views.Activity]:
    """Invoices and entries, newest first, each with the balance after it."""
    return account_views.activity(ctx, caller, holder, account, paging)


@router.post("/accounts/{holder}/{account}/payments", status_code=201)
@allow(SETTLEMENT)
def pay(ctx: Ctx, caller: Who, holder: Holder, account: Id, body: PaymentBody) -> LedgerEntry:
    """Money received; a negative amount is money paid out."""
    return account_views.pay(ctx, caller, holder, account, **dict(body))


@router.post("/documents/{document}/waivers", status_code=201)
@allow(SETTLEMENT)
def waive(ctx: Ctx, caller: Who, document: Id, body: WaiverBody) -> LedgerEntry:
    """Credit one `line`, or all charges of one `code`: whole, in part, or the penalty only."""
    return account_views.waive(ctx, caller, document, **dict(body))


@router.post("/entries/{entry}/reverse", status_code=201)
@allow(SETTLEMENT)
def reverse(ctx: Ctx, caller: Who, entry: Serial, body: ReversalBody) -> LedgerEntry:
    """Undo a payment, a waiver or a late charge."""
    return account_views.reverse(ctx, caller, entry, body.reason)
