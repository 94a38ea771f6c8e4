"""The entries of all accounts, and the general ledger."""

from fastapi import Response

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.downloads import attachment, gives
from api.http.fields import Body, Day, Id, MonthIn, Search, Serial
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.downloads import CSV
from balancing.services.core.paging import Page
from balancing.services.receivables import aging, entries, ledger_accounts
from balancing.services.receivables import general_ledger as ledger
from balancing.services.receivables.entries import ListedEntry
from balancing.services.receivables.general_ledger import LedgerTotal, Posting
from balancing.services.receivables.late_preview import LatePreview, preview_late_charges
from balancing.services.receivables.ledger_accounts import AccountNumber
from balancing.services.reports.ledger_export import ledger_download
from balancing.store.ledger import EntryKind

router = new_router("Accounts")


class AccountNumberBody(Body):
    ledger_account: Id
    gl_account: Id | None = None


@router.get("/entries")
@allow(SETTLEMENT)
def list_entries(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    kind: EntryKind | None = None,
    search: Search | None = None,
    number: Serial | None = None,
) -> Page[ListedEntry]:
    """Payments, waivers, fees and the like, newest first."""
    return entries.list_entries(ctx, caller, paging, kind=kind, search=search, number=number)


@router.get("/ledger")
@allow(SETTLEMENT)
def general_ledger(
    ctx: Ctx, caller: Who, first_day: Day, last_day: Day, paging: Paged
) -> Page[Posting]:
    return ledger.list_postings(ctx, caller, first_day, last_day, paging)


@router.get("/ledger/totals")
@allow(SETTLEMENT)
def ledger_totals(ctx: Ctx, caller: Who, first_day: Day, last_day: Day) -> list[LedgerTotal]:
    return ledger.ledger_totals(ctx, caller, first_day, last_day)


@router.get("/ledger/file", **gives(CSV))
@allow(SETTLEMENT)
def ledger_file(
    ctx: Ctx, caller: Who, first_day: Day, last_day: Day, accrue: MonthIn | None = None
) -> Response:
    """`accrue` adds what was earned and not billed at that month's end, and its reversal."""
    return attachment(ledger_download(ctx, caller, first_day, last_day, accrue))


@router.get("/ledger/accounts")
@allow(SETTLEMENT)
def list_account_numbers(ctx: Ctx, caller: Who) -> list[AccountNumber]:
    return ledger_accounts.list_numbers(ctx, caller)


@router.put("/ledger/accounts")
@allow(SETTLEMENT)
def set_account_number(ctx: Ctx, caller: Who, body: AccountNumberBody) -> AccountNumber:
    """Give your own number to a ledger account, or to a heading such as `revenue`."""
    return ledger_accounts.set_number(ctx, caller, AccountNumber(**dict(body)))


@router.get("/aging")
@allow(SETTLEMENT)
def aging_report(ctx: Ctx, caller: Who, paging: Paged, as_of: Day | None = None) -> aging.Aging:
    """What each account owed at the end of a day, by days past due. By default, today."""
    return aging.aging_report(ctx, caller, as_of, paging)


@router.get("/aging/file", **gives(CSV))
@allow(SETTLEMENT)
def aging_file(ctx: Ctx, caller: Who, as_of: Day | None = None) -> Response:
    return attachment(aging.aging_download(ctx, caller, as_of))


@router.get("/late-charges")
@allow(SETTLEMENT)
def late_charge_preview(ctx: Ctx, caller: Who, paging: Paged) -> LatePreview:
    """What `POST /late-charges` would add now, for suppliers and customers."""
    return preview_late_charges(ctx, caller, paging)
