"""The set-up checklist, the utility's own details and its mail server."""

from fastapi import Response

from api.http.routes.setup import setup as routes
from api.portal import Nav, Req, allow, new_router
from balancing.services.admin.sending_switch import set_sending
from balancing.services.core.access import ADMIN
from balancing.services.setup import checklist, mail_server, utility

router = new_router()
NAV = [Nav("Admin", "Set-up", "/setup", 5)]
# A refusal's reason is its field.
_FIELDS = {
    name: name for body in (routes.UtilityBody, routes.MailServerBody) for name in body.model_fields
}


@router.get("/setup")
@allow(ADMIN)
def steps(req: Req) -> Response:
    return req.show("setup/checklist.html", checklist=checklist.get_checklist(req.ctx, req.caller))


@router.post("/setup/steps")
@allow(ADMIN)
def accept_step(req: Req) -> Response:
    with req.form.catching():
        body = req.form.read(routes.StepBody)
        checklist.accept_step(req.ctx, req.caller, body.step, body.accepted)
        return req.done(f"/setup#{body.step}")
    return steps(req)


@router.post("/setup/sending")
@allow(ADMIN)
def switch_sending(req: Req) -> Response:
    with req.form.catching():
        on = req.form.read(routes.SendingBody).sending
        set_sending(req.ctx, req.caller, on)
        return req.back("/setup", f"Sending is {'on' if on else 'off'}.")
    return steps(req)


@router.get("/setup/utility")
@allow(ADMIN)
def utility_form(req: Req) -> Response:
    return req.show("setup/utility.html", saved=utility.get_utility(req.ctx, req.caller))


@router.post("/setup/utility")
@allow(ADMIN)
def save_utility(req: Req) -> Response:
    with req.form.catching(**_FIELDS):
        utility.save_utility(req.ctx, req.caller, **dict(req.form.read(routes.UtilityBody)))
        return req.done("/setup", "The utility's details are saved.")
    return utility_form(req)


@router.get("/setup/mail")
@allow(ADMIN)
def mail_form(req: Req) -> Response:
    return req.show("setup/mail.html", saved=mail_server.get_mail_server(req.ctx, req.caller))


@router.post("/setup/mail")
@allow(ADMIN)
def save_mail_server(req: Req) -> Response:
    with req.form.catching(**_FIELDS):
        given = dict(req.form.read(routes.MailServerBody))
        mail_server.save_mail_server(req.ctx, req.caller, **given)
        return req.done("/setup/mail", "The mail settings are saved. Now send a test message.")
    return mail_form(req)


@router.post("/setup/mail/test")
@allow(ADMIN)
def send_test_message(req: Req) -> Response:
    with req.form.catching(bad_email="to"):
        to = req.form.read(routes.RecipientBody).to
        mail_server.send_test_message(req.ctx, req.caller, to)
        return req.done("/setup", f"The mail server took the test message. Look for it at {to}.")
    return mail_form(req)
