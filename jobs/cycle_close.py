"""Let stand the nominations that were undecided when their cycle closed."""

from datetime import timedelta

from balancing.services.nominations.deciding import close_cycles
from jobs import Job

job = Job(close_cycles, every=timedelta(seconds=5))
