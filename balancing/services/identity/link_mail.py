"""E-mailing a link that sets a password. It goes past the outbox, which staff can read."""

import re
import uuid
from dataclasses import replace
from datetime import timedelta

from pydantic import ValidationError

from balancing.notify.envelope import Envelope, Outcome, ServerDown
from balancing.notify.mail import Mailer
from balancing.services.core.context import Context
from balancing.services.core.settings import letterhead, mail_settings
from balancing.words import counted
from config.mail import MailSettings

PATH = "/set-password"
_WORDS = {
    "invitation": (
        "Choose your password for the gas portal of {utility}",
        "You have an account on the gas portal of {utility}, under the name {name}.",
        "If you did not expect this, ignore it.",
    ),
    "reset": (
        "Reset your password for the gas portal of {utility}",
        "Someone asked to reset the password of {name} on the gas portal of {utility}.",
        "If that was not you, ignore this. Your password stays as it is.",
    ),
}


def why_no_mail(ctx: Context) -> str | None:
    settings = _settings(ctx)
    if not settings.smtp_host:
        return "No mail server is set up."
    return None if settings.portal_url else "The portal's address is not set, under Set-up, Mail."


def link_to(ctx: Context, code: str) -> str:
    """Its host is the one in the settings, since anyone can choose a request's Host header."""
    return _settings(ctx).public_url(f"{PATH}?code={code}")


def send_link(ctx: Context, kind: str, name: str, to: str, code: str, lasts: timedelta) -> Outcome:
    known = {"utility": letterhead(ctx.db).utility_name, "name": name}
    subject, opening, closing = (words.format(**known) for words in _WORDS[kind])
    within = counted(lasts // timedelta(hours=1), "hour")
    steps = f"To choose a password, open this link within {within}. It works once."
    body = f"{opening}\n\n{steps}\n{link_to(ctx, code)}\n\n{closing}"
    message = Envelope(uuid.uuid4().hex, to, None, "", kind, None, subject, body, ctx.now())
    try:
        with Mailer(_settings(ctx)) as mailer:
            outcome = mailer.send(message)
    except ServerDown as error:
        return Outcome(str(error), ours=True)
    # A spam filter's refusal can quote the link.
    return replace(outcome, error=outcome.error and re.sub(r"cg_\S*", "***", outcome.error))


def _settings(ctx: Context) -> MailSettings:
    try:
        return mail_settings(ctx.db)
    except ValidationError:
        return MailSettings.model_construct()
