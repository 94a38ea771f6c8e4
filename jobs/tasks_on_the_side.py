"""Take up what-ifs and other long work that changes nothing, beside the other tasks."""

from datetime import timedelta
from functools import partial

from balancing.services.tasks.queue import SIDE
from jobs import Job
from jobs.tasks import work_off

job = Job(partial(work_off, lane=SIDE), every=timedelta(seconds=1))
