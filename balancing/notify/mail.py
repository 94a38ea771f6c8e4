"""E-mail over SMTP: many messages on one connection."""

import re
import smtplib
import ssl
from contextlib import suppress
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from typing import Self

from balancing.notify.envelope import Envelope, Outcome, describe
from config.mail import MailSettings

NO_SMTP = "No SMTP server is set up (CITYGATE_SMTP_HOST), so no e-mail is sent."
_ATOM, _LABEL = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+", r"[A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?"
_ADDRESS = re.compile(rf"{_ATOM}(\.{_ATOM})*@{_LABEL}(\.{_LABEL})*")
_SEVEN_BIT = SMTP.clone(cte_type="7bit")


class ServerDown(Exception):
    """No message can be sent just now, whatever its address."""


def is_address(text: str) -> bool:
    return len(text) <= 254 and "=?" not in text and bool(_ADDRESS.fullmatch(text))


def compose(envelope: Envelope, settings: MailSettings) -> bytes:
    sender = Address(settings.mail_from_name, addr_spec=settings.mail_from)
    message = EmailMessage(_SEVEN_BIT)
    message["From"] = sender
    message["To"] = Address(addr_spec=envelope.address)
    message["Subject"] = _one_line(envelope.subject)
    message["Date"] = format_datetime(envelope.posted_at)
    message["Message-ID"] = f"<{envelope.token}@{sender.domain}>"
    message["Auto-Submitted"] = "auto-generated"
    where = f" at {settings.portal_url}" if settings.portal_url else ""
    asks = " Please acknowledge it there." if envelope.respond_by else ""
    message.set_content(
        f"{envelope.body}\n\nThis is a copy of notice {envelope.notice}, "
        f"posted in the portal{where}.{asks}\n"
    )
    return message.as_bytes()


def _one_line(text: str) -> str:
    # The mail library decodes "=?...?=" in what it is given, which could bring a line break back.
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(printable.replace("=?", "= ?").split())


def _is_final(code: int, reply: bytes | str) -> bool:
    """A refusal by policy, such as of relaying, is about our own set-up, which can be mended."""
    return code >= 500 and code != 530 and "5.7." not in str(reply)


class Mailer:
    """Connects on the first message, and again if the server hangs up."""

    def __init__(self, settings: MailSettings) -> None:
        self._settings = settings
        self._server: smtplib.SMTP | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._server:
            with suppress(OSError):
                self._server.quit()
        self._hang_up()

    def send(self, envelope: Envelope) -> Outcome:
        """Raises ServerDown."""
        if not is_address(envelope.address):
            return Outcome("not an e-mail address", final=True)
        reused = self._server is not None
        outcome = self._try(envelope)
        # Servers limit the messages on one connection, and close it at the limit.
        return self._try(envelope) if reused and self._server is None else outcome

    def _try(self, envelope: Envelope) -> Outcome:
        server = self._server or self._connect()
        content = compose(envelope, self._settings)
        try:
            server.sendmail(self._settings.mail_from or "", [envelope.address], content)
        except smtplib.SMTPSenderRefused as error:
            outcome = Outcome(describe(error))  # our own set-up, which can be mended
        except smtplib.SMTPRecipientsRefused as error:
            outcome = Outcome(describe(error), _is_final(*error.recipients[envelope.address]))
        except smtplib.SMTPResponseException as error:
            outcome = Outcome(describe(error), _is_final(error.smtp_code, error.smtp_error))
        except OSError as error:
            server.close()
            outcome = Outcome(describe(error))
        else:
            return Outcome()
        if server.sock is None:
            self._hang_up()
        return outcome

    def _connect(self) -> smtplib.SMTP:
        settings = self._settings
        host, timeout = settings.smtp_host or "", settings.smtp_timeout_seconds
        try:
            self._server = (
                smtplib.SMTP_SSL(host, settings.port, timeout=timeout, context=self._tls())
                if settings.smtp_security == "tls"
                else smtplib.SMTP(host, settings.port, timeout=timeout)
            )
            if settings.smtp_security == "starttls":
                self._server.starttls(context=self._tls())
            if settings.smtp_user and settings.smtp_password:
                self._server.login(settings.smtp_user, settings.smtp_password.get_secret_value())
        except (OSError, UnicodeError) as error:
            self._hang_up()
            raise ServerDown(f"SMTP server {host}: {describe(error)}") from error
        return self._server

    def _tls(self) -> ssl.SSLContext:
        return ssl.create_default_context(cafile=self._settings.smtp_ca_file)

    def _hang_up(self) -> None:
        if self._server:
            self._server.close()
        self._server = None
