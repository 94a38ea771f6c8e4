"""What the simulation and its workers share: the clock, and a fuse that burns down as they work."""

import fcntl
import mmap
import threading
from datetime import UTC, datetime

WORKS = ("request", "tasks", "mail", "jobs")
POINTS = ("after a statement", "before a commit", "after a commit", "after a message")
KILL, RESTART = 1, 2
_CLOCK, _WORK, _POINT, _LEFT, _EFFECT, _HELD, _SLOTS = range(7)


class Shared:
    def __init__(self, folder):
        self._file = (folder / "shared").open("a+b")
        self._file.truncate(8 * _SLOTS)
        self._slots = memoryview(mmap.mmap(self._file.fileno(), 0)).cast("q")
        self._turn = threading.Lock()

    def close(self):
        self._file.close()

    def now(self):
        return datetime.fromtimestamp(self._slots[_CLOCK], UTC)

    def set_clock(self, moment):
        self._slots[_CLOCK] = int(moment.timestamp())

    def light(self, work, point, count, effect):
        """`effect` befalls the worker that passes `point` for the `count`th time, in `work`."""
        self._slots[_WORK], self._slots[_POINT] = WORKS.index(work), POINTS.index(point)
        self._slots[_EFFECT], self._slots[_LEFT] = effect, count

    def put_out(self):
        self._slots[_LEFT] = 0

    def burn(self, work, point):
        """The fuse's effect, for the one caller at whom it ends."""
        slots = self._slots
        if slots[_LEFT] <= 0 or (WORKS[slots[_WORK]], POINTS[slots[_POINT]]) != (work, point):
            return None
        with self._turn:
            fcntl.lockf(self._file, fcntl.LOCK_EX)
            slots[_LEFT] = left = slots[_LEFT] - 1
            fcntl.lockf(self._file, fcntl.LOCK_UN)
        return slots[_EFFECT] if left == 0 else None

    @property
    def held(self):
        """A worker is standing still, in the middle of its work, for the database to restart."""
        return bool(self._slots[_HELD])

    @held.setter
    def held(self, value):
        self._slots[_HELD] = value
