"""Make the outbox's automatic calls."""

from datetime import timedelta

from balancing.services.notices.outbox import make_calls
from jobs import Job

job = Job(make_calls, every=timedelta(seconds=2), sends=True)
