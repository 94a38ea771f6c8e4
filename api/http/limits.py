"""Limits on how much and how often a caller may send."""

import math
import time
from collections.abc import Callable

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from balancing.services.core.access import TooMany

BURST_SECONDS = 10


class RateLimit:
    """A bucket for each name, in this process. It holds `BURST_SECONDS` of requests."""

    def __init__(self, per_second: int, seconds: Callable[[], float] = time.monotonic) -> None:
        self._per_second, self._seconds = per_second, seconds
        self._empty_at: dict[str, float] = {}

    def count(self, name: str) -> None:
        now = self._seconds()
        empty_at = max(now, self._empty_at.get(name, now)) + 1 / self._per_second
        if (early := empty_at - now - BURST_SECONDS) > 0:
            limit = f"The limit is {self._per_second:,} requests a second."
            raise TooMany(limit, math.ceil(early))
        self._empty_at[name] = empty_at


def permit_body(scope: Scope, size: int) -> None:
    """Raise one request's limit, before its body is read and once its caller is known."""
    scope["most_body_bytes"] = size


class BodyLimit:
    """Refuses a body as soon as it is known to be too long, whether or not it says its length."""

    def __init__(self, app: ASGIApp, size: int) -> None:
        self._app, self._size = app, size

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        stated = dict(scope.get("headers", ())).get(b"content-length", b"0")
        length, seen = int(stated) if stated.isdigit() else 0, 0

        def check(size: int) -> None:
            if size > (most := scope.get("most_body_bytes", self._size)):
                raise HTTPException(413, f"The body is over the limit of {most:,} bytes.")

        async def limited() -> Message:
            nonlocal seen
            check(length)
            message = await receive()
            seen += len(message.get("body", b""))
            check(seen)
            return message

        await self._app(scope, limited, send)
