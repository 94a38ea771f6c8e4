"""What is sent, and how sending it went."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Envelope:
    token: str  # the same on every try
    address: str
    notice: int
    party: str
    topic: str
    reference: str | None
    subject: str
    body: str
    posted_at: datetime
    respond_by: datetime | None = None
    secret: str | None = None  # signs a webhook


@dataclass(frozen=True)
class Outcome:
    error: str | None = None  # none if the other side took it
    final: bool = False  # trying again cannot help


def describe(error: BaseException) -> str:
    """One printable line: the text can come from another's server."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    return "".join(filter(str.isprintable, text))[:300]
