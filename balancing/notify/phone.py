"""Text messages and voice calls through Twilio, and what Twilio posts back."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from twilio.base.exceptions import TwilioException, TwilioRestException
from twilio.request_validator import RequestValidator, get_signature_algorithm
from twilio.twiml.messaging_response import MessagingResponse
from twilio.twiml.voice_response import VoiceResponse

from balancing.notify.envelope import Envelope, Outcome, ServerDown, describe, one_line
from config.mail import MailSettings

NO_TWILIO = "Twilio is not set up (CITYGATE_TWILIO_URL), so no text is sent and no call is made."
REPORTS, KEYS, REPLIES = "/twilio/reports", "/twilio/keys", "/twilio/replies"
ACKNOWLEDGING_KEY = "1"
_LONGEST_TEXT, _LONGEST_SPEECH = 600, 700  # Twilio takes 1,600 characters, and 4,000 of TwiML
# Twilio's codes for a number that is invalid, unknown, not a mobile, or has opted out.
_BAD_NUMBER = {13223, 13224, 21211, 21214, 21217, 21610, 21614, 30004, 30005, 30006}
# A full queue, a suspended account, a carrier's filter, and a sender that is not registered.
_BAD_SENDER = {30001, 30002, 30007, 30032, 30034}
_AGREES = re.compile(r"\W*(?:ok|okay|yes|y|ack|acknowledged?|1)(?:\W+([0-9]{1,15}))?\W*", re.I)


class Texter:
    def __init__(self, settings: MailSettings) -> None:
        # The client is slow to import, and most installations have no use for it.
        from twilio.http.http_client import TwilioHttpClient
        from twilio.rest import Client

        proxy = settings.webhook_proxy
        self._settings = settings
        self._http = TwilioHttpClient(
            timeout=settings.webhook_timeout_seconds,
            proxy={"http": proxy, "https": proxy} if proxy else None,
        )
        self._http.session.trust_env = False
        client = Client(settings.twilio_account_sid, _auth_token(settings), http_client=self._http)
        client.edge = client.region = None  # its own variables would change the address
        client.api.base_url = settings.twilio_url or ""
        self._account = client.api.v2010.account

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.session.close()

    def check(self) -> None:
        """Sign in, and send nothing. Raises ServerDown."""
        try:
            self._account.fetch()
        except (TwilioException, OSError, ValueError) as error:
            raise ServerDown(_told(error)) from error

    def send(self, envelope: Envelope) -> Outcome:
        """Raises ServerDown."""
        from requests import ConnectionError, ConnectTimeout
        from urllib3.exceptions import MaxRetryError

        report = self._settings.public_url(f"{REPORTS}/{envelope.token}/{envelope.attempt}")
        try:
            made = self._create(
                envelope,
                to=envelope.address,
                from_=self._settings.twilio_from,
                status_callback=report,
            )
        except TwilioRestException as error:
            if error.status != 400:
                raise ServerDown(_told(error)) from error
            is_bad = error.code in _BAD_NUMBER
            return Outcome(_told(error), final=is_bad, ours=not is_bad)
        except (TwilioException, OSError, ValueError) as error:
            if isinstance(error, ConnectTimeout) or (
                isinstance(error, ConnectionError) and isinstance(error.args[0], MaxRetryError)
            ):
                raise ServerDown(_told(error)) from error  # no connection was made
            return Outcome(_told(error), ours=True, unsure=True)
        return Outcome(receipt=made.sid)

    def _create(self, envelope: Envelope, **common: Any) -> Any:
        parts = [_opening(envelope, self._settings, _LONGEST_TEXT)]
        if envelope.respond_by:
            parts.append(f"To acknowledge, reply OK {envelope.notice} or open {envelope.link}")
        return self._account.messages.create(body="\n".join(parts), **common)


class Dialer(Texter):
    def _create(self, envelope: Envelope, **common: Any) -> Any:
        call, action = VoiceResponse(), self._settings.public_url(f"{KEYS}/{envelope.token}")
        words = _opening(envelope, self._settings, _LONGEST_SPEECH)
        gather = call.gather(action=action, num_digits=1, timeout=10)
        gather.say(f"{words} Press {ACKNOWLEDGING_KEY} to acknowledge.", loop=2)
        call.say("The notice was not acknowledged. Goodbye.")
        return self._account.calls.create(twiml=str(call), **common)


def _opening(envelope: Envelope, settings: MailSettings, longest: int) -> str:
    """As much of the notice as fits."""
    text = " ".join(f"{settings.mail_from_name}, for {envelope.party}: {envelope.body}".split())
    text = "".join(filter(str.isprintable, text))
    return text if len(text) <= longest else f"{text[:longest].rpartition(' ')[0]} ..."


def _told(error: Exception) -> str:
    if isinstance(error, TwilioRestException):
        return one_line(f"Twilio answered {error.status}, error {error.code}: {error.msg}")
    return f"Twilio gave no answer: {describe(error).partition(':')[0]}"


def _auth_token(settings: MailSettings) -> str:
    return settings.twilio_auth_token.get_secret_value() if settings.twilio_auth_token else ""


@dataclass(frozen=True)
class Callback:
    """A request that claims to be Twilio's."""

    path: str  # with its query
    fields: Mapping[str, str]
    signature: str
    signature_settings: str = ""

    def is_genuine(self, settings: MailSettings) -> bool:
        """Twilio signs the address that it was given, whatever a proxy has made of it."""
        if not (token := _auth_token(settings)):
            return False
        algorithm = get_signature_algorithm(self.signature_settings)
        url = settings.public_url(self.path)
        return bool(RequestValidator(token).validate(url, self.fields, self.signature, algorithm))

    @property
    def report(self) -> Outcome | None:
        """How a text or a call ended; none while it is on its way."""
        text, call = self.fields.get("MessageStatus"), self.fields.get("CallStatus")
        if text == "delivered":
            return Outcome()
        if call == "completed":  # perhaps by an answering machine
            return Outcome("the call was picked up, and nobody acknowledged")
        if (text or call) not in ("undelivered", "failed", "busy", "no-answer", "canceled"):
            return None
        given = self.fields.get("ErrorCode", "")
        code = int(given) if re.fullmatch("[0-9]{1,9}", given) else None
        told = f"Twilio reports {text or call}{f', error {code}' if code else ''}"
        return Outcome(told, final=code in _BAD_NUMBER, ours=code in _BAD_SENDER)


def agreement(reply: str) -> tuple[bool, int | None]:
    """Whether a reply acknowledges, and the notice that it names. "I am driving" does not."""
    found = _AGREES.fullmatch(reply)
    return bool(found), int(found[1]) if found and found[1] else None


def spoken(words: str) -> str:
    answer = VoiceResponse()
    answer.say(words)
    return str(answer)


def texted(words: str | None) -> str:
    answer = MessagingResponse()
    if words:
        answer.message(words)
    return str(answer)
