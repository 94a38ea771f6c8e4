"""Working out a page on one core, where Linux allows it.

A page can make a thousand small Polars queries, and hands each to one of Polars' threads. Waking
a thread on an idle core takes longer than the query, above all on a virtual machine.
"""

import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

MOST_SECONDS = 1  # work that takes longer is large enough to gain from every core
_CORE_FIELD = 36  # of a thread's `stat`, after its name
_turn = threading.Lock()


@contextmanager
def on_one_core() -> Iterator[None]:
    """One page at a time, since the cores are not idle while there are more."""
    if sys.platform != "linux" or not _turn.acquire(blocking=False):
        yield
        return
    try:
        every = os.sched_getaffinity(0)
        freeing = threading.Timer(MOST_SECONDS, lambda: _confine(_threads(), every))
        freeing.start()
        try:
            others = {thread.native_id for thread in threading.enumerate()}
            _confine([0, *(_threads() - others)], _this_core() or every)
            yield
        finally:
            freeing.cancel()
            _confine(_threads(), every)  # a thread that began meanwhile is confined too
    finally:
        _turn.release()


def _threads() -> set[int]:
    with suppress(OSError):
        return {int(each.name) for each in Path("/proc/self/task").iterdir()}
    return set()


def _this_core() -> set[int]:
    with suppress(OSError):
        fields = Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2].split()
        return {int(fields[_CORE_FIELD])}
    return set()


def _confine(threads: Iterable[int], cores: set[int]) -> None:
    for thread in threads:
        with suppress(OSError):  # it has ended, or a sandbox forbids it
            os.sched_setaffinity(thread, cores)
