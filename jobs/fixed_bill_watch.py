"""Give notice of fixed-bill use over the profile, and close notices that were remedied."""

from datetime import timedelta

from balancing.services.fixed_bills.watch import watch_use
from jobs import Job

job = Job(watch_use, every=timedelta(hours=6))
