"""Balances, payments, reversals, credit and the general ledger."""

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Day, Id, Serial
from api.http.routes.accounts import PaymentBody, ReversalBody
from api.portal import Listed, Nav, Visiting, allow, link, new_router
from api.portal.formats import money
from balancing.errors import NotFound
from balancing.services import credit
from balancing.services.access import SETTLEMENT
from balancing.services.closing import ledger_reports, receivables
from balancing.services.closing.ledger_reports import EntryKind
from balancing.services.closing.receivables import Holder
from balancing.services.paging import Paging

router = new_router()
NAV = [Nav("Settlement", "Accounts", "/accounts", 62)]


@router.get("/accounts")
@allow(SETTLEMENT)
def accounts(visit: Visiting, listed: Listed, holder: Holder | None = None) -> Response:
    found = receivables.list_accounts(
        visit.ctx, visit.caller, listed.paging, holder=holder, search=listed.search
    )
    return visit.show("settlement/accounts.html", accounts=found)


@router.get("/accounts/activity")
@allow(SETTLEMENT)
def activity(visit: Visiting, listed: Listed, holder: Holder, account: Id) -> Response:
    asked = (visit.ctx, visit.caller, holder, account)
    found = receivables.activity(*asked, listed.paging)
    newest = (receivables.activity(*asked, Paging(1)) if found.offset else found).items
    return visit.show(
        "settlement/account.html",
        holder=holder,
        account=account,
        activity=found,
        balance=newest[0].balance if newest else 0,
    )


@router.post("/accounts/activity")
@allow(SETTLEMENT)
def pay(visit: Visiting, listed: Listed, holder: Holder, account: Id) -> Response:
    fields = {"bad_amount": "amount", "in_the_future": "paid_on", "already_recorded": "reference"}
    with visit.form.catching(**fields):
        body = visit.form.read(PaymentBody)
        entry = receivables.pay(visit.ctx, visit.caller, holder, account, **dict(body))
        way = "received" if entry.amount < 0 else "paid out"
        told = f"{money(abs(entry.amount))} {way} is recorded as entry {entry.number}."
        return visit.done(link("/accounts/activity", holder=holder, account=account), told)
    return activity(visit, listed, holder, account)


@router.get("/accounts/entries")
@allow(SETTLEMENT)
def entries(visit: Visiting, listed: Listed, kind: EntryKind | None = None) -> Response:
    found = ledger_reports.list_entries(
        visit.ctx, visit.caller, listed.paging, kind=kind, search=listed.search
    )
    return visit.show("settlement/entries.html", entries=found)


@router.get("/accounts/entry")
@allow(SETTLEMENT)
def one_entry(visit: Visiting, entry: Serial) -> Response:
    found = ledger_reports.list_entries(visit.ctx, visit.caller, number=entry).items
    if not found:
        raise NotFound(f"There is no entry {entry}.")
    return visit.show("settlement/entry.html", entry=found[0])


@router.post("/accounts/entry")
@allow(SETTLEMENT)
def reverse(visit: Visiting, entry: Serial) -> Response:
    with visit.form.catching():
        reason = visit.form.read(ReversalBody).reason
        made = receivables.reverse(visit.ctx, visit.caller, entry, reason)
        account = link("/accounts/activity", holder=made.holder, account=made.account)
        return visit.done(account, f"Entry {entry} is reversed by entry {made.number}.")
    return one_entry(visit, entry)


@router.get("/accounts/credit")
@allow(SETTLEMENT)
def credit_watch(visit: Visiting, listed: Listed) -> Response:
    found = listed.of(credit.list_credit(visit.ctx, visit.caller)) if visit.waits else None
    return visit.show("settlement/credit.html", credits=found)


@router.get("/accounts/ledger")
@allow(SETTLEMENT)
def ledger(visit: Visiting, first_day: Day | None = None, last_day: Day | None = None) -> Response:
    first_day = first_day or (visit.month - 1).first_day
    last_day, totals = last_day or visit.month.last_day, []
    with visit.form.catching():
        totals = ledger_reports.ledger_totals(visit.ctx, visit.caller, first_day, last_day)
    return visit.show(
        "settlement/ledger.html", first_day=first_day, last_day=last_day, totals=totals
    )


@router.get("/accounts/ledger/file")
@allow(SETTLEMENT)
def ledger_file(visit: Visiting, first_day: Day, last_day: Day) -> Response:
    return attachment(ledger_reports.ledger_copy(visit.ctx, visit.caller, first_day, last_day))
