"""The code in a link that acknowledges a notice. It names one message, and cannot be guessed."""

import base64
import hmac
import re

PATH = "/acknowledge"
_CODE = re.compile(r"([0-9]{1,15})-[a-z2-7]{24}")


def code(key: str, message: int, token: str) -> str:
    digest = hmac.digest(key.encode(), f"{message}.{token}".encode(), "sha256")
    return f"{message}-{base64.b32encode(digest[:15]).decode().lower()}"


def message_of(given: str) -> int | None:
    """The message that a code claims to be for."""
    return int(found[1]) if (found := _CODE.fullmatch(given)) else None


def is_genuine(given: str, key: str, message: int, token: str) -> bool:
    return hmac.compare_digest(given, code(key, message, token))
