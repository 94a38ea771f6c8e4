"""How notices leave: SMTP, Twilio and webhooks, from CITYGATE_* environment variables."""

from email.errors import HeaderParseError
from email.headerregistry import Address
from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, PositiveInt, SecretStr, field_validator, model_validator
from pydantic_settings import SettingsConfigDict

from config.settings import FromEnvironment

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
LOOPBACK = ("localhost", "127.0.0.1", "::1")
FULL_NUMBER = r"\+[1-9][0-9]{7,14}"  # E.164


def is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def keeps_secrets(url: str) -> bool:
    """It is encrypted, or stays within this machine."""
    return is_web_address(url) and (
        urlsplit(url).scheme == "https" or urlsplit(url).hostname in LOOPBACK
    )


class MailSettings(FromEnvironment):
    model_config = SettingsConfigDict(hide_input_in_errors=True)  # one input is a password

    smtp_host: str | None = None  # without one, no e-mail is sent
    smtp_port: int | None = Field(default=None, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_user: str | None = None
    smtp_password: SecretStr | None = None
    smtp_ca_file: Path | None = None  # for a server with a private certificate
    smtp_timeout_seconds: float = Field(default=15, gt=0)
    smtp_per_minute: PositiveInt | None = None  # the most that the server takes
    smtp_invoices_per_day: PositiveInt | None = None  # leaves the rest of a quota for notices
    smtp_oauth_url: str | None = None  # the token endpoint, in place of a password
    smtp_oauth_client_id: str | None = None
    smtp_oauth_client_secret: SecretStr | None = None
    smtp_oauth_scope: str = "https://outlook.office365.com/.default"
    mail_from: str | None = None
    mail_from_name: str = "Citygate"
    portal_url: str | None = None  # where recipients sign in to acknowledge
    webhook_timeout_seconds: float = Field(default=10, gt=0)
    webhook_proxy: str | None = None  # for Twilio and the token endpoint too
    twilio_url: str | None = None  # it has no default, so nobody is phoned by accident
    twilio_account_sid: str | None = Field(default=None, pattern=r"^AC[0-9a-fA-F]{32}$")
    twilio_auth_token: SecretStr | None = None
    twilio_from: str | None = Field(default=None, pattern=f"^{FULL_NUMBER}$")
    twilio_per_minute: PositiveInt | None = None  # texts, and calls likewise
    escalate_after_minutes: PositiveInt = 5

    @property
    def port(self) -> int:
        return self.smtp_port or _PORTS[self.smtp_security]

    def public_url(self, path: str) -> str:
        return f"{(self.portal_url or '').rstrip('/')}{path}"

    @field_validator("smtp_oauth_url", "twilio_url")
    @classmethod
    def _keeps_secrets(cls, url: str | None) -> str | None:
        if url and not keeps_secrets(url):
            raise ValueError("a secret is sent there, so it must start with https://")
        return url

    def _needs(self, *together: str, also: str) -> None:
        given = [name for name in together if getattr(self, name)]
        missing = [name for name in (*together, also) if not getattr(self, name)]
        if given and missing:
            names = [f"CITYGATE_{name.upper()}" for name in (given[0], *missing)]
            raise ValueError(f"{names[0]} needs {' and '.join(names[1:])}")

    @model_validator(mode="after")
    def _can_send(self) -> Self:
        if self.smtp_host:
            try:
                Address(self.mail_from_name, addr_spec=self.mail_from or "@")
            except (ValueError, IndexError, HeaderParseError):
                raise ValueError(
                    "CITYGATE_SMTP_HOST needs CITYGATE_MAIL_FROM, a plain e-mail address"
                ) from None
        oauth = ("smtp_oauth_url", "smtp_oauth_client_id", "smtp_oauth_client_secret")
        self._needs(*oauth, also="smtp_user")
        twilio = ("twilio_url", "twilio_account_sid", "twilio_auth_token", "twilio_from")
        self._needs(*twilio, also="portal_url")
        if self.smtp_oauth_url and self.smtp_password:
            raise ValueError("set CITYGATE_SMTP_OAUTH_URL or CITYGATE_SMTP_PASSWORD, not both")
        if bool(self.smtp_user) != bool(self.smtp_password or self.smtp_oauth_url):
            raise ValueError("set both CITYGATE_SMTP_USER and CITYGATE_SMTP_PASSWORD, or neither")
        if self.smtp_user and self.smtp_security == "none":
            raise ValueError(
                "a password or token is only sent over TLS; set CITYGATE_SMTP_SECURITY"
            )
        return self
