"""Balances, aging, and entries by hand."""

from functools import partial

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Day, Id, Serial
from api.http.routes.receivables.accounts import FeeBody, PaymentBody, ReversalBody, WriteOffBody
from api.http.routes.receivables.payments import ReturnBody
from api.portal import Listed, Nav, Req, allow, link, new_router
from api.portal.formats import money
from api.portal.pages.receivables.asking import asking, is_answered
from balancing.errors import NotFound
from balancing.rules.invoicing.invoices import local_day
from balancing.rules.receivables.aging import BUCKETS
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Paging
from balancing.services.parties.names import account_number_of
from balancing.services.receivables import (
    account_charges,
    accounts,
    aging,
    entries,
    payments,
)
from balancing.services.receivables.accounts import Holder
from balancing.services.reports import prepared
from balancing.services.reports.prepared import Asked
from balancing.store.ledger import EntryKind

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
        account_number=account_number_of(req.ctx, holder, account),
        activity=found,
        balance=newest[0].balance if newest else 0,
    )


@router.post("/accounts/activity")
@allow(SETTLEMENT)
def post_entry(req: Req, listed: Listed, holder: Holder, account: Id) -> Response:
    fields = {"bad_amount": "amount", "in_the_future": "paid_on", "in_the_past": "due_on"}
    asked, form = (req.ctx, req.caller, holder, account), req.form
    with form.catching(already_recorded="reference", **fields), asking(req):
        if form.name == "fee":
            entry, way = account_charges.charge_fee(*asked, **dict(form.read(FeeBody))), "charged"
        elif form.name == "write_off":
            entry = account_charges.write_off(*asked, **dict(form.read(WriteOffBody)))
            way = "written off"
        else:
            body = form.read(PaymentBody, strict=not is_answered(req))
            entry = payments.record_payment(*asked, **dict(body))
            way = "received" if entry.amount < 0 else "paid out"
        message = f"{money(abs(entry.amount))} {way} is recorded as entry {entry.number}."
        return req.done(link("/accounts/activity", holder=holder, account=account), message)
    return activity(req, listed, holder, account)


@router.get("/accounts/aging")
@allow(SETTLEMENT)
def aging_report(req: Req, listed: Listed, as_of: Day | None = None) -> Response:
    day = as_of or local_day(req.ctx.book, req.now)
    page = prepared.show(req.ctx, req.caller, Asked("daily-aging", day, day), listed.paging)
    return req.show(
        "receivables/aging.html", as_of=day, page=page, aging=page.result, buckets=BUCKETS
    )


@router.get("/accounts/aging/file")
@allow(SETTLEMENT)
def aging_file(req: Req, as_of: Day) -> Response:
    return attachment(aging.aging_download(req.ctx, req.caller, as_of))


@router.get("/accounts/late-charges")
@allow(SETTLEMENT)
def late_charges(req: Req, listed: Listed) -> Response:
    day = local_day(req.ctx.book, req.now)
    page = prepared.show(req.ctx, req.caller, Asked("late-charges", day, day), listed.paging)
    return req.show("receivables/late_charges.html", page=page, preview=page.result)


@router.get("/accounts/entries")
@allow(SETTLEMENT)
def list_entries(req: Req, listed: Listed, kind: EntryKind | None = None) -> Response:
    found = partial(
        entries.list_entries, req.ctx, req.caller, listed.paging, kind=kind, search=listed.search
    )
    return req.show("receivables/entries.html", entries=found, is_search=bool(listed.search))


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
        asked = (req.ctx, req.caller, entry)
        if req.form.name == "return":
            made = payments.return_payment(*asked, **dict(req.form.read(ReturnBody)))
        else:
            made = entries.reverse_entry(*asked, req.form.read(ReversalBody).reason)
        account = link("/accounts/activity", holder=made.holder, account=made.account)
        return req.done(account, f"Entry {entry} is reversed by entry {made.number}.")
    return one_entry(req, entry)
