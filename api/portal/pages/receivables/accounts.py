"""Balances, payments, reversals and the general ledger."""

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Day, Id, Serial
from api.http.routes.receivables.accounts import PaymentBody, ReversalBody
from api.portal import Listed, Nav, Req, allow, link, new_router
from api.portal.formats import money
from balancing.errors import NotFound
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Paging
from balancing.services.receivables import accounts, entries, general_ledger
from balancing.services.receivables.accounts import Holder
from balancing.services.receivables.entries import EntryKind

router = new_router()
NAV = [Nav("Settlement", "Accounts", "/accounts", 62)]


@router.get("/accounts")
@allow(SETTLEMENT)
def list_accounts(req: Req, listed: Listed, holder: Holder | None = None) -> Response:
    found = accounts.list_accounts(
        req.ctx, req.caller, listed.paging, holder=holder, search=listed.search
    )
    return req.show("receivables/accounts.html", accounts=found)


@router.get("/accounts/activity")
@allow(SETTLEMENT)
def activity(req: Req, listed: Listed, holder: Holder, account: Id) -> Response:
    asked = (req.ctx, req.caller, holder, account)
    found = accounts.activity(*asked, listed.paging)
    newest = (accounts.activity(*asked, Paging(1)) if found.offset else found).items
    return req.show(
        "receivables/account.html",
        holder=holder,
        account=account,
        activity=found,
        balance=newest[0].balance if newest else 0,
    )


@router.post("/accounts/activity")
@allow(SETTLEMENT)
def pay(req: Req, listed: Listed, holder: Holder, account: Id) -> Response:
    fields = {"bad_amount": "amount", "in_the_future": "paid_on", "already_recorded": "reference"}
    with req.form.catching(**fields):
        body = req.form.read(PaymentBody)
        entry = accounts.record_payment(req.ctx, req.caller, holder, account, **dict(body))
        way = "received" if entry.amount < 0 else "paid out"
        message = f"{money(abs(entry.amount))} {way} is recorded as entry {entry.number}."
        return req.done(link("/accounts/activity", holder=holder, account=account), message)
    return activity(req, listed, holder, account)


@router.get("/accounts/entries")
@allow(SETTLEMENT)
def list_entries(req: Req, listed: Listed, kind: EntryKind | None = None) -> Response:
    found = entries.list_entries(
        req.ctx, req.caller, listed.paging, kind=kind, search=listed.search
    )
    return req.show("receivables/entries.html", entries=found)


@router.get("/accounts/entry")
@allow(SETTLEMENT)
def one_entry(req: Req, entry: Serial) -> Response:
    found = entries.list_entries(req.ctx, req.caller, number=entry).items
    if not found:
        raise NotFound(f"There is no entry {entry}.")
    return req.show(
        "receivables/entry.html", entry=found[0], follows=entries.follows_from(found[0])
    )


@router.post("/accounts/entry")
@allow(SETTLEMENT)
def reverse(req: Req, entry: Serial) -> Response:
    with req.form.catching():
        reason = req.form.read(ReversalBody).reason
        made = entries.reverse_entry(req.ctx, req.caller, entry, reason)
        account = link("/accounts/activity", holder=made.holder, account=made.account)
        return req.done(account, f"Entry {entry} is reversed by entry {made.number}.")
    return one_entry(req, entry)


@router.get("/accounts/ledger")
@allow(SETTLEMENT)
def ledger(req: Req, first_day: Day | None = None, last_day: Day | None = None) -> Response:
    first_day = first_day or (req.month - 1).first_day
    last_day, totals = last_day or req.month.last_day, []
    with req.form.catching():
        totals = general_ledger.ledger_totals(req.ctx, req.caller, first_day, last_day)
    return req.show(
        "receivables/ledger.html", first_day=first_day, last_day=last_day, totals=totals
    )


@router.get("/accounts/ledger/file")
@allow(SETTLEMENT)
def ledger_file(req: Req, first_day: Day, last_day: Day) -> Response:
    return attachment(general_ledger.ledger_download(req.ctx, req.caller, first_day, last_day))
