"""Accounts, payments, waivers and their reversal."""

from typing import Annotated

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, CentsIn, Day, Id, Search, Serial, Text, exact
from balancing import units
from balancing.facts.tables import MOST_DOLLARS
from balancing.services.core.access import CUSTOMER, SETTLEMENT, SUPPLIER
from balancing.services.core.paging import Page
from balancing.services.receivables import accounts, entries, waivers
from balancing.services.receivables.accounts import Holder
from balancing.services.receivables.entries import LedgerEntry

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
) -> Page[accounts.Account]:
    return accounts.list_accounts(ctx, caller, paging, holder=holder, search=search)


@router.get("/accounts/{holder}/{account}")
@allow(SUPPLIER, CUSTOMER, SETTLEMENT)
def account_activity(
    ctx: Ctx, caller: Who, holder: Holder, account: Id, paging: Paged
) -> Page[accounts.Activity]:
    """Invoices and entries, newest first, each with the balance after it."""
    return accounts.activity(ctx, caller, holder, account, paging)


@router.post("/accounts/{holder}/{account}/payments", status_code=201)
@allow(SETTLEMENT)
def pay(ctx: Ctx, caller: Who, holder: Holder, account: Id, body: PaymentBody) -> LedgerEntry:
    """Money received; a negative amount is money paid out."""
    return accounts.record_payment(ctx, caller, holder, account, **dict(body))


@router.post("/documents/{document}/waivers", status_code=201)
@allow(SETTLEMENT)
def waive(ctx: Ctx, caller: Who, document: Id, body: WaiverBody) -> waivers.Waiver:
    """Credit one `line`, or all charges of one `code`: whole, in part, or the penalty only.

    Its tax is credited too, and a late charge that it caused is taken back.
    """
    return waivers.waive(ctx, caller, document, **dict(body))


@router.post("/entries/{entry}/reverse", status_code=201)
@allow(SETTLEMENT)
def reverse(ctx: Ctx, caller: Who, entry: Serial, body: ReversalBody) -> LedgerEntry:
    """Undo a payment, a waiver or a late charge."""
    return entries.reverse_entry(ctx, caller, entry, body.reason)
