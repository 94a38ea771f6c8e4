"""What is sent, and how sending it went."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Envelope:
    token: str  # the same on every try
    address: str
    notice: int | None  # none for a message that is no copy of a notice
    party: str
    topic: str
    reference: str | None
    subject: str
    body: str
    posted_at: datetime
    respond_by: datetime | None = None
    secret: str | None = None  # signs a webhook
    link: str | None = None  # acknowledges with no sign-in
    attempt: int = 1
    attachments: tuple[tuple[str, bytes], ...] = ()  # PDFs, each with its name


@dataclass(frozen=True)
class Outcome:
    error: str | None = None  # none if the other side took it
    final: bool = False  # the address is bad, so trying again cannot help
    ours: bool = False  # the fault is on the sender's side, so other messages will meet it too
    unsure: bool = False  # it was handed over and no answer came, so it may have arrived
    receipt: str | None = None  # what the other side calls it


class ServerDown(Exception):
    """No message can be sent just now, whatever its address."""


def describe(error: BaseException) -> str:
    return one_line(f"{type(error).__name__}: {error}").removesuffix(":")


def one_line(text: str) -> str:
    """Short and printable: the text can come from another's server."""
    return "".join(filter(str.isprintable, " ".join(text.split())))[:300]
