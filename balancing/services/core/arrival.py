"""When a request arrived. Deadlines go by this, so that our own delays make nobody late."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime

from balancing.services.core.context import Clock, Context


class Arrival:
    def __init__(self, clock: Clock) -> None:
        self._clock, self.at = clock, clock()

    @contextmanager
    def receiving(self) -> Iterator[None]:
        """Time spent waiting for the body is the sender's: an early start reserves no place."""
        began = self._clock()
        yield
        self.at += self._clock() - began


_arrival: ContextVar[Arrival | None] = ContextVar("arrival", default=None)


@contextmanager
def arriving(clock: Clock) -> Iterator[Arrival]:
    """Around the whole of a request, from before anything is asked of the database."""
    token = _arrival.set(arrival := Arrival(clock))
    try:
        yield arrival
    finally:
        _arrival.reset(token)


def arrived_at(ctx: Context) -> datetime:
    """Outside a request, it is now."""
    return arrival.at if (arrival := _arrival.get()) else ctx.now()
