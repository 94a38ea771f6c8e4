"""The set-up checklist, and the settings that it leads through."""

from typing import Annotated, Literal

from pydantic import Field, SecretStr

from api.http import Ctx, Who, allow, new_router
from api.http.fields import Body, Id, Text
from balancing.services.admin.sending_switch import set_sending
from balancing.services.core.access import ADMIN
from balancing.services.setup import checklist, mail_server, utility
from balancing.services.setup.checklist import Checklist, StepName
from balancing.services.setup.mail_server import MailServer
from balancing.services.setup.utility import Utility

router = new_router("Set-up")


class UtilityBody(Body):
    utility_name: Text | None = None
    utility_address: Text | None = None
    utility_contact: Text | None = None
    remittance: Text | None = None
    paper: Literal["us-letter", "a4"] = "us-letter"


class MailServerBody(Body):
    smtp_host: Id | None = None
    smtp_port: Annotated[int, Field(ge=1, le=65535)] | None = None
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_user: Id | None = None
    smtp_password: Annotated[SecretStr, Field(max_length=1000)] | None = None
    mail_from: Id | None = None
    mail_from_name: Id | None = None
    portal_url: Id | None = None


class RecipientBody(Body):
    to: Id


class StepBody(Body):
    step: StepName
    accepted: bool


class SendingBody(Body):
    sending: bool


@router.get("/setup")
@allow(ADMIN)
def get_checklist(ctx: Ctx, caller: Who) -> Checklist:
    return checklist.get_checklist(ctx, caller)


@router.put("/setup/steps")
@allow(ADMIN)
def accept_step(ctx: Ctx, caller: Who, body: StepBody) -> Checklist:
    """Say that a step needs no more, or take that back."""
    return checklist.accept_step(ctx, caller, body.step, body.accepted)


@router.get("/setup/utility")
@allow(ADMIN)
def get_utility(ctx: Ctx, caller: Who) -> Utility:
    return utility.get_utility(ctx, caller)


@router.put("/setup/utility")
@allow(ADMIN)
def save_utility(ctx: Ctx, caller: Who, body: UtilityBody) -> Utility:
    """The fields that the environment sets stay as they are."""
    return utility.save_utility(ctx, caller, **dict(body))


@router.get("/setup/mail")
@allow(ADMIN)
def get_mail_server(ctx: Ctx, caller: Who) -> MailServer:
    return mail_server.get_mail_server(ctx, caller)


@router.put("/setup/mail")
@allow(ADMIN, secret=True)
def save_mail_server(ctx: Ctx, caller: Who, body: MailServerBody) -> MailServer:
    """With no password the old one stays, but only for the same server and user."""
    return mail_server.save_mail_server(ctx, caller, **dict(body))


@router.post("/setup/mail/test")
@allow(ADMIN)
def send_test_message(ctx: Ctx, caller: Who, body: RecipientBody) -> MailServer:
    """It is sent at once, and a refusal has the mail server's own words."""
    return mail_server.send_test_message(ctx, caller, body.to)


@router.put("/setup/sending")
@allow(ADMIN)
def switch_sending(ctx: Ctx, caller: Who, body: SendingBody) -> Checklist:
    """Whether issuing sends invoices. Off also pauses those that it has queued."""
    set_sending(ctx, caller, body.sending)
    return checklist.get_checklist(ctx, caller)
