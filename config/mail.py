"""How notices leave: the SMTP server and webhooks, from CITYGATE_* environment variables."""

from email.errors import HeaderParseError
from email.headerregistry import Address
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, model_validator
from pydantic_settings import SettingsConfigDict

from config.settings import FromEnvironment

_PORTS = {"starttls": 587, "tls": 465, "none": 25}


class MailSettings(FromEnvironment):
    model_config = SettingsConfigDict(hide_input_in_errors=True)  # one input is a password

    smtp_host: str | None = None  # without one, no e-mail is sent
    smtp_port: int | None = Field(default=None, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_user: str | None = None
    smtp_password: SecretStr | None = None
    smtp_ca_file: Path | None = None  # for a server with a private certificate
    smtp_timeout_seconds: float = Field(default=15, gt=0)
    mail_from: str | None = None
    mail_from_name: str = "Citygate"
    portal_url: str | None = None  # where recipients sign in to acknowledge
    webhook_timeout_seconds: float = Field(default=10, gt=0)
    webhook_proxy: str | None = None

    @property
    def port(self) -> int:
        return self.smtp_port or _PORTS[self.smtp_security]

    @model_validator(mode="after")
    def _can_send(self) -> Self:
        if self.smtp_host:
            try:
                Address(self.mail_from_name, addr_spec=self.mail_from or "@")
            except (ValueError, IndexError, HeaderParseError):
                raise ValueError(
                    "CITYGATE_SMTP_HOST needs CITYGATE_MAIL_FROM, a plain e-mail address"
                ) from None
        if bool(self.smtp_user) != bool(self.smtp_password):
            raise ValueError("set both CITYGATE_SMTP_USER and CITYGATE_SMTP_PASSWORD, or neither")
        if self.smtp_user and self.smtp_security == "none":
            raise ValueError("a password is only sent over TLS; set CITYGATE_SMTP_SECURITY")
        return self
