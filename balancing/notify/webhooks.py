"""Signed webhooks. The three `webhook-` headers follow the Standard Webhooks convention."""

import asyncio
import base64
import hmac
import json
import secrets
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import httpx

from balancing.notify.envelope import Envelope, Outcome, describe
from config.mail import LOOPBACK, MailSettings

AT_ONCE = 50
_SECRET_PREFIX = "whsec_"


def new_secret() -> str:
    return _SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def address_fault(text: str) -> str | None:
    """Why an address cannot take webhooks, if it cannot."""
    try:
        url = httpx.URL(text)
        host = url.host
    except (httpx.InvalidURL, ValueError):
        return "is not a web address"
    if not host or any(letter.isspace() for letter in text) or not 0 < (url.port or 1) < 65536:
        return "is not a web address"
    if url.scheme != "https" and not (url.scheme == "http" and host in LOOPBACK):
        return "must start with https://"
    return "cannot hold a user name or password" if url.userinfo else None


def signature(secret: str, token: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(_SECRET_PREFIX))
    digest = hmac.digest(key, f"{token}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def post_all(envelopes: Sequence[Envelope], settings: MailSettings, now: datetime) -> list[Outcome]:
    """Post side by side. It takes no longer than the timeout, however slowly a server answers."""

    async def together() -> list[Outcome]:
        async with httpx.AsyncClient(
            follow_redirects=False, trust_env=False, proxy=settings.webhook_proxy, timeout=None
        ) as client:
            seconds = settings.webhook_timeout_seconds
            return await asyncio.gather(*(_post(client, e, seconds, now) for e in envelopes))

    with ThreadPoolExecutor(1) as own_thread:  # the caller's may already run an event loop
        return own_thread.submit(asyncio.run, together()).result()


async def _post(
    client: httpx.AsyncClient, envelope: Envelope, seconds: float, now: datetime
) -> Outcome:
    body, timestamp = _payload(envelope), int(now.timestamp())
    headers = {
        "content-type": "application/json",
        "user-agent": "Citygate",
        "webhook-id": envelope.token,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": signature(envelope.secret or "", envelope.token, timestamp, body),
    }
    try:
        async with (
            asyncio.timeout(seconds),
            client.stream("POST", envelope.address, content=body, headers=headers) as answer,
        ):
            status = answer.status_code
    except TimeoutError:
        return Outcome(f"no answer within {seconds:g} seconds")
    except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
        return Outcome(describe(error))
    if answer.is_success:
        return Outcome()
    redirect = "; redirects are not followed" if answer.is_redirect else ""
    return Outcome(f"answered HTTP {status}{redirect}", final=status == httpx.codes.GONE)


def _payload(envelope: Envelope) -> bytes:
    names = ("notice", "party", "topic", "reference", "subject", "body", "posted_at", "respond_by")
    content = {name: getattr(envelope, name) for name in names}
    return json.dumps(content, default=datetime.isoformat).encode()
