"""Payment files and their queue, returned payments, and opening balances."""

from typing import Annotated

from fastapi import Form, UploadFile

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, CentsIn, Day, Id, Serial, Text
from api.http.requests import uploaded
from api.http.routes.receivables.accounts import ReversalBody, SignedCents
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Page
from balancing.services.receivables import opening_balances, payment_files, payment_queue, payments
from balancing.services.receivables.accounts import Holder
from balancing.services.receivables.entries import LedgerEntry
from balancing.services.receivables.opening_balances import OpeningBalance
from balancing.services.receivables.payment_queue import QueuedPayment, QueueState

router = new_router("Accounts")
DryRun = Annotated[bool, Form()]


class MatchBody(Body):
    account: Id
    holder: Holder | None = None
    paid_on: Day | None = None
    strict: bool = True


class ReturnBody(Body):
    reason: Text
    fee: CentsIn | None = None


class OpeningBody(Body):
    account: Id
    day: Day
    amount: SignedCents
    holder: Holder | None = None
    due_on: Day | None = None
    reference: Id | None = None


@router.post("/payment-files")
@allow(SETTLEMENT, upload=True)
def post_payment_file(
    ctx: Ctx, caller: Who, file: UploadFile, dry_run: DryRun = False
) -> payment_files.PaymentFile:
    """A table of account, date, amount and reference: all or none, and each row once."""
    return payment_files.post_payment_file(ctx, caller, uploaded(file), dry_run=dry_run)


@router.get("/payment-queue")
@allow(SETTLEMENT)
def list_queue(
    ctx: Ctx, caller: Who, paging: Paged, state: QueueState = "waiting"
) -> Page[QueuedPayment]:
    """Rows of payment files that matched no account, or looked like a mistake."""
    return payment_queue.list_queue(ctx, caller, paging, state=state)


@router.post("/payment-queue/{payment}/match", status_code=201)
@allow(SETTLEMENT)
def match_payment(ctx: Ctx, caller: Who, payment: Serial, body: MatchBody) -> LedgerEntry:
    """Post it to an account. If it looks like a mistake, that needs `"strict": false`."""
    return payment_queue.match_payment(ctx, caller, payment, **dict(body))


@router.post("/payment-queue/{payment}/set-aside")
@allow(SETTLEMENT)
def set_aside(ctx: Ctx, caller: Who, payment: Serial, body: ReversalBody) -> QueuedPayment:
    return payment_queue.set_aside(ctx, caller, payment, body.reason)


@router.post("/entries/{entry}/return", status_code=201)
@allow(SETTLEMENT)
def return_payment(ctx: Ctx, caller: Who, entry: Serial, body: ReturnBody) -> LedgerEntry:
    """The bank returned this payment. The account's holder is told."""
    return payments.return_payment(ctx, caller, entry, **dict(body))


@router.post("/opening-balances", status_code=201)
@allow(SETTLEMENT)
def enter_opening_balance(ctx: Ctx, caller: Who, body: OpeningBody) -> LedgerEntry:
    """What an account owed when these books began. A credit is negative."""
    return opening_balances.enter_opening_balance(ctx, caller, OpeningBalance(**dict(body)))


@router.post("/opening-balances/upload")
@allow(SETTLEMENT, upload=True)
def load_opening_balances(
    ctx: Ctx, caller: Who, file: UploadFile, dry_run: DryRun = False
) -> opening_balances.OpeningFile:
    """The same from a table of account, date and amount: all or none, and each row once."""
    return opening_balances.load_opening_balances(ctx, caller, uploaded(file), dry_run=dry_run)
