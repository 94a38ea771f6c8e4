"""Serving a rush together.

A transaction costs much the same for one request as for fifty, and commits take turns. So requests
that arrive while others are being served wait, and then share the next one. None waits for company.
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

Request = TypeVar("Request")
Answer = TypeVar("Answer")


@dataclass
class _Ticket:
    request: Any
    answer: list[Any] = field(default_factory=list)
    called: threading.Event = field(default_factory=threading.Event)


class Batcher:
    """One process's line of requests. The thread at its head serves those behind it too."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._line: deque[_Ticket] = deque()

    def serve(
        self, request: Request, serve: Callable[[list[Request]], Sequence[Answer | Exception]]
    ) -> Answer:
        """`serve` gets the whole line, and answers the first and as many more as it can."""
        mine = _Ticket(request)
        with self._guard:
            self._line.append(mine)
            self._line[0].called.set()
        mine.called.wait()
        if not mine.answer:
            self._lead(serve)
        if isinstance(mine.answer[0], BaseException):
            raise mine.answer[0]
        return cast(Answer, mine.answer[0])

    def _lead(self, serve: Callable[[list[Any]], Sequence[Any]]) -> None:
        with self._guard:
            requests = [ticket.request for ticket in self._line]
        try:
            answers = serve(requests)
        except BaseException as error:  # nobody may be left waiting
            answers = [error] * len(requests)
        with self._guard:
            for answer in answers:
                ticket = self._line.popleft()
                ticket.answer.append(answer)
                ticket.called.set()
            if self._line:
                self._line[0].called.set()
