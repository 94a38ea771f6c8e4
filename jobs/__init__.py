"""The timetable's jobs. Each module here that has a `job` is found by itself.

    job = Job(close_cycles, every=timedelta(seconds=10))     # in jobs/cycle_close.py

A job is named for its module. Its service works out from the database what is still to do, so it
catches up after downtime and does no harm when run again. One process runs it at a time.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from balancing.services.core.context import Context

stopping = threading.Event()  # set while the process waits for its jobs to end


@dataclass(frozen=True)
class Job:
    work: Callable[[Context], object]
    every: timedelta
    sends: bool = False  # it reaches the outside world, as with notices
