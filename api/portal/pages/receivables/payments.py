"""The bank's file, the queue of payments that did not match, and opening balances."""

from fastapi import Response

from api.http.fields import Serial
from api.http.routes.receivables.accounts import ReversalBody
from api.http.routes.receivables.payments import MatchBody, OpeningBody
from api.portal import Listed, Req, allow, new_router
from api.portal.formats import money
from api.portal.pages.receivables.asking import asking, is_answered
from balancing.services.core.access import SETTLEMENT
from balancing.services.receivables import entries, opening_balances, payment_files, payment_queue
from balancing.services.receivables.opening_balances import OpeningBalance
from balancing.services.receivables.payment_queue import QueueState

router = new_router()
QUEUE, OPENINGS = "/accounts/payments", "/accounts/opening"
_ABOUT_ACCOUNT = {"unmatched": "account", "ambiguous": "account"}


@router.get(QUEUE)
@allow(SETTLEMENT)
def queue(req: Req, listed: Listed, state: QueueState = "waiting") -> Response:
    return _show_queue(req, listed, state)


@router.post(QUEUE)
@allow(SETTLEMENT, upload=True)
def post_file(req: Req, listed: Listed) -> Response:
    outcome = None
    with req.form.catching(no_file="file"):
        asked = (req.ctx, req.caller, req.form.file("file"))
        outcome = payment_files.post_payment_file(*asked, dry_run=bool(req.form.get("dry_run")))
    return _show_queue(req, listed, "waiting", outcome)


@router.get(f"{QUEUE}/match")
@allow(SETTLEMENT)
def queued(req: Req, payment: Serial) -> Response:
    found = payment_queue.get_queued(req.ctx, req.caller, payment)
    return req.show("receivables/queued_payment.html", payment=found)


@router.post(f"{QUEUE}/match")
@allow(SETTLEMENT)
def match(req: Req, payment: Serial) -> Response:
    asked = (req.ctx, req.caller, payment)
    with req.form.catching(in_the_future="paid_on", **_ABOUT_ACCOUNT), asking(req):
        if req.form.name == "aside":
            payment_queue.set_aside(*asked, req.form.read(ReversalBody).reason)
            return req.done(QUEUE, "The payment is set aside.")
        body = req.form.read(MatchBody, strict=not is_answered(req))
        entry = payment_queue.match_payment(*asked, **dict(body))
        told = f"{money(-entry.amount)} is posted to {entry.account} as entry {entry.number}."
        return req.done(QUEUE, told)
    return queued(req, payment)


@router.get(OPENINGS)
@allow(SETTLEMENT)
def openings(req: Req, listed: Listed) -> Response:
    return _show_openings(req, listed)


@router.post(OPENINGS)
@allow(SETTLEMENT, upload=True)
def enter_openings(req: Req, listed: Listed) -> Response:
    outcome, asked = None, (req.ctx, req.caller)
    fields = {"no_file": "file", "bad_amount": "amount", "in_the_future": "day"}
    with req.form.catching(**fields, **_ABOUT_ACCOUNT):
        if req.form.name != "file":
            balance = OpeningBalance(**dict(req.form.read(OpeningBody)))
            entry = opening_balances.enter_opening_balance(*asked, balance)
            return req.done(OPENINGS, f"{entry.account} opens with {money(entry.amount)}.")
        dry_run = bool(req.form.get("dry_run"))
        outcome = opening_balances.load_opening_balances(
            *asked, req.form.file("file"), dry_run=dry_run
        )
    return _show_openings(req, listed, outcome)


def _show_queue(req: Req, listed: Listed, state: QueueState, outcome: object = None) -> Response:
    found = payment_queue.list_queue(req.ctx, req.caller, listed.paging, state=state)
    return req.show("receivables/payments.html", queue=found, state=state, outcome=outcome)


def _show_openings(req: Req, listed: Listed, outcome: object = None) -> Response:
    found = entries.list_entries(req.ctx, req.caller, listed.paging, kind="opening")
    return req.show("receivables/opening_balances.html", entries=found, outcome=outcome)
