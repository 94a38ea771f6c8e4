"""Signing in to an SMTP server with OAuth 2: the client credentials grant, then XOAUTH2."""

import smtplib
import time
from typing import Any

import httpx

from balancing.notify.envelope import describe, one_line
from config.mail import MailSettings

_SPARE_SECONDS = 60  # a token is not used this close to its end
_tokens: dict[MailSettings, tuple[str, float]] = {}  # with its end, on the monotonic clock


class NoToken(OSError):
    """The token endpoint gave none."""


def sign_in(server: smtplib.SMTP, settings: MailSettings) -> None:
    """A kept token may have been revoked, so a refusal of one is followed by a new one."""
    token, ends = _tokens.pop(settings, ("", 0))
    if not (time.monotonic() < ends and _accepts(server, settings, token)):
        token, ends = _fetch(settings)
        _authenticate(server, settings, token)
    _tokens[settings] = token, ends


def _accepts(server: smtplib.SMTP, settings: MailSettings, token: str) -> bool:
    try:
        _authenticate(server, settings, token)
    except smtplib.SMTPAuthenticationError:
        return False
    return True


def _authenticate(server: smtplib.SMTP, settings: MailSettings, token: str) -> None:
    def respond(challenge: bytes | None = None) -> str:
        # A challenge tells of an error, and wants an empty line before the refusal.
        return "" if challenge else f"user={settings.smtp_user}\x01auth=Bearer {token}\x01\x01"

    server.auth("XOAUTH2", respond)


def _fetch(settings: MailSettings) -> tuple[str, float]:
    secret = settings.smtp_oauth_client_secret
    form = {
        "grant_type": "client_credentials",
        "client_id": settings.smtp_oauth_client_id,
        "client_secret": secret and secret.get_secret_value(),
        "scope": settings.smtp_oauth_scope,
    }
    try:
        answer = httpx.post(
            settings.smtp_oauth_url or "",
            data=form,
            timeout=settings.smtp_timeout_seconds,
            trust_env=False,
            proxy=settings.webhook_proxy,
        )
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise NoToken(f"the token endpoint cannot be reached: {describe(error)}") from error
    told: dict[str, Any] = {}
    try:
        told = dict(answer.json())
        lasts = int(told.get("expires_in", 0))
        return str(told["access_token"]), time.monotonic() + lasts - _SPARE_SECONDS
    except (ValueError, TypeError, KeyError):
        why = " ".join(str(told.get(name, "")) for name in ("error", "error_description"))
        raise NoToken(one_line(f"the token endpoint answered {answer.status_code} {why}")) from None
