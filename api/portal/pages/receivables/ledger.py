"""The general ledger, and the utility's own account numbers."""

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Day, MonthIn
from api.http.routes.receivables.ledger import AccountNumberBody
from api.portal import Req, allow, new_router
from balancing.services.core.access import SETTLEMENT
from balancing.services.receivables import ledger_accounts
from balancing.services.receivables.ledger_accounts import AccountNumber
from balancing.services.reports import prepared
from balancing.services.reports.ledger_export import ledger_download
from balancing.services.reports.prepared import Asked

router = new_router()


@router.get("/accounts/ledger")
@allow(SETTLEMENT)
def ledger(req: Req, first_day: Day | None = None, last_day: Day | None = None) -> Response:
    first_day = first_day or (req.month - 1).first_day
    last_day, page = last_day or req.month.last_day, None
    with req.form.catching():
        page = prepared.show(req.ctx, req.caller, Asked("ledger-totals", first_day, last_day))
    return req.show(
        "receivables/ledger.html",
        first_day=first_day,
        last_day=last_day,
        page=page,
        totals=page and page.result,
        numbers=ledger_accounts.list_numbers(req.ctx, req.caller),
    )


@router.get("/accounts/ledger/file")
@allow(SETTLEMENT)
def ledger_file(req: Req, first_day: Day, last_day: Day, accrue: MonthIn | None = None) -> Response:
    return attachment(ledger_download(req.ctx, req.caller, first_day, last_day, accrue))


@router.post("/accounts/ledger")
@allow(SETTLEMENT)
def set_number(req: Req) -> Response:
    with req.form.catching(no_ledger_account="ledger_account"):
        number = AccountNumber(**dict(req.form.read(AccountNumberBody)))
        ledger_accounts.set_number(req.ctx, req.caller, number)
        told = f"{number.ledger_account} now has {number.gl_account or 'no number of its own'}."
        return req.done("/accounts/ledger", told)
    return ledger(req)
