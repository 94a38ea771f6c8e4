"""The mail server, and a test message. The password is stored encrypted, and never given out."""

import hashlib
import re
import uuid
from dataclasses import dataclass
from typing import Any

from pydantic import SecretStr, ValidationError
from sqlmodel import Session

from balancing.errors import Refused, plain_cause
from balancing.notify.envelope import Envelope, Outcome, ServerDown
from balancing.notify.mail import NO_SMTP, Mailer, is_address
from balancing.services.core.access import ADMIN, Caller, require, require_lasting
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.settings import (
    MAIL_SERVER,
    fixed_by_environment,
    mail_settings,
    mail_settings_in,
    password_is_lost,
    store_settings,
    stored_settings,
)
from balancing.store.database import lock
from balancing.store.encryption import MAIL_PASSWORD, encrypt
from config.mail import MailSettings, is_web_address

_TESTED = "mail_tested"
_HOST = re.compile(r"[A-Za-z0-9_.-]+|[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*")
_SHOWN = (
    *("smtp_host", "smtp_port", "smtp_security", "smtp_user"),
    *("mail_from", "mail_from_name", "portal_url"),
)


@dataclass(frozen=True)
class MailServer:
    smtp_host: str | None
    smtp_port: int | None
    smtp_security: str
    smtp_user: str | None
    mail_from: str | None
    mail_from_name: str
    portal_url: str | None
    has_password: bool
    password_is_lost: bool  # it was entered, but this server cannot decrypt it
    tested: bool  # the server took a test message, with the settings as they are now
    fixed: list[str]  # the fields that the environment sets


def get_mail_server(ctx: Context, caller: Caller) -> MailServer:
    require(caller, ADMIN)
    with ctx.db.read() as session:
        stored = stored_settings(session)
        settings, lost = mail_settings_in(session), password_is_lost(session)
    shown = {name: getattr(settings, name) for name in _SHOWN}
    if lost:
        shown |= {name: stored[name] for name in MAIL_SERVER if name in stored}
        shown["smtp_port"] = shown["smtp_port"] and int(shown["smtp_port"])
    return MailServer(
        **shown,
        has_password=settings.smtp_password is not None,
        password_is_lost=lost,
        tested=stored.get(_TESTED) == _fingerprint(settings),
        fixed=sorted(fixed_by_environment(MailSettings) & {*_SHOWN, "smtp_password"}),
    )


def save_mail_server(
    ctx: Context, caller: Caller, smtp_password: SecretStr | None = None, **given: Any
) -> MailServer:
    """With no password the old one stays, but only for the same server and user."""
    require(caller, ADMIN)
    require_lasting(caller, "change where password links are sent")
    fixed = fixed_by_environment(MailSettings)
    values = {name: value for name, value in given.items() if name not in fixed}
    password = smtp_password.get_secret_value() if smtp_password else None
    _check(values, password)
    with ctx.db.write() as session:
        lock(session, "settings", "secrets")
        stored = stored_settings(session)
        is_same = all(
            stored.get(name) == (None if value is None else str(value))
            for name, value in values.items()
            if name in MAIL_SERVER
        )
        told = dict(values)
        if not is_same:
            values[MAIL_PASSWORD] = None
        if password and "smtp_password" not in fixed:
            values[MAIL_PASSWORD], told["password"] = encrypt(session, password), "changed"
            values[_TESTED] = None
        store_settings(session, values)
        _require_usable(session)
        audit(session, caller, ctx.now(), "setup.mail", "mail server", **told)
    return get_mail_server(ctx, caller)


def send_test_message(ctx: Context, caller: Caller, to: str) -> MailServer:
    """At once. Raises Refused with the mail server's own words."""
    require(caller, ADMIN)
    settings = mail_settings(ctx.db)
    if not is_address(to):
        raise Refused("bad_email", f"{to!r} is not one plain e-mail address.")
    if not settings.smtp_host:
        raise Refused("no_smtp", NO_SMTP)
    body = f"{caller.name} sent this to test the mail settings. They work."
    message = Envelope(
        uuid.uuid4().hex, to, None, "", "test", None, "A test from Citygate", body, ctx.now()
    )
    try:
        with Mailer(settings) as mailer:
            outcome = mailer.send(message)
    except ServerDown as error:
        outcome = Outcome(str(error))
    with ctx.db.write() as session:
        store_settings(session, {_TESTED: None if outcome.error else _fingerprint(settings)})
        audit(session, caller, ctx.now(), "setup.test_message", to, error=outcome.error)
    if outcome.error:
        raise Refused("not_sent", f"The test message was not sent. {outcome.error}")
    return get_mail_server(ctx, caller)


def _check(values: dict[str, Any], password: str | None) -> None:
    host, sender, url = map(values.get, ("smtp_host", "mail_from", "portal_url"))
    if host and not _HOST.fullmatch(host):
        raise Refused("smtp_host", "Give only the server's name, such as smtp.example.com.")
    if (sender and not is_address(sender)) or (host and "mail_from" in values and not sender):
        raise Refused("mail_from", "Give one plain e-mail address for mail to come from.")
    if url and not is_web_address(url):
        raise Refused("portal_url", "Write it as https://host or http://host:port.")
    if password and not password.isascii():
        raise Refused("smtp_password", "A mail password can have only ASCII characters.")


def _require_usable(session: Session) -> None:
    try:
        mail_settings_in(session)
    except ValidationError as error:
        cause = plain_cause(error.errors()[0])
        if "set both" in cause:
            raise Refused(
                "smtp_password",
                "Give both a user name and its password, or neither. After a change of server "
                "or user, the password must be entered again.",
            ) from None
        if "TLS" in cause:
            raise Refused("smtp_security", "A password is only sent over TLS.") from None
        raise Refused("mail_settings", f"These settings cannot be used: {cause}.") from None


def _fingerprint(settings: MailSettings) -> str:
    said = (settings.smtp_host, settings.port, settings.smtp_security, settings.smtp_user)
    return hashlib.sha256(repr((*said, settings.mail_from)).encode()).hexdigest()
