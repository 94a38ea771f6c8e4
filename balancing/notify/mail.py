"""E-mail over SMTP: many messages on one connection."""

import re
import smtplib
import ssl
from contextlib import suppress
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from typing import Self, cast

from balancing.notify import oauth
from balancing.notify.envelope import Envelope, Outcome, ServerDown, describe, one_line
from config.mail import MailSettings

NO_SMTP = "No SMTP server is set up, so no e-mail is sent. An admin can add one under Set-up."
_ATOM, _LABEL = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+", r"[A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?"
_ADDRESS = re.compile(rf"{_ATOM}(\.{_ATOM})*@{_LABEL}(\.{_LABEL})*")
_SEVEN_BIT = SMTP.clone(cte_type="7bit")
_STATUS = re.compile(r"\b[45]\.(\d{1,3}\.\d{1,3})\b")  # RFC 3463, without its class
_NO_SUCH_MAILBOX = ("1.1", "1.2", "1.3", "1.6", "1.10", "2.1")
_MAILBOX_FULL, _TOO_LARGE = "2.2", "3.4"
_ABOUT_THE_SENDER = re.compile(
    r"relay|sender|rcpthosts|quota|limit|auth|block|blacklist|spam|policy|denied", re.IGNORECASE
)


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
    if envelope.link:
        asks = (
            f"\nTo acknowledge it with no sign-in, open this and press the button:\n{envelope.link}"
        )
    copy = f"\nThis is a copy of notice {envelope.notice}, posted in the portal{where}.{asks}\n"
    message.set_content(f"{envelope.body}\n{copy if envelope.notice else ''}")
    for name, content in envelope.attachments:
        message.add_attachment(content, "application", "pdf", filename=name)
    return message.as_bytes()


def _one_line(text: str) -> str:
    # The mail library decodes "=?...?=" in what it is given, which could bring a line break back.
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(printable.replace("=?", "= ?").split())


def _refusal(command: str, code: int, reply: bytes) -> Outcome:
    """Only a bad recipient is final. A quota or a ban on relaying is ours, and can be mended."""
    text = one_line(f"{code} {reply.decode(errors='replace')}")
    status = found[1] if (found := _STATUS.search(text)) else None
    if command != "RCPT" or code == 421:
        return Outcome(text, ours=status != _TOO_LARGE)
    if status == _MAILBOX_FULL:
        return Outcome(text)
    about_us = bool(_ABOUT_THE_SENDER.search(re.sub(r"\S+@\S+", "", text)))
    if code < 500:
        return Outcome(text, ours=about_us)
    is_bad = status in _NO_SUCH_MAILBOX or (
        status in (None, "0.0", "1.0") and code in (550, 551, 553) and not about_us
    )
    return Outcome(text, final=is_bad, ours=not is_bad)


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

    def check(self) -> None:
        """Connect and sign in, and send nothing. Raises ServerDown."""
        self._server = self._server or self._connect()

    def send(self, envelope: Envelope) -> Outcome:
        """Raises ServerDown."""
        if not is_address(envelope.address):
            return Outcome("not an e-mail address", final=True)
        reused = self._server is not None
        outcome = self._try(envelope)
        # Servers limit the messages on one connection, and close it at the limit.
        was_cut_off = reused and self._server is None and outcome.error and not outcome.unsure
        return self._try(envelope) if was_cut_off else outcome

    def _try(self, envelope: Envelope) -> Outcome:
        server = self._server or self._connect()
        content, command = compose(envelope, self._settings), "MAIL"
        try:
            code, reply = server.mail(self._settings.mail_from or "")
            if code == 250:
                command = "RCPT"
                code, reply = server.rcpt(envelope.address)
            if code in (250, 251):
                command = "DATA"
                code, reply = server.data(content)
        except smtplib.SMTPDataError as error:
            code, reply = error.smtp_code, cast(bytes, error.smtp_error)
        except OSError as error:
            self._hang_up()
            return Outcome(describe(error), ours=True, unsure=command == "DATA")
        if code == 250:
            return Outcome()
        try:
            if code == 421 or server.rset()[0] != 250:
                self._hang_up()
        except OSError:
            self._hang_up()
        return _refusal(command, code, reply)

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
            self._server.ehlo_or_helo_if_needed()
            if settings.smtp_oauth_url:
                oauth.sign_in(self._server, settings)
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
