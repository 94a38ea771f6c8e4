"""Accounts, payments, fees, waivers, write-offs and their reversal."""

from typing import Annotated

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, CentsIn, Day, Id, Search, Serial, Text, exact
from balancing import units
from balancing.facts.tables import MOST_DOLLARS
from balancing.services.core.access import CUSTOMER, SETTLEMENT, SUPPLIER
from balancing.services.core.paging import Page
from balancing.services.receivables import account_charges, accounts, entries, payments, waivers
from balancing.services.receivables.accounts import Holder
from balancing.services.receivables.entries import LedgerEntry

router = new_router("Accounts")


SignedCents = Annotated[int, exact(units.CENTS, -MOST_DOLLARS, MOST_DOLLARS)]


class PaymentBody(Body):
    amount: SignedCents
    paid_on: Day | None = None
    reference: Id | None = None
    reason: Text | None = None
    strict: bool = False


class FeeBody(Body):
    amount: CentsIn
    reason: Text
    due_on: Day | None = None


class WriteOffBody(Body):
    reason: Text
    amount: CentsIn | None = None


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
def pay(ctx: Ctx, caller: Who, holder: Holder, account: Id, body: PaymentBody) -> payments.Payment:
    """Money received; a negative amount is money paid out.

    One that looks like a mistake is recorded with `warnings`, or with `strict` is refused.
    """
    return payments.record_payment(ctx, caller, holder, account, **dict(body))


@router.post("/accounts/{holder}/{account}/fees", status_code=201)
@allow(SETTLEMENT)
def charge_fee(ctx: Ctx, caller: Who, holder: Holder, account: Id, body: FeeBody) -> LedgerEntry:
    return account_charges.charge_fee(ctx, caller, holder, account, **dict(body))


@router.post("/accounts/{holder}/{account}/write-offs", status_code=201)
@allow(SETTLEMENT)
def write_off(
    ctx: Ctx, caller: Who, holder: Holder, account: Id, body: WriteOffBody
) -> LedgerEntry:
    """Without `amount`, all that the account owes."""
    return account_charges.write_off(ctx, caller, holder, account, **dict(body))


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
    """Undo an entry with an equal and opposite one."""
    return entries.reverse_entry(ctx, caller, entry, body.reason)
