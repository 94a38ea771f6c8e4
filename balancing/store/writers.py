"""Taking turns to write."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from balancing.errors import Refused

PATIENCE_SECONDS = 60


class Queue:
    """Lets one process's writers in by order of arrival, which a plain lock does not promise."""

    def __init__(self, at_once: int) -> None:
        self._at_once = at_once
        self._guard = threading.Lock()
        self._waiting: deque[threading.Event] = deque()

    @contextmanager
    def turn(self) -> Iterator[None]:
        mine = threading.Event()
        with self._guard:
            self._waiting.append(mine)
            self._admit()
        try:
            if not mine.wait(PATIENCE_SECONDS):
                raise busy()
            yield
        finally:
            with self._guard:
                self._waiting.remove(mine)
                self._admit()

    def _admit(self) -> None:
        for writer in islice(self._waiting, self._at_once):
            writer.set()


def busy() -> Refused:
    return Refused(
        "database_busy", f"Another writer has held the database for {PATIENCE_SECONDS} seconds."
    )
